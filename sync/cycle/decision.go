package cycle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"permsync/internal/core/state"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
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
func (r *Runner) Decide(ctx context.Context, decision report.Decision) (told *report.Report, err error) {
	if triggers[decision.Status] == "" {
		return nil, fmt.Errorf("a hold can be approved, rejected or reopened, and %q is none of these", decision.Status)
	}
	decision.Actor = cmp.Or(decision.Actor, report.Actor{Name: decision.By})
	decision.By = decision.Actor.String()
	err = r.Store.Write(ctx, func(tx *store.Tx) (err error) {
		// The time is taken in the writer's turn, so that it is not before that of a run that went first.
		decision.At = r.Now().UTC().Truncate(time.Millisecond)
		told, err = r.carryOut(ctx, tx, decision)
		return err
	})
	if err != nil {
		return nil, err
	}
	logRun(r.Log, told)
	return told, nil
}

func (r *Runner) carryOut(ctx context.Context, tx *store.Tx, decision report.Decision) (*report.Report, error) {
	before, err := r.recallAllTold(tx)
	if before.state == nil || err != nil {
		return nil, cmp.Or(err, store.ErrNoState)
	}
	hold, err := decidable(tx, before, decision)
	if err != nil {
		return nil, err
	}
	if hold, err = r.withoutExpiredApproval(hold, before, decision.At); err != nil {
		return nil, err
	}
	if err := r.Approval.check(before, hold.FirstApproval, decision); err != nil {
		return nil, err
	}
	if decision.Status == report.Approved {
		decision.First = hold.FirstApproval
	}
	if decision.Status == report.Approved && decision.First == nil && r.Approval.NeedsTwo {
		return approveFirst(tx, hold, decision, r.Announce)
	}
	if hold.Status == report.Rejected {
		before.holds = append(before.holds, hold)
	}
	run, err := r.conclude(observeDecision(before, decision))
	if err != nil {
		return nil, err
	}
	return run.report, r.commit(ctx, tx, run)
}

// withoutExpiredApproval is for an account that has expired since the last run.
func (r *Runner) withoutExpiredApproval(hold store.Hold, before memory, now time.Time) (store.Hold, error) {
	if hold.FirstApproval == nil {
		return hold, nil
	}
	observed, err := before.states.Observed()
	if err != nil {
		return hold, err
	}
	present, err := observed.AsOf(before.evaluated, now)
	if err != nil {
		return hold, err
	}
	return r.Approval.withoutLapsed(hold, observed, present), nil
}

// observeDecision gives the state as it was last read, with the accounts that have expired since.
func observeDecision(before memory, decision report.Decision) observation {
	seen := observation{
		State: before.observed(), time: decision.At, trigger: triggers[decision.Status],
		before: before, records: before.sources, decision: &decision,
	}
	seen.Sources = state.Observe(seen.Sources, seen.Sources, decision.At)
	return seen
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
