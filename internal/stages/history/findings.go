package history

import (
	"context"
	"strings"
	"time"

	"permsync/internal/stages/audit"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
)

// Findings audits the accepted state as it was at a time, or as it is if that is zero.
func Findings(ctx context.Context, s *store.Store, at time.Time, prices audit.Prices) (*audit.Result, error) {
	now := time.Now()
	var behind []string
	view, err := store.View(ctx, s, func(tx *store.Tx) (ledger.View, error) {
		if at.IsZero() || !at.Before(now) {
			at, behind = now, Behind(tx)
		}
		return tx.ViewAt(at, now)
	})
	if err != nil {
		return nil, err
	}
	result := audit.Audit(view.World, at, prices)
	result.Caveat = strings.Join(behind, "; ")
	return result, nil
}
