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

// findReborn gives the causes about a new group that has the name of one which a hold was about.
func (d *docket) findReborn() (reborn []*cause) {
	if len(d.request.Ledger.Pending) == 0 {
		return nil
	}
	namesakes := map[evaluator.Identity]bool{}
	inHolds, heldBefore := sync.OnceValue(d.groupsInHolds), d.formerly.all()
	for _, c := range d.causes().list {
		// A new group that is itself in a hold is nobody's namesake, unless it replaces one.
		if c.kind != groupFate && (c.kind != groupEdit || c.changes.Intersects(heldBefore)) {
			continue
		}
		for change := range d.each(c.changes) {
			if change.Creates() && inHolds()[groupName{change.Source, state.Fold(change.Is.Name)}] {
				namesakes[d.observed.Identity(change.Ref())] = true
			}
		}
	}
	for _, c := range d.causes().list {
		if slices.ContainsFunc(c.groups, func(id evaluator.Identity) bool { return namesakes[id] }) {
			reborn = append(reborn, c)
		}
	}
	return reborn
}

// groupsInHolds names the groups that the held and rejected changes are about, but for those of a hold that is being reopened.
func (d *docket) groupsInHolds() map[groupName]bool {
	names := map[groupName]bool{}
	note := func(source string, p *directory.Principal) {
		if p != nil && p.Kind == directory.Group {
			names[groupName{source, state.Fold(p.Name)}] = true
		}
	}
	var reopened report.HoldID
	if d.request.Decision != nil {
		reopened = d.request.Decision.Hold
	}
	for i := range d.request.Ledger.Pending {
		p := &d.request.Ledger.Pending[i]
		if hold := p.Standing().Hold; hold == 0 || hold == reopened {
			continue
		}
		note(p.Source, cmp.Or(p.Is, d.start.Sources.Find(p.Ref())))
		if p.Facet == state.MemberFacet {
			member, principal := d.start.Origin(d.start.Member(p.Source, p.Member))
			note(member.Source, principal)
		}
	}
	return names
}

// comebacks gives the changes, among those that would pass, by which a reborn group gives anybody anything.
func (d *docket) comebacks(passing selection) (found selection, grounds []breach) {
	candidates := nothing()
	for _, c := range d.reborn() {
		candidates.Or(roaring.And(c.changes, passing))
	}
	found = nothing()
	if candidates.IsEmpty() {
		return found, nil
	}
	gainers := d.diff(without(passing, candidates), passing).Gained
	for _, c := range d.reborn() {
		if part, count := d.reach(c, candidates, gainers); count > 0 {
			found.Or(part)
		}
	}
	return found, []breach{{point: point{kind: comeback, way: gain}, people: gainers, reason: risk.Comeback{}}}
}
