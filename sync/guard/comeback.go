package guard

import (
	"cmp"
	"slices"
	"sync"

	"github.com/RoaringBitmap/roaring/v2"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/risk"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// A hold is about facts, and those about a group vanish with it. So what was held
// or rejected could come in as a fact about a new group that has the same name.

type groupName struct{ source, folded string }

// findNamesakes gives the causes about a new group that has the name of one which a hold was about.
func (rv *review) findNamesakes() (found []*cause) {
	if len(rv.request.Ledger.Pending) == 0 {
		return nil
	}
	namesakes := map[evaluator.Identity]bool{}
	inHolds, heldBefore := sync.OnceValue(rv.groupsInHolds), rv.formerly.all()
	for _, c := range rv.causes().list {
		// A new group that is itself in a hold is nobody's namesake, unless it replaces one.
		if !c.endsAGroup() && (c.Kind != report.GroupCreated || c.changes.Intersects(heldBefore)) {
			continue
		}
		for change := range rv.each(c.changes) {
			if change.Creates() && inHolds()[groupName{change.Source, state.Fold(change.Is.Name)}] {
				namesakes[rv.observed.Identity(change.Ref())] = true
			}
		}
	}
	for _, c := range rv.causes().list {
		if slices.ContainsFunc(c.groups, func(id evaluator.Identity) bool { return namesakes[id] }) {
			found = append(found, c)
		}
	}
	return found
}

// groupsInHolds names the groups that the held and rejected changes are about, but for those of a hold that is being reopened.
func (rv *review) groupsInHolds() map[groupName]bool {
	names := map[groupName]bool{}
	note := func(source string, p *directory.Principal) {
		if p != nil && p.Kind == directory.Group {
			names[groupName{source, state.Fold(p.Name)}] = true
		}
	}
	var reopened report.HoldID
	if rv.request.Decision != nil {
		reopened = rv.request.Decision.Hold
	}
	for i := range rv.request.Ledger.Pending {
		p := &rv.request.Ledger.Pending[i]
		if hold := p.Standing().Hold; hold == 0 || hold == reopened {
			continue
		}
		note(p.Source, cmp.Or(p.Is, rv.start.Sources.Find(p.Ref())))
		if p.Facet == state.MemberFacet {
			member, principal := rv.start.Origin(rv.start.Member(p.Source, p.Member))
			note(member.Source, principal)
		}
	}
	return names
}

// comebacks gives the changes, among those that would pass, by which such a namesake gives anybody anything.
func (rv *review) comebacks(passing selection) (found selection, grounds []breach) {
	candidates := nothing()
	for _, c := range rv.namesakes() {
		candidates.Or(roaring.And(c.changes, passing))
	}
	found = nothing()
	if candidates.IsEmpty() {
		return found, nil
	}
	gainers := rv.diff(without(passing, candidates), passing).Gained
	for _, c := range rv.namesakes() {
		if part, count := rv.reach(c, candidates, gainers); count > 0 {
			found.Or(part)
		}
	}
	return found, []breach{{point: point{kind: comeback, way: gain}, people: gainers, reason: risk.Comeback{}}}
}
