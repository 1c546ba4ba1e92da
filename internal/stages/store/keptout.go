package store

import "permsync/internal/words/report"

// KeptOut is what stays out of the answers without being in an open hold.
type KeptOut struct {
	// Waiting counts the changes that wait, and FirstWaiting words a few of them.
	Waiting      int
	FirstWaiting []string
	// Rejections say what each rejected hold still keeps out.
	Rejections []report.Rejection
}

// KeptOut loads the state only if a change waits or is rejected.
func (tx *Tx) KeptOut() KeptOut {
	kept := KeptOut{Rejections: tx.DueWrites().WithRejections([]report.Rejection{})}
	if tx.KeepsUnheldChanges() && tx.State() != nil {
		states := tx.States()
		rejections, err := states.Rejections()
		tx.fail(err)
		kept = KeptOut{states.Waiting(), states.FirstWaiting(), rejections}
	}
	tx.AddDecisions(kept.Rejections)
	return kept
}

// KeepsUnheldChanges reports whether any change waits or is rejected, without loading the state.
func (tx *Tx) KeepsUnheldChanges() bool {
	const unknown = -1
	var unheld int64
	found := tx.row(`SELECT unheld FROM ledger`, nil, &unheld)
	if !found || unheld != unknown {
		return unheld > 0
	}
	state := tx.State()
	return state != nil && countUnheld(state.Ledger) > 0
}

// AddDecisions completes rejections from the records of their holds.
func (tx *Tx) AddDecisions(rejections []report.Rejection) {
	for i, rejection := range rejections {
		if outline, err := tx.HoldOutline(rejection.Hold); err == nil {
			rejections[i].Match = outline.Match
			rejections[i].Decision = outline.Decision
		}
	}
}
