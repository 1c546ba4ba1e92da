package guard

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"permsync/internal/world"
)

// serverView tells the changes that Azure DevOps has acted on already, and that
// permsync can therefore not hold.
type serverView struct {
	accepted, observed *world.World
	// followed tests whether a server's own nesting reaches a principal, and
	// gated whether any other rule does. Both are nil without an import.
	followed, gated func(world.Ref) bool
}

func isImported(s *world.Scope) bool { return s != nil && s.Flags.Has(world.Imported) }

func newServerView(accepted, observed *world.World) serverView {
	v := serverView{accepted: accepted, observed: observed}
	if accepted != observed && slices.ContainsFunc(accepted.AllScopes(), isImported) {
		v.followed, v.gated = v.reach(true), v.reach(false)
	}
	return v
}

// reach tests whether, in either world, a principal is reached by the rules that
// a server follows on its own, or by the others.
func (v serverView) reach(followed bool) func(world.Ref) bool {
	chosen := func(key world.RuleKey, rule world.Rule) bool {
		// What the policy wants on a server is not there before it is accepted.
		_, accepted := v.accepted.Rules[key]
		onServer := accepted || rule.Flags.Has(world.Imported)
		return followed == (onServer && world.ServerFollows(key, rule))
	}
	was, is := v.accepted.Reach(chosen), v.observed.Reach(chosen)
	return func(ref world.Ref) bool { return was(v.accepted.Identity(ref)) || is(v.observed.Identity(ref)) }
}

// split parts the changes that are in force from the rest.
func (v serverView) split(changes []world.Change) (inForce, rest []world.Change) {
	if v.followed == nil {
		return nil, changes
	}
	for c := range world.Each(changes) {
		if v.isInForce(c) {
			inForce = append(inForce, *c)
		} else {
			rest = append(rest, *c)
		}
	}
	return inForce, rest
}

func (v serverView) isInForce(c *world.Change) bool {
	switch {
	case c.Facet == world.RuleFacet:
		return v.isEstablished(cmp.Or(c.IsRule, c.WasRule).Source) && !reflagsPermission(c)
	case strings.HasPrefix(c.Source, world.ImportPrefix):
		return v.isEstablished(c.Source)
	default:
		return v.followed(c.Ref()) && !v.gated(c.Ref())
	}
}

// reflagsPermission tells what the policy, not the server, says of an imported permission.
func reflagsPermission(c *world.Change) bool {
	if c.Rule.Kind != world.PermissionRule || c.WasRule == nil || c.IsRule == nil {
		return false
	}
	was := *c.WasRule
	was.Flags = c.IsRule.Flags
	return was == *c.IsRule
}

// isEstablished is false for an import that is being added or removed. That is
// an edit of the config, and is judged like one.
func (v serverView) isEstablished(source string) bool {
	collection, isImport := strings.CutPrefix(source, world.ImportPrefix)
	key := world.ScopeKey(collection)
	return isImport && isImported(v.accepted.Scopes[key]) && isImported(v.observed.Scopes[key])
}

// followsAny reports whether a server follows one of the changes on its own.
func (v serverView) followsAny(changes iter.Seq[*world.Change]) bool {
	if v.followed == nil {
		return false
	}
	for c := range changes {
		if c.Facet != world.RuleFacet && v.followed(c.Ref()) {
			return true
		}
	}
	return false
}
