package guard

import (
	"maps"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"permsync/internal/core/risk"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// outcome carries out a ruling, and works out the causes of what passes and of the older holds.
// A new hold is left for [review.finish].
func (rv *review) outcome(r ruling) *Outcome {
	o := &Outcome{Accepted: rv.world(r.passing), Closed: rv.closedBy(r), Ledger: rv.ledgerAfter(r)}
	o.Applied = rv.explain(rv.start, o.Accepted, rv.list(r.passing))
	for standing, changes := range r.kept.inOrder() {
		if standing.IsOpen() && (rv.mayHaveChanged(standing, r.passing) || rv.request.Restate) {
			o.add(rv.describe(standing.Hold, r.passing, changes, o.Ledger, rv.list))
		}
	}
	return o
}

// nextHold gives the number of the next hold, of changes or of writes.
func nextHold(l Ledger) report.HoldID { return l.LastHold + 1 }

// add takes in a hold that is new, or whose effect was worked out anew.
func (o *Outcome) add(hold Hold) {
	hold.Reasons = explain.Reasons(hold.Grounds)
	o.Holds = append(o.Holds, hold)
	o.Ledger.LastHold = max(o.Ledger.LastHold, hold.ID)
}

// describe works out what approving a hold would do, and why it may not pass by itself. list gives its changes.
func (rv *review) describe(id report.HoldID, passed, hold selection, after Ledger, list func(selection) []state.Change) Hold {
	approved := union(passed, hold)
	accepted, ifApproved := rv.world(passed), rv.world(approved)
	dangers := rv.heldDangers(passed, approved)
	impact := rv.explain(accepted, ifApproved, list(hold))
	excesses := rv.excessesOfHold(accepted, impact.Diff, ledger.Counted{General: after.LetThrough, Under: after.LetThroughUnder})
	return Hold{ID: id, Grounds: reasonsOf(append(dangers, excesses...)), Impact: impact}
}

// finish adds the new hold, if there is one, and gives the review's error. It uses the review up.
func (rv *review) finish(r ruling, o *Outcome) error {
	if r.newHold.IsEmpty() {
		return rv.err
	}
	var replaces []report.HoldID
	var outdated []risk.Reason
	for _, id := range slices.Sorted(maps.Keys(o.Closed)) {
		switch {
		case o.Closed[id] == report.Superseded:
			replaces = append(replaces, id)
			outdated = append(outdated, risk.Outdated{Hold: int64(id)})
		case o.Closed[id] == report.Reopened && rv.takesOver(r.newHold, ledger.Standing{Hold: id, Rejected: true}):
			replaces = append(replaces, id)
		}
	}
	hold := rv.describe(nextHold(o.Ledger), r.passing, r.newHold, o.Ledger, rv.takeChanges)
	if len(hold.Grounds) == 0 {
		// It is too large only together with what has passed.
		hold.Grounds = reasonsOf(r.grounds)
	}
	hold.New, hold.Replaces = true, replaces
	hold.Grounds = append(hold.Grounds, outdated...)
	o.add(hold)
	o.Ledger.Pending = withHeld(o.Ledger.Pending, hold.ID, hold.Impact.Changes)
	return rv.err
}

// closedBy gives the holds that a ruling ends, and how.
func (rv *review) closedBy(r ruling) map[report.HoldID]report.HoldStatus {
	closed := map[report.HoldID]report.HoldStatus{}
	for _, id := range rv.request.Ledger.Open() {
		standing := ledger.Standing{Hold: id}
		switch {
		case r.kept[standing] != nil:
		case rv.takesOver(r.newHold, standing):
			closed[id] = report.Superseded
		default:
			closed[id] = report.Withdrawn
		}
	}
	if r.decided != 0 {
		closed[r.decided] = r.decision
	}
	return closed
}

// takesOver reports whether the new hold is about a fact that an older one was
// about. The versions of the policy count as one fact.
func (rv *review) takesOver(newHold selection, older ledger.Standing) bool {
	if changes := rv.formerly[older]; changes != nil && changes.Intersects(newHold) {
		return true
	}
	return rv.heldPolicy[older] && !rv.matching(newHold, state.IsOfThePolicy).IsEmpty()
}

// withHeld merges two lists that are in the order of their keys.
func withHeld(others []Pending, hold report.HoldID, changes []state.Change) []Pending {
	all := make([]Pending, 0, len(others)+len(changes))
	for _, c := range changes {
		for len(others) > 0 && others[0].Compare(&c.Key) < 0 {
			all, others = append(all, others[0]), others[1:]
		}
		all = append(all, ledger.Standing{Hold: hold}.Keep(c))
	}
	return append(all, others...)
}

// ledgerAfter leaves a new hold, with its changes, to be added.
func (rv *review) ledgerAfter(r ruling) Ledger {
	next := Ledger{LastHold: rv.request.Ledger.LastHold}
	kept := r.kept.without(nothing())
	if !r.newHold.IsEmpty() {
		kept[ledger.Standing{Hold: nextHold(next)}] = r.newHold
	}
	pending := without(without(rv.all, r.passing), r.newHold)
	next.Pending = make([]Pending, 0, pending.GetCardinality())
	for i := range roaring.Values(pending) {
		next.Pending = append(next.Pending, kept.of(i).Keep(rv.changes[i]))
	}
	for standing := range kept.inOrder() {
		if standing.Rejected && rv.undone[standing] {
			next.PartlyUndone = append(next.PartlyUndone, standing.Hold)
		}
	}
	if kept.anyOpen() {
		sum := rv.earlier
		if r.decision != report.Approved {
			sum = rv.earlier.With(rv.count(loss, rv.start, rv.diff(nothing(), r.passing)))
		}
		next.LetThrough, next.LetThroughUnder = sum.General, sum.Under
	}
	return next
}
