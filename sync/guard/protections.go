package guard

import (
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/state"
)

// withHarmfulRemovalsPassed lets a removal pass where a server would otherwise give what neither state does. Law 1 wins over the
// limits, and over a rejection. A removal that gives or endangers anything stays out, and only the harmful membership is written.
func (rv *review) withHarmfulRemovalsPassed(r ruling) ruling {
	if len(rv.request.Protections) == 0 {
		return r
	}
	removals := rv.matching(without(rv.all, r.passing), rv.isBehindAProtection())
	spared := rv.alteredBeyondLosses(r.passing, removals)
	removals = rv.matching(removals, func(c *state.Change) bool {
		member := rv.start.Member(c.Source, c.Member)
		return !spared.Contains(member) && rv.start.Model.CountIn(member, spared) == 0
	})
	if removals.IsEmpty() || rv.alteredBeyondLosses(r.passing, removals).Len() > 0 {
		return r
	}
	passing := union(r.passing, removals)
	r.released = rv.diff(r.passing, passing).Lost.Len()
	r.passing, r.newHold, r.kept = passing, without(r.newHold, removals), r.kept.without(removals)
	return rv.withOtherHoldsReviewed(rv.withApprovableHold(r))
}

// isBehindAProtection gives a test for the changes that take a protected member off a way into the group.
func (rv *review) isBehindAProtection() func(*state.Change) bool {
	groupsOf := map[evaluator.Identity][]evaluator.Identity{}
	for _, p := range rv.request.Protections {
		if p.Joins {
			continue
		}
		for _, id := range append(rv.start.Model.Groups(p.Member), p.Member) {
			if !slices.Contains(groupsOf[id], p.Group) {
				groupsOf[id] = append(groupsOf[id], p.Group)
			}
		}
	}
	return func(c *state.Change) bool {
		if c.Facet != state.MemberFacet || c.Added {
			return false
		}
		leadsTo := func(group evaluator.Identity) bool { return rv.start.Model.Contains(group, rv.start.Identity(c.Ref())) }
		return slices.ContainsFunc(groupsOf[rv.start.Member(c.Source, c.Member)], leadsTo)
	}
}

// alteredBeyondLosses gives the people who would gain by some more changes, or whom a danger of those is about.
func (rv *review) alteredBeyondLosses(passing, more selection) evaluator.People {
	trial := union(passing, more)
	people := rv.diff(passing, trial).Gained
	for _, danger := range rv.heldDangers(passing, trial) {
		people = people.Union(danger.people)
	}
	return people
}
