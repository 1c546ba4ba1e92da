package ledger

import "permsync/internal/core/state"

// Waiting gives the changes that are neither held nor rejected.
//
// Deprecated: Use [Ledger.Under] with the zero standing.
func (l Ledger) Waiting() []state.Change {
	return l.Changes(func(p Pending) bool { return p.Hold == 0 && !p.Rejected })
}
