package store

import (
	"context"
	"fmt"
	"slices"
	"time"

	"permsync/directory"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

// ViewAt gives the accepted state as it answered at a time. If that is zero, it
// gives the present, with what is kept out of it. Accounts that expired since
// the run before count as expired.
func (s *Store) ViewAt(ctx context.Context, at, now time.Time) (ledger.View, error) {
	return View(ctx, s, func(tx *Tx) (ledger.View, error) { return tx.ViewAt(at, now) })
}

// ViewAt is that of the store, within a transaction.
func (tx *Tx) ViewAt(at, now time.Time) (ledger.View, error) {
	stored := tx.State()
	if stored == nil {
		return ledger.View{}, ErrNoState
	}
	if at.IsZero() || !at.Before(now) {
		view, err := tx.Present(now)
		view.Backlog = tx.backlog(stored)
		return view, err
	}
	past, evaluated, err := tx.rewind(stored.Accepted, at)
	if err != nil {
		return ledger.View{}, err
	}
	past, err = past.AsOf(fromMillis(evaluated), at)
	return ledger.Whole(past), err
}

// ChangedSince reports whether a run has changed the state after a time.
func (tx *Tx) ChangedSince(at time.Time) bool {
	return tx.row(`SELECT run FROM journal WHERE at > $1 LIMIT 1`, []any{at.UnixMilli()}, new(int64))
}

// Leaver is an account that was deleted.
type Leaver struct {
	Ref state.Ref
	Was *directory.Principal
}

// LeaversAfter lists the accounts that the runs after one have deleted, and gives the last run that it looked at.
func (tx *Tx) LeaversAfter(run report.RunID) (leavers []Leaver, last report.RunID) {
	var blob []byte
	last = run
	tx.rows(`SELECT run, changes FROM journal WHERE run > $1 ORDER BY run`, []any{run}, func() error {
		changes, err := decodeChanges(blob)
		for _, c := range changes {
			if c.Deletes() && c.Was.Kind.IsAccount() && c.Was.Traits&directory.StandIn == 0 {
				leavers = append(leavers, Leaver{c.Ref(), c.Was})
			}
		}
		return err
	}, &last, &blob)
	return leavers, last
}

// Present is ViewAt for the present, without the writes that are due.
func (tx *Tx) Present(now time.Time) (ledger.View, error) {
	state := tx.State()
	if state == nil {
		return ledger.View{}, ErrNoState
	}
	return state.KeptOut.At(tx.EvaluatedAt(), now)
}

// WorldAt is ViewAt without what is kept out.
func (s *Store) WorldAt(ctx context.Context, at, now time.Time) (*model.World, error) {
	view, err := s.ViewAt(ctx, at, now)
	return view.World, err
}

func (tx *Tx) rewind(w *model.World, at time.Time) (past *model.World, evaluatedAt int64, err error) {
	if at.UnixMilli() < tx.head.historyFrom {
		begins := tx.HistoryFrom().Local().Format(time.RFC3339)
		return nil, 0, notFound(fmt.Sprintf("the history begins at %s; nothing is known of %s", begins, at.Format(time.RFC3339)))
	}
	var run int64
	tx.row(`SELECT coalesce(max(run), (SELECT min(run) FROM journal)) FROM journal WHERE at <= $1`, []any{at.UnixMilli()}, &run)
	tx.row(`SELECT coalesce(max(at), 0) FROM runs WHERE at <= $1`, []any{at.UnixMilli()}, &evaluatedAt)
	undo := tx.journalAfter(run)
	if len(undo) == 0 {
		return w, evaluatedAt, nil
	}
	slices.Reverse(undo)
	for i, c := range undo {
		undo[i] = c.Reversed()
	}
	past, err = model.Compile(w.State.Apply(undo))
	return past, evaluatedAt, err
}
