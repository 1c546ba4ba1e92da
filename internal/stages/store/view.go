package store

import (
	"cmp"
	"context"
	"time"

	"permsync/internal/stages/ledger"
)

// ViewAt gives what answers came from at a time, or come from now if that is zero. A later time
// gives the present too, but with the accounts that will have expired by then.
func (s *Store) ViewAt(ctx context.Context, at, now time.Time) (ledger.View, error) {
	return View(ctx, s, func(tx *Tx) (ledger.View, error) { return tx.ViewAt(at, now) })
}

// ViewAt is [Store.ViewAt] within a transaction.
func (tx *Tx) ViewAt(at, now time.Time) (ledger.View, error) {
	stored := tx.State()
	if stored == nil {
		return ledger.View{}, ErrNoState
	}
	if !at.IsZero() && at.Before(now) {
		return tx.pastView(stored, at)
	}
	known := tx.beside(stored)
	view, err := known.states.At(tx.EvaluatedAt(), cmp.Or(at, now))
	view.Lag = known.lag
	view.Lag.IsAhead = at.After(now)
	return view, err
}

// States gives the three states as they are stored, or nil before the baseline.
func (tx *Tx) States() *ledger.States {
	stored := tx.State()
	if stored == nil {
		return nil
	}
	return tx.beside(stored).states
}

// beside is what the view of the present has beside the state. Only a run or a write alters it.
type beside struct {
	lastRun, membersStamp int64
	states                *ledger.States
	lag                   ledger.Lag
}

// beside is kept in memory, since every answer needs it.
func (tx *Tx) beside(stored *Revision) *beside {
	known := stored.beside.Load()
	hasSameWrites := known != nil && known.membersStamp == tx.head.membersStamp && !tx.membersChanged
	if hasSameWrites && known.lastRun == tx.head.lastRun {
		return known
	}
	fresh := &beside{lastRun: tx.head.lastRun, membersStamp: tx.head.membersStamp, lag: tx.Lag()}
	if hasSameWrites {
		fresh.states = known.states
	} else {
		fresh.states = stored.KeptOut.With(tx.UnsettledWrites())
	}
	if tx.err == nil && !tx.hasWritten {
		stored.beside.Store(fresh)
	}
	return fresh
}

// Lag says why the present may differ from the directories, without loading the state.
func (tx *Tx) Lag() ledger.Lag {
	lag := ledger.Lag{OpenHolds: len(tx.OpenHoldIDs()), KeepsUnheld: tx.KeepsUnheldChanges()}
	lag.Stale, lag.Verified = tx.sourcesAt(time.Time{})
	return lag
}

// ChangedSince reports whether a run or a write has changed any of the states after a time.
func (tx *Tx) ChangedSince(at time.Time) bool {
	const query = `SELECT at FROM journal WHERE at > $1 UNION ALL SELECT until FROM earlier WHERE until > $1 LIMIT 1`
	return tx.row(query, []any{at.UnixMilli()}, new(int64))
}

// IsUncorrected says that an earlier release has written the state, and no run has told yet which answers this one corrects.
func (tx *Tx) IsUncorrected() bool { return tx.head.uncorrected != 0 }

// MarkCorrected notes that a run has.
func (tx *Tx) MarkCorrected() { tx.exec(`UPDATE head SET uncorrected = 0`) }
