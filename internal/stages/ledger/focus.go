package ledger

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"permsync/internal/base/phrase"
	"permsync/internal/base/suggest"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/words/report"
)

// Focus narrows an answer to one project or collection. The zero value is on all.
type Focus struct {
	project string
	scopes  []*model.Scope
}

// FocusOn refuses a name that no project or collection has. An empty one stands for all.
func (ws Worlds) FocusOn(project string) (Focus, error) {
	f := Focus{project, ws.AllScopes()}
	var known []string
	for _, scope := range f.scopes {
		if f.Covers(scope.Name) {
			return f, nil
		}
		if scope.Name != "" {
			known = append(known, scope.Label)
		}
	}
	hint := cmp.Or(suggest.Hint(project, slices.Values(known)), "; there is "+phrase.Few(known, 8))
	return f, names.Bad(fmt.Sprintf("there is no collection or project %q%s", project, hint))
}

// Covers tells, by their names, the scopes that the answer is about.
func (f Focus) Covers(scope string) bool {
	return f.project == "" || report.InProject(scope, f.project)
}

// IsAtOrAbove adds the server and the collections around them, whose administrators have power in them.
func (f Focus) IsAtOrAbove(scope string) bool {
	isInside := func(s *model.Scope) bool { return strings.HasPrefix(s.Name, scope+"/") && f.Covers(s.Name) }
	return scope == "" || f.Covers(scope) || !strings.Contains(scope, "/") && slices.ContainsFunc(f.scopes, isInside)
}
