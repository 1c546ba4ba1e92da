package guard

import (
	"fmt"
	"maps"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"permsync/internal/ledger"
	"permsync/internal/report"
)

// outcome carries out a ruling, and works out the causes of what passes and of what is held.
func (d *docket) outcome(r ruling) *Outcome {
	o := &Outcome{Accepted: d.world(r.passing), Closed: d.closedBy(r), Ledger: d.ledgerAfter(r)}
	o.Applied = explain(d.start, o.Accepted, d.list(r.passing))
	earlier := losses{general: o.Ledger.LetThrough, under: o.Ledger.LetThroughUnder}
	describe := func(id report.HoldID, changes selection) Hold {
		return Hold{
			ID: id, Reasons: reasonsOf(d.breachesOfHold(r.passing, changes, earlier)),
			Impact: explain(o.Accepted, d.world(union(r.passing, changes)), d.list(changes)),
		}
	}
	for standing, changes := range r.kept.inOrder() {
		changed := o.Accepted != d.request.Accepted || d.altered[standing] || d.request.Restate
		if standing.IsOpen() && changed {
			o.Holds = append(o.Holds, describe(standing.Hold, changes))
		}
	}
	if r.newHold.IsEmpty() {
		return o
	}
	hold := describe(o.Ledger.LastHold, r.newHold)
	hold.New = true
	if len(hold.Reasons) == 0 {
		// It is too large only together with what has passed.
		hold.Reasons = reasonsOf(r.grounds)
	}
	for _, id := range slices.Sorted(maps.Keys(o.Closed)) {
		switch {
		case o.Closed[id] == report.Superseded:
			hold.Reasons = append(hold.Reasons, fmt.Sprintf("it replaces hold %d, which would no longer do just what it showed", id))
			hold.Replaces = append(hold.Replaces, id)
		case o.Closed[id] == report.Reopened && d.takesOver(r.newHold, ledger.Standing{Hold: id, Rejected: true}):
			hold.Replaces = append(hold.Replaces, id)
		}
	}
	o.Holds = append(o.Holds, hold)
	return o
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
	return d.heldPolicy[older] && !d.matching(newHold, isPolicy).IsEmpty()
}

func (d *docket) ledgerAfter(r ruling) Ledger {
	next := Ledger{LastHold: d.request.Ledger.LastHold}
	kept := r.kept.without(nothing())
	if !r.newHold.IsEmpty() {
		next.LastHold++
		kept[ledger.Standing{Hold: next.LastHold}] = r.newHold
	}
	standingOf := make([]ledger.Standing, len(d.changes))
	for standing, changes := range kept.inOrder() {
		for i := range roaring.Values(changes) {
			standingOf[i] = standing
		}
		if standing.Rejected && d.undone[standing] {
			next.PartlyUndone = append(next.PartlyUndone, standing.Hold)
		}
	}
	pending := without(d.all, r.passing)
	next.Pending = make([]Pending, 0, pending.GetCardinality())
	for i := range roaring.Values(pending) {
		next.Pending = append(next.Pending, standingOf[i].Keep(d.changes[i]))
	}
	if kept.anyOpen() {
		sum := d.earlier
		if r.decision != report.Approved {
			sum = d.addUp(d.earlier, d.start, d.diff(nothing(), r.passing))
		}
		next.LetThrough, next.LetThroughUnder = sum.general, sum.under
	}
	return next
}
