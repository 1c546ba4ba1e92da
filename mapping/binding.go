package mapping

import (
	"fmt"
	"slices"
	"strings"

	"permsync/internal/model"
	"permsync/internal/state"
)

// subject resolves a name written in a scope. A bare name is the security group
// of the nearest scope, other than the group whose member it is.
func (c *compiler) subject(scope string, name text, memberOf *model.Group) (state.Subject, bool) {
	for s := c.catalog.Scopes[scope]; s != nil; s = c.catalog.Scopes[s.Parent] {
		if group := c.catalog.GroupIn(s.Key, name.Value); group != nil && group != memberOf {
			return state.GroupSubject(group.Key), true
		}
	}
	name = c.withPresentSource(name)
	subject := state.NameSubject(name.Value)
	key := state.RuleKey{Kind: state.BindingRule, Who: subject}
	if _, done := c.rules[key]; done {
		return subject, true
	}
	ref, bound := c.bound(subject, name)
	if !bound && len(c.problems) < maxProblems {
		var group *model.Group
		var err error
		if ref, group, err = c.find(scope, name.Value, memberOf); err != nil {
			c.fail(name.Line, err)
			return "", false
		} else if group != nil {
			return state.GroupSubject(group.Key), true
		}
	}
	c.rules[key] = state.Rule{Name: name.Value, Target: ref.String()}
	return subject, true
}

// withPresentSource puts a source's present name in the place of one that it had.
func (c *compiler) withPresentSource(name text) text {
	present := c.Renamed.Name(name.Value)
	if present == name.Value {
		return name
	}
	old, _, _ := strings.Cut(name.Value, ":")
	source, _, _ := strings.Cut(present, ":")
	// The old name may have been given to another source since, or differ only in case.
	if slices.ContainsFunc(c.Sources.Names(), func(s string) bool { return strings.EqualFold(s, strings.TrimSpace(old)) }) {
		return name
	}
	if !slices.Contains(c.renamesTold, source) {
		c.renamesTold = append(c.renamesTold, source)
		c.warn(name.Line, fmt.Sprintf("the source %s is now called %s, and its names keep their access; update them when convenient", old, source))
	}
	name.Value = present
	return name
}

func (c *compiler) find(scope, name string, memberOf *model.Group) (state.Ref, *model.Group, error) {
	groups := c.catalog.GroupsNamed(name)
	bare := len(groups) > 0 && state.Fold(groups[0].Name) == state.Fold(name)
	if !bare || scope == "" {
		return model.FindSubject(c.names, c.catalog, name)
	}
	// Another project's group of this name is not meant, and must not hide the directory's.
	if found := c.names.Matching(name); len(found) == 1 {
		return found[0], nil, nil
	}
	if slices.Contains(groups, memberOf) {
		return state.Ref{}, nil, fmt.Errorf("%s cannot be its own member; write source:%s for a directory group", name, name)
	}
	return state.Ref{}, nil, fmt.Errorf("there is no group %q in this scope or around it; write %s for that group, or source:%s", name, groups[0].FullName, name)
}

// bound gives what a name was bound to before. If that is gone and another
// object has the name, it gives that one: a change that needs approval.
func (c *compiler) bound(subject state.Subject, name text) (ref state.Ref, found bool) {
	for _, rules := range []state.Rules{c.Accepted, c.Observed} {
		earlier, known := rules.Principal(subject)
		if !known {
			continue
		}
		if !found {
			ref, found = earlier, true
		}
		if !c.Sources.Live(earlier) {
			continue
		}
		if !c.names.StillCalled(earlier, name.Value) {
			switch now := c.names.Matching(name.Value); {
			case len(now) == 0:
				c.warn(name.Line, fmt.Sprintf("%s is now called %s and keeps its access; update the name when convenient", name.Value, c.Sources.Find(earlier).Name))
			case !slices.Contains(now, earlier):
				c.warn(name.Line, fmt.Sprintf("%s still means the object now called %s. Another has taken the name and gets nothing; to mean that one, write %s", name.Value, c.Sources.Find(earlier).Name, now[0]))
			}
		}
		return earlier, true
	}
	if !found {
		return ref, false
	}
	if now := c.names.Matching(name.Value); len(now) == 1 && c.Sources.Live(now[0]) {
		return now[0], true
	}
	c.warn(name.Line, name.Value+" no longer exists, so it gives nobody access; remove it from the policy")
	return ref, true
}

// bindConsoleGroups binds each name that means a directory group. One that has
// never resolved gives nobody a role, and is no fault of the policy's.
func (c *compiler) bindConsoleGroups() {
	for _, name := range c.ConsoleGroups {
		subject, present := state.ConsoleSubject(name), c.Renamed.Name(name)
		target, wasBound := c.Accepted.Principal(subject)
		if observed, known := c.Observed.Principal(subject); known && !c.Sources.Live(target) && (!wasBound || c.Sources.Live(observed)) {
			target, wasBound = observed, true
		}
		if !c.Sources.Live(target) {
			ref, group, err := model.FindSubject(c.names, c.catalog, present)
			switch {
			case err == nil && group == nil && c.Sources.Live(ref):
				target = ref
			case err == nil && group != nil && !wasBound:
				continue // a security group is known by its name alone
			default:
				c.warnings = append(c.warnings, fmt.Sprintf("http.oidc names %q, which is not exactly one group now, and gives nobody a role", name))
				if !wasBound {
					continue
				}
			}
		}
		c.rules[state.RuleKey{Kind: state.BindingRule, Who: subject}] = state.Rule{Name: present, Target: target.String()}
	}
}
