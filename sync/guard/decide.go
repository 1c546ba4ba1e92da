package guard

import (
	"fmt"

	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

// reopen forgets a rejection, and judges as a run would.
func (d *docket) reopen(id report.HoldID) (ruling, error) {
	delete(d.standing, ledger.Standing{Hold: id, Rejected: true})
	r, err := d.judge()
	r.decided, r.decision = id, report.Reopened
	return r, err
}

// decide approves or rejects a hold. Nothing else takes effect with it. A hold
// of writes has no changes here, so then only the clock moves.
func (d *docket) decide(id report.HoldID, approve bool) (ruling, error) {
	hold := nothing()
	if changes, left := d.standing[ledger.Standing{Hold: id}]; left {
		hold = changes
	}
	r := ruling{passing: nothing(), kept: d.standing.without(hold), newHold: nothing(), decided: id}
	switch {
	case !approve:
		r.decision = report.Rejected
		if !hold.IsEmpty() {
			r.kept[ledger.Standing{Hold: id, Rejected: true}] = hold
		}
	case hold.IsEmpty() || d.mayApprove(id, nothing(), hold):
		r.decision, r.passing = report.Approved, hold
	default:
		return ruling{}, fmt.Errorf("approving hold %d would now do more than it shows, or give what the directories do not; "+
			"run `permsync resync`, which puts a new hold in its place", id)
	}
	return d.withOtherHoldsReviewed(r), d.err
}

// withOtherHoldsReviewed replaces the open holds that a decision has widened.
// The changes of one that may no longer be approved at all wait for the next run.
func (d *docket) withOtherHoldsReviewed(r ruling) ruling {
	for standing, changes := range r.kept.inOrder() {
		if !standing.IsOpen() || d.mayApprove(standing.Hold, r.passing, changes) && !d.isPointless(r.passing, changes) {
			continue
		}
		r.kept = r.kept.without(changes)
		replacement := union(r.newHold, changes)
		if !d.isPointless(r.passing, changes) && d.invented(r.passing, union(r.passing, replacement)).Len() == 0 {
			r.newHold = replacement
		}
	}
	return r
}
