package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"
	"weak"

	"permsync/internal/core/model"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/writes"
)

// ViewAt gives the accepted state as it answered at a time. If that is zero, it gives the present, with what is
// kept out of it. A later time gives the present too, but with the accounts that will have expired by then.
func (s *Store) ViewAt(ctx context.Context, at, now time.Time) (ledger.View, error) {
	return View(ctx, s, func(tx *Tx) (ledger.View, error) { return tx.ViewAt(at, now) })
}

// ViewAt is [Store.ViewAt] within a transaction.
func (tx *Tx) ViewAt(at, now time.Time) (ledger.View, error) {
	stored := tx.State()
	if stored == nil {
		return ledger.View{}, ErrNoState
	}
	if at.IsZero() || !at.Before(now) {
		view, err := tx.Present(cmp.Or(at, now))
		known := tx.beside(stored)
		view.Backlog, view.Lag = known.backlog, known.lag
		view.Lag.IsAhead = at.After(now)
		return view, err
	}
	past, evaluated, err := tx.rewind(stored, at)
	if err != nil {
		return ledger.View{}, err
	}
	past, err = past.AsOf(fromMillis(evaluated), at)
	return ledger.Whole(past), err
}

// beside is what the view of the present has beside the state. Only a run or a write alters it.
type beside struct {
	lastRun, membersStamp int64
	backlog               *writes.Backlog
	lag                   ledger.Lag
}

// beside is kept in memory, since every answer needs it.
func (tx *Tx) beside(stored *Revision) *beside {
	if known := stored.beside.Load(); known != nil && known.lastRun == tx.head.lastRun && known.membersStamp == tx.head.membersStamp {
		return known
	}
	records := tx.DueWrites()
	if len(records) > 0 {
		records = tx.ServerMembers()
	}
	fresh := &beside{tx.head.lastRun, tx.head.membersStamp, writes.NewBacklog(stored.Accepted, records), tx.Lag()}
	if tx.err == nil && !tx.isWriting {
		stored.beside.Store(fresh)
	}
	return fresh
}

// Lag says why the present may differ from the directories, without loading the state.
func (tx *Tx) Lag() ledger.Lag {
	lag := ledger.Lag{OpenHolds: len(tx.OpenHoldIDs()), KeepsUnheld: tx.KeepsUnheldChanges()}
	for name, source := range tx.Sources() {
		if source.Error != "" {
			lag.Stale = append(lag.Stale, name)
		}
	}
	slices.Sort(lag.Stale)
	return lag
}

// ChangedSince reports whether a run has changed the state after a time.
func (tx *Tx) ChangedSince(at time.Time) bool {
	return tx.row(`SELECT run FROM journal WHERE at > $1 LIMIT 1`, []any{at.UnixMilli()}, new(int64))
}

// Present is ViewAt for the present, without the writes that are due.
func (tx *Tx) Present(now time.Time) (ledger.View, error) {
	state := tx.State()
	if state == nil {
		return ledger.View{}, ErrNoState
	}
	return state.KeptOut.At(tx.EvaluatedAt(), now)
}

// pastWorld is the world after one run. It is remembered only for as long as something else uses it.
type pastWorld struct {
	run   int64
	world weak.Pointer[model.World]
}

func (tx *Tx) rewind(stored *Revision, at time.Time) (past *model.World, evaluatedAt int64, err error) {
	if at.UnixMilli() < tx.head.historyFrom {
		begins := tx.HistoryFrom().Local().Format(time.RFC3339)
		return nil, 0, notFound(fmt.Sprintf("the history begins at %s; nothing is known of %s", begins, at.Format(time.RFC3339)))
	}
	var run int64
	tx.row(`SELECT coalesce(max(run), (SELECT min(run) FROM journal)) FROM journal WHERE at <= $1`, []any{at.UnixMilli()}, &run)
	tx.row(`SELECT coalesce(max(at), 0) FROM runs WHERE at <= $1`, []any{at.UnixMilli()}, &evaluatedAt)
	if known := stored.past.Load(); known != nil && known.run == run {
		if past = known.world.Value(); past != nil {
			return past, evaluatedAt, nil
		}
	}
	undo := tx.journalAfter(run)
	if len(undo) == 0 {
		return stored.Accepted, evaluatedAt, nil
	}
	slices.Reverse(undo)
	for i, c := range undo {
		undo[i] = c.Reversed()
	}
	past, err = model.Compile(stored.Accepted.State.Apply(undo))
	if err == nil && tx.err == nil {
		stored.past.Store(&pastWorld{run, weak.Make(past)})
	}
	return past, evaluatedAt, err
}
