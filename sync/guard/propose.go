package guard

import (
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"permsync/evaluator"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
)

// maxRounds bounds the passes that take changes out. Each can uncover another breach.
const maxRounds = 12

// proposeSifted holds the causes that breach, and lets the others pass.
func (d *docket) proposeSifted() ruling { return d.withoutOutdatedHolds(d.sift) }

// proposeEndedAlone lets nothing pass but the ended accounts.
func (d *docket) proposeEndedAlone() ruling {
	return d.withoutOutdatedHolds(func(kept standings) ruling {
		ended := d.endings().passing
		fresh := without(d.all, kept.all(), ended)
		r := ruling{passing: ended, kept: kept, newHold: fresh}
		r.grounds = slices.Concat(d.endings().grounds, d.breaches(union(ended, fresh)))
		if back, grounds := d.comebacks(union(ended, fresh)); !back.IsEmpty() {
			r.grounds = append(r.grounds, grounds...)
		}
		if len(r.grounds) == 0 {
			r.newHold = nothing()
		}
		return d.withApprovableHold(r)
	})
}

// withoutOutdatedHolds proposes again, with their changes judged anew, for as
// long as a proposal leaves holds that may not be approved or would do nothing.
func (d *docket) withoutOutdatedHolds(propose func(kept standings) ruling) ruling {
	kept := d.decidedOn()
	for {
		r, outdated := propose(kept), nothing()
		for standing, changes := range r.kept.inOrder() {
			if standing.IsOpen() && d.isOutdated(standing, r.passing, changes) {
				outdated = union(outdated, changes)
			}
		}
		if outdated.IsEmpty() {
			return r
		}
		kept = kept.without(outdated)
	}
}

func (d *docket) isOutdated(standing ledger.Standing, passed, hold selection) bool {
	if !d.mayApprove(standing.Hold, passed, hold) {
		return true
	}
	return d.mayHaveChanged(standing, passed) && d.isPointless(passed, hold)
}

// mayHaveChanged is false for a hold that does now exactly what it did before this run.
func (d *docket) mayHaveChanged(standing ledger.Standing, passed selection) bool {
	return d.world(passed) != d.request.Accepted || d.altered[standing]
}

// isPointless reports whether approving a hold would change nothing that matters.
func (d *docket) isPointless(passed, hold selection) bool {
	approved := union(passed, hold)
	if approved.Equals(d.all) {
		// The whole has been weighed already, which spares a large hold a second weighing.
		if moved(d.diff(nothing(), approved)).Without(moved(d.diff(nothing(), passed))).Len() > 0 {
			return false
		}
	}
	return moved(d.diff(passed, approved)).Len() == 0 && len(d.heldDangers(passed, approved)) == 0
}

func moved(diff evaluator.Diff) evaluator.People { return diff.Gained.Union(diff.Lost) }

// findDecidedOn gives the changes that an earlier hold or rejection still covers.
func (d *docket) findDecidedOn() standings {
	kept := d.standing.without(d.endings().passing)
	if len(kept) == 0 {
		return kept
	}
	for _, c := range d.causes().list {
		if c.isEvent() {
			kept = d.withEventWhole(kept, c)
		}
	}
	// What is left of a hold that was partly undone is judged anew if it could pass.
	for standing, changes := range kept.inOrder() {
		if standing.IsOpen() && d.undone[standing] && d.mayPassAlone(changes) {
			kept = kept.without(changes)
		}
	}
	return kept
}

func (d *docket) mayPassAlone(hold selection) bool {
	return len(d.heldDangers(nothing(), hold))+len(d.excessesOfHold(d.start, d.diff(nothing(), hold), d.earlier)) == 0
}

// withEventWhole frees an event that is no longer the one that was held or
// rejected. An open hold that it was in is judged anew with it.
func (d *docket) withEventWhole(kept standings, event *cause) standings {
	isNew := event.kind == policyVersion && d.newPolicy || event.changes.Intersects(d.refilled)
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
func (d *docket) sift(kept standings) ruling {
	endings := d.endings()
	fresh := without(d.all, kept.all())
	r := ruling{passing: without(fresh, endings.held), kept: kept, newHold: roaring.And(fresh, endings.held)}
	if !r.newHold.IsEmpty() {
		r.grounds = endings.grounds
	}
	var heldAlone []selection
	for range maxRounds {
		if found := d.inventions(endings.passing, r.passing); len(found) > 0 {
			blamed := d.blame(found, r.passing, func(trial selection) []breach { return d.inventions(endings.passing, trial) })
			r.passing = without(r.passing, blamed.orElse(r.passing, endings.passing))
			continue
		}
		if found := d.breaches(r.passing); len(found) > 0 {
			blamed := d.blame(found, r.passing, d.breaches)
			taken := blamed.orElse(r.passing, endings.passing)
			r.passing, r.newHold = without(r.passing, taken), union(r.newHold, taken)
			r.grounds = slices.Concat(r.grounds, found)
			heldAlone = append(heldAlone, blamed.alone...)
			continue
		}
		if back, grounds := d.comebacks(r.passing); !back.IsEmpty() {
			r.passing, r.newHold = without(r.passing, back), union(r.newHold, back)
			r.grounds = slices.Concat(r.grounds, grounds)
			continue
		}
		// What widens a hold and cannot wait is left to pass, and the hold is replaced.
		widenings := func(trial selection) []breach { return d.widenings(kept, trial) }
		blamed := d.blame(widenings(r.passing), r.passing, widenings)
		if blamed.all.IsEmpty() {
			break
		}
		r.passing = without(r.passing, blamed.all)
	}
	r = d.withInnocents(r, heldAlone)
	r = d.withUndoneRemovals(r)
	return d.withApprovableHold(r)
}

// inventions gives those who would gain what the observed state does not give them, as a breach.
func (d *docket) inventions(from, to selection) []breach {
	people := d.invented(from, to)
	if people.Len() == 0 {
		return nil
	}
	return []breach{{point: point{kind: invention, way: gain}, people: people}}
}

// widenings gives those for whom an open hold would do more than was shown.
func (d *docket) widenings(kept standings, passing selection) (found []breach) {
	for standing, changes := range kept.inOrder() {
		if !standing.IsOpen() {
			continue
		}
		if people := d.widened(standing.Hold, passing, changes); people.Len() > 0 {
			found = append(found, breach{point: point{kind: widening, hold: standing.Hold}, people: people})
		}
	}
	return found
}

// mayPass reports whether a selection is within the limits, invents nothing and brings nothing back.
func (d *docket) mayPass(passing selection) bool {
	if len(d.breaches(passing)) > 0 || len(d.inventions(d.endings().passing, passing)) > 0 {
		return false
	}
	back, _ := d.comebacks(passing)
	return back.IsEmpty()
}

// withInnocents lets a cause pass that was too large alone, but is not beside
// what passes: one half of a move from group to group, for instance.
func (d *docket) withInnocents(r ruling, heldAlone []selection) ruling {
	for _, part := range heldAlone {
		rest := without(r.newHold, part)
		if rest.IsEmpty() || !d.afford(part, r.grounds[len(r.grounds)-1].people.Len()) {
			break
		}
		if trial := union(r.passing, part); d.mayPass(trial) {
			r.passing, r.newHold = trial, rest
		}
	}
	return r
}

// withUndoneRemovals lets what is left of a rejected removal take effect, once
// the directory has undone enough of it.
func (d *docket) withUndoneRemovals(r ruling) ruling {
	for standing, changes := range r.kept.inOrder() {
		if !standing.Rejected || !d.undone[standing] {
			continue
		}
		rest := d.removalsAmong(changes, r.passing)
		if rest.IsEmpty() {
			continue
		}
		trial := union(r.passing, rest)
		if d.mayPass(trial) && d.diff(r.passing, trial).Gained.Len() == 0 {
			r.passing, r.kept = trial, r.kept.without(rest)
		}
	}
	return r
}

// removalsAmong picks, from rejected changes, those that only take away and hold no danger.
func (d *docket) removalsAmong(rejected, passing selection) selection {
	var candidates []*cause
	removals := nothing()
	for _, c := range d.causes().list {
		if c.changes.Intersects(rejected) && c.kind != policyVersion && !c.rebinds && (c.takes || !c.added) {
			candidates = append(candidates, c)
			removals.Or(roaring.And(c.changes, rejected))
		}
	}
	trial := union(passing, removals)
	diff := d.diff(passing, trial)
	spared := diff.Gained
	for _, danger := range d.heldDangers(passing, trial) {
		spared = spared.Union(danger.people)
	}
	picked := nothing()
	for _, c := range candidates {
		part := roaring.And(c.changes, rejected)
		// A change that might give later must be seen to take now.
		if c.gives {
			var losers int
			part, losers = d.reach(c, rejected, diff.Lost)
			if losers == 0 {
				continue
			}
		}
		if harmful, count := d.reach(c, part, spared); count > 0 && spared.Len() > 0 {
			part = without(part, harmful)
		}
		picked.Or(part)
	}
	return picked
}

// withApprovableHold makes the new hold one whose approval does something, and invents nothing.
func (d *docket) withApprovableHold(r ruling) ruling {
	inventions := func(hold selection) []breach { return d.inventions(r.passing, union(r.passing, hold)) }
	if r.newHold.IsEmpty() || len(inventions(r.newHold)) == 0 && !d.isPointless(r.passing, r.newHold) {
		return r
	}
	// It may be one with changes that were to wait for it.
	r.newHold = without(d.all, r.passing, r.kept.all())
	endings := d.endings().held
	for round := 0; len(inventions(r.newHold)) > 0; round++ {
		blamed := d.blame(inventions(r.newHold), r.newHold, inventions)
		if round == maxRounds {
			blamed.all = nothing()
		}
		taken := blamed.orElse(r.newHold, endings)
		if taken.IsEmpty() {
			break
		}
		r.newHold = without(r.newHold, taken)
	}
	if d.isPointless(r.passing, r.newHold) {
		r.newHold = nothing()
	}
	return r
}

// findGroundwork picks the changes that others build on and that do nothing by
// themselves, such as a new account or group. Each trial of a cause includes them.
func (d *docket) findGroundwork() selection {
	ended, kept := d.endings().passing, d.decidedOn().all()
	groundwork := nothing()
	var candidates []*cause
	for _, c := range d.causes().list {
		isNew := c.facet == state.ExistenceFacet && (c.added || c.kind == groupEdit)
		if isNew || c.facet == state.DetailsFacet {
			candidates = append(candidates, c)
			groundwork.Or(c.changes)
		}
	}
	groundwork = without(groundwork, kept)
	touched := moved(d.diff(ended, union(ended, groundwork)))
	for _, danger := range d.heldDangers(ended, union(ended, groundwork)) {
		touched = touched.Union(danger.people)
	}
	for _, c := range candidates {
		if part, count := d.reach(c, groundwork, touched); count > 0 {
			groundwork = without(groundwork, part)
		}
	}
	return groundwork
}
