package guard

import (
	"cmp"
	"iter"
	"slices"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

// serverView tells the changes that Azure DevOps has acted on already, and that
// permsync can therefore not hold.
type serverView struct {
	accepted, observed *model.World
	// followed tests whether a server's own nesting reaches a principal, and
	// unfollowed whether any other rule does. Both are nil without an import.
	followed, unfollowed func(state.Ref) bool
	// shown is followed by what the server itself lists, without what the policy has yet to put there.
	shown func(state.Ref) bool
}

func isImported(s *model.Scope) bool { return s != nil && s.Imported() }

func newServerView(accepted, observed *model.World) serverView {
	v := serverView{accepted: accepted, observed: observed}
	if accepted != observed && slices.ContainsFunc(accepted.AllScopes(), isImported) {
		v.followed = v.reach(v.isFollowed)
		v.unfollowed = v.reach(func(key state.RuleKey, rule state.Rule) bool { return !v.isFollowed(key, rule) })
		v.shown = v.reach(func(_ state.RuleKey, rule state.Rule) bool { return rule.Source() != "" })
	}
	return v
}

// isFollowed tells the rules that a server follows on its own.
func (v serverView) isFollowed(key state.RuleKey, rule state.Rule) bool {
	// What the policy wants on a server is not there before it is accepted.
	_, accepted := v.accepted.Rules[key]
	return (accepted || rule.Source() != "") && state.ServerFollows(rule)
}

// reach tests whether, in either world, a principal is reached by some rules.
func (v serverView) reach(chosen func(state.RuleKey, state.Rule) bool) func(state.Ref) bool {
	was, is := v.accepted.Reach(chosen), v.observed.Reach(chosen)
	return func(ref state.Ref) bool { return was(v.accepted.Identity(ref)) || is(v.observed.Identity(ref)) }
}

// split parts the changes that are in force from the rest.
func (v serverView) split(changes []state.Change, before Ledger) (inForce, rest []state.Change) {
	if v.followed == nil {
		return nil, changes
	}
	pending := before.Sorted().Pending
	for c := range state.Each(changes) {
		_, keptOut := slices.BinarySearchFunc(pending, &c.Key, func(p Pending, key *state.Key) int { return p.Compare(key) })
		if v.isInForce(c, keptOut) {
			inForce = append(inForce, *c)
		} else {
			rest = append(rest, *c)
		}
	}
	return inForce, rest
}

func (v serverView) isInForce(c *state.Change, keptOut bool) bool {
	switch {
	case c.Facet == state.RuleFacet:
		return v.isEstablished(cmp.Or(c.IsRule, c.WasRule).Source()) && !c.ChangesOnlyTraits()
	case state.IsImport(c.Source):
		return v.isEstablished(c.Source)
	case keptOut && !v.shown(c.Ref()):
		return false // the write that would make the server follow it waits for this very change
	default:
		return v.followed(c.Ref()) && !v.unfollowed(c.Ref())
	}
}

// isEstablished is false for an import that is being added or removed. That is
// an edit of the config, and is judged like one.
func (v serverView) isEstablished(source string) bool {
	collection, isImport := state.ImportedCollection(source)
	key := state.ScopeKey(collection)
	return isImport && isImported(v.accepted.Scopes[key]) && isImported(v.observed.Scopes[key])
}

// followsAny reports whether a server follows one of the changes on its own.
func (v serverView) followsAny(changes iter.Seq[*state.Change]) bool {
	if v.followed == nil {
		return false
	}
	for c := range changes {
		if c.Facet != state.RuleFacet && v.followed(c.Ref()) {
			return true
		}
	}
	return false
}
