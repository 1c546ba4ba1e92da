package guard

import (
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"permsync/evaluator"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

// maxRounds bounds the passes that take changes out. Each can uncover another breach.
const maxRounds = 12

// proposeSifted holds the causes that breach, and lets the others pass.
func (rv *review) proposeSifted() ruling { return rv.withoutOutdatedHolds(rv.sift) }

// proposeEndedAlone lets nothing pass but the ended accounts.
func (rv *review) proposeEndedAlone() ruling {
	return rv.withoutOutdatedHolds(func(kept standings) ruling {
		ended := rv.endings().passing
		fresh := without(rv.all, kept.all(), ended)
		r := ruling{passing: ended, kept: kept, newHold: fresh}
		r.grounds = slices.Concat(rv.endings().grounds, rv.breaches(union(ended, fresh)))
		if back, grounds := rv.comebacks(union(ended, fresh)); !back.IsEmpty() {
			r.grounds = append(r.grounds, grounds...)
		}
		if len(r.grounds) == 0 {
			r.newHold = nothing()
		}
		return rv.withApprovableHold(r)
	})
}

// withoutOutdatedHolds proposes again, with their changes judged anew, for as
// long as a proposal leaves holds that may not be approved or would do nothing.
func (rv *review) withoutOutdatedHolds(propose func(kept standings) ruling) ruling {
	kept := rv.decidedOn()
	for {
		r, outdated := propose(kept), nothing()
		for standing, changes := range r.kept.inOrder() {
			if standing.IsOpen() && rv.isOutdated(standing, r.passing, changes) {
				outdated = union(outdated, changes)
			}
		}
		if outdated.IsEmpty() {
			return r
		}
		kept = kept.without(outdated)
	}
}

func (rv *review) isOutdated(standing ledger.Standing, passed, hold selection) bool {
	if !rv.mayApprove(standing.Hold, passed, hold) {
		return true
	}
	return rv.mayHaveChanged(standing, passed) && rv.isPointless(passed, hold)
}

// mayHaveChanged is false for a hold that does now exactly what it did before this run.
func (rv *review) mayHaveChanged(standing ledger.Standing, passed selection) bool {
	return rv.world(passed) != rv.request.Accepted || rv.altered[standing]
}

// isPointless reports whether approving a hold would change nothing that matters.
func (rv *review) isPointless(passed, hold selection) bool {
	approved := union(passed, hold)
	if approved.Equals(rv.all) {
		// The whole has been weighed already, which spares a large hold a second weighing.
		if moved(rv.diff(nothing(), approved)).Without(moved(rv.diff(nothing(), passed))).Len() > 0 {
			return false
		}
	}
	return moved(rv.diff(passed, approved)).Len() == 0 && len(rv.heldDangers(passed, approved)) == 0
}

func moved(diff evaluator.Diff) evaluator.People { return diff.Gained.Union(diff.Lost) }

// findDecidedOn gives the changes that an earlier hold or rejection still covers.
func (rv *review) findDecidedOn() standings {
	kept := rv.standing.without(rv.endings().passing)
	if len(kept) == 0 {
		return kept
	}
	for _, c := range rv.causes().list {
		if c.isEvent() {
			kept = rv.withEventWhole(kept, c)
		}
	}
	// What is left of a hold that was partly undone is judged anew if it could pass.
	for standing, changes := range kept.inOrder() {
		if standing.IsOpen() && rv.undone[standing] && rv.mayPassAlone(changes) {
			kept = kept.without(changes)
		}
	}
	return kept
}

func (rv *review) mayPassAlone(hold selection) bool {
	return len(rv.heldDangers(nothing(), hold))+len(rv.excessesOfHold(rv.start, rv.diff(nothing(), hold), rv.earlier)) == 0
}

// withEventWhole frees an event that is no longer the one that was held or
// rejected. An open hold that it was in is judged anew with it.
func (rv *review) withEventWhole(kept standings, event *cause) standings {
	isNew := event.Kind == policyVersion && rv.newPolicy || event.changes.Intersects(rv.refilled)
	for standing, changes := range kept.inOrder() {
		switch {
		case !changes.Intersects(event.changes), within(event.changes, changes) && !isNew:
		case standing.Rejected:
			kept = kept.without(roaring.And(changes, event.changes))
		default:
			kept = kept.without(changes)
		}
	}
	return kept
}

// sift takes changes out of what passes until nothing is wrong with the rest.
func (rv *review) sift(kept standings) ruling {
	endings := rv.endings()
	fresh := without(rv.all, kept.all())
	r := ruling{passing: without(fresh, endings.held), kept: kept, newHold: roaring.And(fresh, endings.held)}
	if !r.newHold.IsEmpty() {
		r.grounds = endings.grounds
	}
	var heldAlone []selection
	for range maxRounds {
		if found := rv.inventions(endings.passing, r.passing); len(found) > 0 {
			blamed := rv.blame(found, r.passing, func(trial selection) []breach { return rv.inventions(endings.passing, trial) })
			r.passing = without(r.passing, blamed.orElse(r.passing, endings.passing))
			continue
		}
		if found := rv.breaches(r.passing); len(found) > 0 {
			blamed := rv.blame(found, r.passing, rv.breaches)
			taken := blamed.orElse(r.passing, endings.passing)
			r.passing, r.newHold = without(r.passing, taken), union(r.newHold, taken)
			r.grounds = slices.Concat(r.grounds, found)
			heldAlone = append(heldAlone, blamed.alone...)
			continue
		}
		if back, grounds := rv.comebacks(r.passing); !back.IsEmpty() {
			r.passing, r.newHold = without(r.passing, back), union(r.newHold, back)
			r.grounds = slices.Concat(r.grounds, grounds)
			continue
		}
		// What widens a hold and cannot wait is left to pass, and the hold is replaced.
		widenings := func(trial selection) []breach { return rv.widenings(kept, trial) }
		blamed := rv.blame(widenings(r.passing), r.passing, widenings)
		if blamed.all.IsEmpty() {
			break
		}
		r.passing = without(r.passing, blamed.all)
	}
	r = rv.withInnocents(r, heldAlone)
	r = rv.withUndoneRemovals(r)
	return rv.withApprovableHold(r)
}

// inventions gives the people who would gain what the observed state does not give them, as a breach.
func (rv *review) inventions(from, to selection) []breach {
	people := rv.invented(from, to)
	if people.Len() == 0 {
		return nil
	}
	return []breach{{point: point{kind: invention, way: gain}, people: people}}
}

// widenings gives the people for whom an open hold would do more than was shown.
func (rv *review) widenings(kept standings, passing selection) (found []breach) {
	for standing, changes := range kept.inOrder() {
		if !standing.IsOpen() {
			continue
		}
		if people := rv.widened(standing.Hold, passing, changes); people.Len() > 0 {
			found = append(found, breach{point: point{kind: widening, hold: standing.Hold}, people: people})
		}
	}
	return found
}

// mayPass reports whether a selection is within the limits, invents nothing and brings nothing back.
func (rv *review) mayPass(passing selection) bool {
	if len(rv.breaches(passing)) > 0 || len(rv.inventions(rv.endings().passing, passing)) > 0 {
		return false
	}
	back, _ := rv.comebacks(passing)
	return back.IsEmpty()
}

// withInnocents lets a cause pass that was too large alone, but is not beside
// what passes: one half of a move from group to group, for instance.
func (rv *review) withInnocents(r ruling, heldAlone []selection) ruling {
	for _, part := range heldAlone {
		rest := without(r.newHold, part)
		if rest.IsEmpty() || !rv.afford(part, r.grounds[len(r.grounds)-1].people.Len()) {
			break
		}
		if trial := union(r.passing, part); rv.mayPass(trial) {
			r.passing, r.newHold = trial, rest
		}
	}
	return r
}

// withUndoneRemovals lets what is left of a rejected removal take effect, once
// the directory has undone enough of it.
func (rv *review) withUndoneRemovals(r ruling) ruling {
	for standing, changes := range r.kept.inOrder() {
		if !standing.Rejected || !rv.undone[standing] {
			continue
		}
		rest := rv.removalsAmong(changes, r.passing)
		if rest.IsEmpty() {
			continue
		}
		trial := union(r.passing, rest)
		if rv.mayPass(trial) && rv.diff(r.passing, trial).Gained.Len() == 0 {
			r.passing, r.kept = trial, r.kept.without(rest)
		}
	}
	return r
}

// removalsAmong picks, from rejected changes, those that only take away and hold no danger.
func (rv *review) removalsAmong(rejected, passing selection) selection {
	var candidates []*cause
	removals := nothing()
	for _, c := range rv.causes().list {
		if c.changes.Intersects(rejected) && c.Kind != policyVersion && !c.rebinds && (c.takes || !c.adds()) {
			candidates = append(candidates, c)
			removals.Or(roaring.And(c.changes, rejected))
		}
	}
	diff, spared := rv.diff(passing, union(passing, removals)), rv.alteredBeyondLosses(passing, removals)
	picked := nothing()
	for _, c := range candidates {
		part := roaring.And(c.changes, rejected)
		// A change that might give later must be seen to take now.
		if c.gives {
			var losers int
			part, losers = rv.reach(c, rejected, diff.Lost)
			if losers == 0 {
				continue
			}
		}
		if harmful, count := rv.reach(c, part, spared); count > 0 && spared.Len() > 0 {
			part = without(part, harmful)
		}
		picked.Or(part)
	}
	return picked
}

// withApprovableHold makes the new hold one whose approval does something, and invents nothing.
func (rv *review) withApprovableHold(r ruling) ruling {
	inventions := func(hold selection) []breach { return rv.inventions(r.passing, union(r.passing, hold)) }
	if r.newHold.IsEmpty() || len(inventions(r.newHold)) == 0 && !rv.isPointless(r.passing, r.newHold) {
		return r
	}
	// It may be one with changes that were to wait for it.
	r.newHold = without(rv.all, r.passing, r.kept.all())
	endings := rv.endings().held
	for round := 0; len(inventions(r.newHold)) > 0; round++ {
		blamed := rv.blame(inventions(r.newHold), r.newHold, inventions)
		if round == maxRounds {
			blamed.all = nothing()
		}
		taken := blamed.orElse(r.newHold, endings)
		if taken.IsEmpty() {
			break
		}
		r.newHold = without(r.newHold, taken)
	}
	if rv.isPointless(r.passing, r.newHold) {
		r.newHold = nothing()
	}
	return r
}

// findPrerequisites picks the changes that others build on and that do nothing by
// themselves, such as a new account or group. Each trial of a cause includes them.
func (rv *review) findPrerequisites() selection {
	ended, kept := rv.endings().passing, rv.decidedOn().all()
	prerequisites := nothing()
	var candidates []*cause
	for _, c := range rv.causes().list {
		if c.isOneOf(report.AccountCreated, report.GroupCreated) || c.facet == state.DetailsFacet {
			candidates = append(candidates, c)
			prerequisites.Or(c.changes)
		}
	}
	prerequisites = without(prerequisites, kept)
	touched := moved(rv.diff(ended, union(ended, prerequisites)))
	for _, danger := range rv.heldDangers(ended, union(ended, prerequisites)) {
		touched = touched.Union(danger.people)
	}
	for _, c := range candidates {
		if part, count := rv.reach(c, prerequisites, touched); count > 0 {
			prerequisites = without(prerequisites, part)
		}
	}
	return prerequisites
}
