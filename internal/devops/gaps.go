package devops

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"permsync/internal/state"
)

// withheldList is a list that the token may not read, of a project if it has one.
type withheldList struct{ what, project string }

// gaps refuses a read that lacks an optional part which the last one had. To go
// on would take everyone's entries away, give Stakeholders more, or answer for
// a repository from its project's entries alone.
func (m *reading) gaps(previous state.Rules) error {
	unread := map[string]bool{}
	for id, kind := range m.kinds {
		unread[kind] = m.wants(kind) && m.acls[id] == nil && !isCore(kind)
	}
	nameless := map[[2]string]string{}
	for list := range m.withheld {
		for _, names := range nameLists {
			for kind := range strings.FieldsSeq(names.kinds) {
				if names.what == list.what {
					nameless[[2]string{kind, list.project}] = list.what
				}
			}
		}
	}
	projectOf := map[string]string{}
	for id, p := range m.projects {
		projectOf[state.ScopeKey(m.Collection+"/"+p.Name)] = id
	}
	found := map[string]bool{}
	for key, rule := range previous {
		switch kind, _, _ := strings.Cut(rule.Name, ":"); key.Kind {
		case state.MemberRule:
			if key.Of == state.StakeholderGroup || key.Of == state.TestPlansGroup {
				found["the access levels"] = len(m.entitlements) == 0
			}
		case state.ObjectRule:
			if unread[kind] {
				found["the namespace "+kind+" (unless kinds leaves it out)"] = true
			} else if what := nameless[[2]string{kind, projectOf[rule.Scope]}]; what != "" && !rule.Flags.Has(state.Unnamed) && m.rules[key].Flags.Has(state.Unnamed) {
				found["the "+what] = true
			}
		}
	}
	var problems []error
	for _, what := range slices.Sorted(maps.Keys(found)) {
		if found[what] {
			problems = append(problems, fmt.Errorf("%s could be read before and now cannot, which is taken for a failed read; check the token's scopes, or the saved files", what))
		}
	}
	return errors.Join(problems...)
}
