package guard

import (
	"fmt"

	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

// reopen forgets a rejection, and judges as a run would.
func (rv *review) reopen(id report.HoldID) (ruling, error) {
	delete(rv.standing, ledger.Standing{Hold: id, Rejected: true})
	r, err := rv.judge()
	r.decided, r.decision = id, report.Reopened
	return r, err
}

// decide approves or rejects a hold. Nothing else takes effect with it. A hold
// of writes has no changes here, so then only the clock moves.
func (rv *review) decide(id report.HoldID, approve bool) (ruling, error) {
	hold := nothing()
	if changes, left := rv.standing[ledger.Standing{Hold: id}]; left {
		hold = changes
	}
	r := ruling{passing: nothing(), kept: rv.standing.without(hold), newHold: nothing(), decided: id}
	switch {
	case !approve:
		r.decision = report.Rejected
		if !hold.IsEmpty() {
			r.kept[ledger.Standing{Hold: id, Rejected: true}] = hold
		}
	case hold.IsEmpty() || rv.mayApprove(id, nothing(), hold):
		r.decision, r.passing = report.Approved, hold
	default:
		return ruling{}, fmt.Errorf("approving hold %d would now do more than it shows, or give what the directories do not; "+
			"run `permsync resync`, which puts a new hold in its place", id)
	}
	return rv.withOtherHoldsReviewed(r), rv.err
}

// withOtherHoldsReviewed replaces the open holds that a decision has widened.
// The changes of one that may no longer be approved at all wait for the next run.
func (rv *review) withOtherHoldsReviewed(r ruling) ruling {
	for standing, changes := range r.kept.inOrder() {
		if !standing.IsOpen() || rv.mayApprove(standing.Hold, r.passing, changes) && !rv.isPointless(r.passing, changes) {
			continue
		}
		r.kept = r.kept.without(changes)
		replacement := union(r.newHold, changes)
		if !rv.isPointless(r.passing, changes) && rv.invented(r.passing, union(r.passing, replacement)).Len() == 0 {
			r.newHold = replacement
		}
	}
	return r
}
