package guard

import (
	"fmt"
	"slices"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// Judge decides what becomes of the differences between the accepted and the observed state.
//
// Deprecated: Use [Limits.Weigh].
func (l Limits) Judge(accepted *model.World, observed state.State, ledger Ledger) (*Outcome, error) {
	return l.Weigh(Request{Accepted: accepted, Observed: observed, Ledger: ledger})
}

// Decide approves or rejects an open hold. Nothing else takes effect with it.
//
// Deprecated: Use [Limits.Weigh], with a Decision in the request.
func (l Limits) Decide(accepted *model.World, ledger Ledger, id report.HoldID, approve bool) (*Outcome, error) {
	if !slices.Contains(ledger.Open(), id) {
		return nil, fmt.Errorf("hold %d is not open", id)
	}
	decision := &report.Decision{Hold: id, Status: report.Rejected}
	if approve {
		decision.Status = report.Approved
	}
	return l.Weigh(Request{Accepted: accepted, Observed: accepted.State.ApplyEach(ledger.All()), Ledger: ledger, Decision: decision})
}
