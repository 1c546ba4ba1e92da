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

// outcome carries out a ruling, and works out the causes of what passes and of
// what is held. It is the last thing that the docket does.
func (d *docket) outcome(r ruling) *Outcome {
	o := &Outcome{Accepted: d.world(r.passing), Closed: d.closedBy(r), Ledger: d.ledgerAfter(r)}
	o.Applied = d.explain(d.start, o.Accepted, d.list(r.passing))
	for standing, changes := range r.kept.inOrder() {
		if standing.IsOpen() && (d.mayHaveChanged(standing, r.passing) || d.request.Restate) {
			o.Holds = append(o.Holds, d.describe(standing.Hold, r.passing, changes, o.Ledger, d.list))
		}
	}
	if !r.newHold.IsEmpty() {
		hold := d.describeNewHold(r, o)
		o.Holds = append(o.Holds, hold)
		// This comes last, so that a second copy of a huge hold is not in memory while its causes are worked out.
		o.Ledger.Pending = withHeld(o.Ledger.Pending, hold.ID, hold.Impact.Changes)
	}
	for i, hold := range o.Holds {
		o.Holds[i].Reasons = explain.Reasons(hold.Grounds)
	}
	return o
}

// describe works out what approving a hold would do, and why it may not pass by itself.
func (d *docket) describe(id report.HoldID, passed, changes selection, after Ledger, list func(selection) []state.Change) Hold {
	approved := union(passed, changes)
	accepted, ifApproved := d.world(passed), d.world(approved)
	dangers := d.heldDangers(passed, approved)
	impact := d.explain(accepted, ifApproved, list(changes))
	excesses := d.excessesOfHold(accepted, impact.Diff, ledger.Counted{General: after.LetThrough, Under: after.LetThroughUnder})
	return Hold{ID: id, Grounds: reasonsOf(append(dangers, excesses...)), Impact: impact}
}

func (d *docket) describeNewHold(r ruling, o *Outcome) Hold {
	var replaces []report.HoldID
	var outdated []risk.Reason
	for _, id := range slices.Sorted(maps.Keys(o.Closed)) {
		switch {
		case o.Closed[id] == report.Superseded:
			replaces = append(replaces, id)
			outdated = append(outdated, risk.Outdated{Hold: int64(id)})
		case o.Closed[id] == report.Reopened && d.takesOver(r.newHold, ledger.Standing{Hold: id, Rejected: true}):
			replaces = append(replaces, id)
		}
	}
	hold := d.describe(o.Ledger.LastHold, r.passing, r.newHold, o.Ledger, d.lastList)
	if len(hold.Grounds) == 0 {
		// It is too large only together with what has passed.
		hold.Grounds = reasonsOf(r.grounds)
	}
	hold.New, hold.Replaces = true, replaces
	hold.Grounds = append(hold.Grounds, outdated...)
	return hold
}

// closedBy gives the holds that a ruling ends, and how.
func (d *docket) closedBy(r ruling) map[report.HoldID]report.HoldStatus {
	closed := map[report.HoldID]report.HoldStatus{}
	for _, id := range d.request.Ledger.Open() {
		standing := ledger.Standing{Hold: id}
		switch {
		case r.kept[standing] != nil:
		case d.takesOver(r.newHold, standing):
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
func (d *docket) takesOver(newHold selection, older ledger.Standing) bool {
	if changes := d.formerly[older]; changes != nil && changes.Intersects(newHold) {
		return true
	}
	return d.heldPolicy[older] && !d.matching(newHold, state.IsOfThePolicy).IsEmpty()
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

// ledgerAfter leaves the changes of a new hold to be added.
func (d *docket) ledgerAfter(r ruling) Ledger {
	next := Ledger{LastHold: d.request.Ledger.LastHold}
	kept := r.kept.without(nothing())
	if !r.newHold.IsEmpty() {
		next.LastHold++
		kept[ledger.Standing{Hold: next.LastHold}] = r.newHold
	}
	pending := without(without(d.all, r.passing), r.newHold)
	next.Pending = make([]Pending, 0, pending.GetCardinality())
	for i := range roaring.Values(pending) {
		next.Pending = append(next.Pending, kept.of(i).Keep(d.changes[i]))
	}
	for standing := range kept.inOrder() {
		if standing.Rejected && d.undone[standing] {
			next.PartlyUndone = append(next.PartlyUndone, standing.Hold)
		}
	}
	if kept.anyOpen() {
		sum := d.earlier
		if r.decision != report.Approved {
			sum = d.earlier.With(d.count(loss, d.start, d.diff(nothing(), r.passing)))
		}
		next.LetThrough, next.LetThroughUnder = sum.General, sum.Under
	}
	return next
}
