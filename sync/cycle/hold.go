package cycle

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"permsync/internal/core/state"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/guard"
)

// ErrClosed matches the errors for a hold that cannot take a decision: one that
// has ended, or that is not the hold that the decision's code was made from.
var ErrClosed = errors.New("is no longer open")

type undecidable string

func (e undecidable) Error() string      { return string(e) }
func (undecidable) Is(target error) bool { return target == ErrClosed }

var triggers = map[report.HoldStatus]string{report.Approved: "approve", report.Rejected: "reject", report.Reopened: "reopen"}

// Decide approves, rejects or reopens a hold, as the decision's Status says,
// and records that as a run. The first of two approvals is no run, and gives the hold's report.
func (r *Runner) Decide(ctx context.Context, decision report.Decision) (*report.Report, error) {
	if decision.Status != report.Approved && decision.Status != report.Reopened {
		decision.Status = report.Rejected
	}
	res := &result{mostTraced: r.mostTraced()}
	err := r.Store.Write(ctx, func(tx *store.Tx) error {
		// The time is taken in the writer's turn, so that it is not before that of a run that went first.
		decision.At = r.Now().UTC().Truncate(time.Millisecond)
		res.report = &report.Report{Time: decision.At, Trigger: triggers[decision.Status], Decision: &decision}
		before := recall(tx)
		if before.state == nil {
			return store.ErrNoState
		}
		hold, err := decidable(tx, before, decision)
		if err != nil {
			return err
		}
		if err := r.Approval.check(before.state, hold, decision); err != nil {
			return err
		}
		if decision.Status == report.Approved {
			decision.First = hold.FirstApproval
		}
		if decision.Status == report.Approved && decision.First == nil && r.Approval.NeedsTwo {
			res.report, err = r.approveFirst(tx, hold, decision)
			return err
		}
		if hold.Status == report.Rejected {
			before.holds = append(before.holds, hold)
		}
		if err := r.carryOut(res, before); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := r.trace(tx, before, res); err != nil {
			return err
		}
		return r.commit(tx, before, res)
	})
	if err != nil {
		return nil, err
	}
	r.logRun(res.report)
	return res.report, nil
}

// decidable gives the hold that a decision is about, if it can take it.
func decidable(tx *store.Tx, before memory, decision report.Decision) (store.Hold, error) {
	id, reopens := decision.Hold, decision.Status == report.Reopened
	keepsOut := slices.Contains(before.state.Ledger.Rejections(), id) || before.members.Has(id)
	hold, err := tx.Hold(id)
	switch {
	case err != nil && reopens && keepsOut && decision.Match == "":
		return store.Hold{}, nil // format 1 pruned the records of old rejections
	case err != nil:
		return hold, err
	case !hold.Matches(decision.Match):
		return hold, undecidable(fmt.Sprintf("hold %d is not the one that the code %s was made from, so nothing was decided. The code may be "+
			"mistyped, or the state restored since. `permsync report --hold %[1]d` shows what hold %[1]d is now", id, decision.Match))
	case reopens && hold.Status == report.Open:
		return hold, undecidable(fmt.Sprintf("hold %d is open; approve or reject it", id))
	case reopens && hold.Status != report.Rejected:
		return hold, undecidable(fmt.Sprintf("only a rejected hold can be reopened, and %s", lastWord(hold.Hold)))
	case reopens && !keepsOut:
		return hold, undecidable(fmt.Sprintf("hold %d keeps nothing out any more, so there is nothing to judge again", id))
	case !reopens && hold.Status != report.Open && keepsOut:
		return hold, fmt.Errorf("hold %d %w: %s. `permsync reopen %[1]d` has its changes judged again", id, ErrClosed, hold.Decision)
	case !reopens && hold.Status != report.Open:
		return hold, fmt.Errorf("hold %d %w: %s", id, ErrClosed, lastWord(hold.Hold))
	}
	return hold, nil
}

func lastWord(h report.Hold) string {
	switch {
	case h.Reopening == nil:
		return h.Decision.String()
	case h.ReplacedBy == 0:
		return h.Reopening.String()
	default:
		return fmt.Sprintf("%s; its changes went to hold %d", h.Reopening, h.ReplacedBy)
	}
}

func (r *Runner) carryOut(res *result, before memory) (err error) {
	decision := res.report.Decision
	observed := before.state.Observed()
	observed.Sources = state.Observe(observed.Sources, observed.Sources, decision.At)
	res.outcome, err = r.Limits.Weigh(guard.Request{
		Accepted: before.state.Accepted, Observed: observed, Ledger: before.state.Ledger,
		Evaluated: before.evaluated, Now: decision.At, Decision: decision, Watching: r.isWatching() && decision.Status != report.Reopened,
	})
	if err != nil {
		return err
	}
	if err := r.planWrites(res, before, nil); err != nil {
		return err
	}
	if err := res.describe(before); err != nil {
		return err
	}
	// Other holds show in this report only if the decision has opened them.
	res.report = res.report.WithoutOlderHolds()
	res.report.KeepNewHolds()
	switch {
	case decision.Status == report.Reopened && len(res.report.Holds) > 0:
		res.report.Status = report.Held
	case decision.Status == report.Approved || len(res.stages())+len(res.report.Writes) > 0:
		res.report.Status = report.Applied
	default:
		res.report.Status = report.Unchanged
	}
	return nil
}
