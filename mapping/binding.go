package mapping

import (
	"fmt"
	"slices"
	"strings"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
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
	if _, done := c.rules.Binding(subject); done {
		return subject, true
	}
	ref, bound := c.bound(subject, name)
	if !bound && len(c.problems) < maxProblems {
		found, group, err := c.find(scope, name.Value, memberOf)
		if err != nil {
			c.fail(name.Line, err)
			return "", false
		}
		if group != nil {
			return state.GroupSubject(group.Key), true
		}
		ref = found
	}
	c.rules.PutBinding(subject, state.BindingRule{Name: name.Value, Target: ref})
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
		const warning = "the source %s is now called %s, and its names keep their access; update them when convenient"
		c.warn(name.Line, fmt.Sprintf(warning, old, source))
	}
	name.Value = present
	return name
}

func (c *compiler) find(scope, name string, memberOf *model.Group) (state.Ref, *model.Group, error) {
	groups := c.catalog.GroupsNamed(name)
	bare := len(groups) > 0 && state.Fold(groups[0].Name) == state.Fold(name)
	if !bare || scope == "" {
		return c.catalog.FindSubject(c.names, name)
	}
	// Another project's group of this name is not meant, and must not hide the directory's.
	if found := c.names.Matching(name); len(found) == 1 {
		return found[0], nil, nil
	}
	if slices.Contains(groups, memberOf) {
		return state.Ref{}, nil, fmt.Errorf("%s cannot be its own member; write source:%s for a directory group", name, name)
	}
	return state.Ref{}, nil, fmt.Errorf("there is no group %q in this scope or around it; write %s for that group, or source:%s",
		name, groups[0].FullName, name)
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
		c.warnIfRenamed(earlier, name)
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

func (c *compiler) warnIfRenamed(bound state.Ref, name text) {
	if c.names.StillCalled(bound, name.Value) {
		return
	}
	called := c.Sources.Find(bound).Name
	namesakes := c.names.Matching(name.Value)
	switch {
	case len(namesakes) == 0:
		c.warn(name.Line, fmt.Sprintf("%s is now called %s and keeps its access; update the name when convenient", name.Value, called))
	case !slices.Contains(namesakes, bound):
		const warning = "%s still means the object now called %s. Another has taken the name and gets nothing; to mean that one, write %s"
		c.warn(name.Line, fmt.Sprintf(warning, name.Value, called, namesakes[0]))
	}
}

// bindConsoleGroup binds a name that means a directory group. One that has
// never resolved gives nobody a role, and is no fault of the policy's.
func (c *compiler) bindConsoleGroup(name string) {
	subject := state.ConsoleSubject(name)
	binding := state.BindingRule{Name: c.Renamed.Name(name)}
	earlier, wasBound := c.earlierTarget(subject)
	binding.Target = earlier
	if c.Sources.Live(earlier) {
		c.rules.PutBinding(subject, binding)
		return
	}
	ref, group, err := c.catalog.FindSubject(c.names, binding.Name)
	switch {
	case err == nil && group == nil && c.Sources.Live(ref):
		binding.Target = ref
	case err == nil && group != nil && !wasBound:
		return // a security group is known by its name alone
	default:
		c.warnings = append(c.warnings, fmt.Sprintf("http.oidc names %q, which is not exactly one group now, and gives nobody a role", name))
		if !wasBound {
			return
		}
	}
	c.rules.PutBinding(subject, binding)
}

// earlierTarget gives what a name is bound to in the accepted state, or in the observed one if only that is still there.
func (c *compiler) earlierTarget(subject state.Subject) (state.Ref, bool) {
	accepted, isAccepted := c.Accepted.Principal(subject)
	observed, isObserved := c.Observed.Principal(subject)
	if isObserved && !c.Sources.Live(accepted) && (!isAccepted || c.Sources.Live(observed)) {
		return observed, true
	}
	return accepted, isAccepted
}
