package store

import (
	"context"
	"database/sql"
	"errors"
	"sync"

	"permsync/internal/core/state"
)

// Tx is a transaction. Its first error sticks: later calls do nothing, and the
// transaction fails with it.
type Tx struct {
	ctx   context.Context
	tx    *sql.Tx
	store *Store
	err   error
	head  head
	saved *Revision
	// hasWritten says that what it reads may never be committed.
	hasWritten bool
	// renamed gives the new names of the sources that the checkpoint has under their old ones.
	renamed        state.Renames
	membersChanged bool
	// busy keeps a heartbeat from cutting into a statement.
	busy sync.Mutex
}

// head is the one row of the table of that name. The schema says what each column is.
type head struct {
	lastRun, revision, stamp      int64
	evaluatedAt, age, historyFrom int64
	digestedRun, digestedAt       int64
	membersStamp, enforcedFrom    int64
	uncorrected                   int
	policyError                   string
}

// Read runs look in a consistent view. It never waits for a writer.
func (s *Store) Read(ctx context.Context, look func(*Tx) error) error {
	options := &sql.TxOptions{ReadOnly: true}
	if s.postgres {
		options.Isolation = sql.LevelRepeatableRead
	}
	raw, err := s.db.BeginTx(ctx, options)
	if err != nil {
		return s.explain(err)
	}
	defer func() { _ = raw.Rollback() }()
	tx := &Tx{ctx: ctx, tx: raw, store: s}
	return tx.run("", look)
}

// Write runs edit as the only writer, and commits all of it or nothing.
func (s *Store) Write(ctx context.Context, edit func(*Tx) error) error {
	select {
	case s.writing <- struct{}{}:
		defer func() { <-s.writing }()
	case <-ctx.Done():
		return ctx.Err()
	}
	ctx, abandon := context.WithCancel(ctx)
	defer abandon()
	raw, err := s.beginWrite(ctx)
	if err != nil {
		return s.explain(err)
	}
	defer func() { _ = raw.Rollback() }()
	tx := &Tx{ctx: ctx, tx: raw, store: s}
	if s.postgres {
		err = tx.runWatched(edit, abandon)
	} else {
		err = tx.run("", edit)
	}
	if err != nil {
		return err
	}
	s.committing.Store(tx.saved)
	defer s.committing.Store(nil)
	if err := raw.Commit(); err != nil {
		return s.explain(err)
	}
	if tx.saved != nil {
		s.cached.Store(tx.saved)
	}
	return nil
}

func (tx *Tx) run(lock string, use func(*Tx) error) error {
	h := &tx.head
	const query = `SELECT last_run, revision, stamp, evaluated_at, age, history_from,
		digested_run, digested_at, members_stamp, enforced_from, uncorrected, policy_error FROM head`
	found := tx.row(query+lock, nil, &h.lastRun, &h.revision, &h.stamp, &h.evaluatedAt, &h.age, &h.historyFrom,
		&h.digestedRun, &h.digestedAt, &h.membersStamp, &h.enforcedFrom, &h.uncorrected, &h.policyError)
	if !found {
		tx.fail(errBadBlob)
		return tx.store.explain(tx.err)
	}
	err := use(tx)
	if tx.err != nil {
		return tx.store.explain(tx.err)
	}
	return err
}

func (tx *Tx) fail(err error) {
	if tx.err == nil {
		tx.err = err
	}
}

func (tx *Tx) exec(query string, args ...any) (rows int64) {
	if tx.err != nil {
		return 0
	}
	tx.busy.Lock()
	defer tx.busy.Unlock()
	tx.hasWritten = true
	result, err := tx.tx.ExecContext(tx.ctx, query, args...)
	if err == nil {
		rows, err = result.RowsAffected()
	}
	tx.fail(err)
	return rows
}

// row scans one row, and reports whether there was one.
func (tx *Tx) row(query string, args []any, into ...any) bool {
	if tx.err != nil {
		return false
	}
	tx.busy.Lock()
	defer tx.busy.Unlock()
	err := tx.tx.QueryRowContext(tx.ctx, query, args...).Scan(into...)
	if !errors.Is(err, sql.ErrNoRows) {
		tx.fail(err)
	}
	return err == nil
}

// rows scans each row into the same places, and calls take after each.
func (tx *Tx) rows(query string, args []any, take func() error, into ...any) {
	if tx.err != nil {
		return
	}
	tx.busy.Lock()
	defer tx.busy.Unlock()
	rows, err := tx.tx.QueryContext(tx.ctx, query, args...)
	if err != nil {
		tx.fail(err)
		return
	}
	defer rows.Close()
	for tx.err == nil && rows.Next() {
		tx.fail(rows.Scan(into...))
		if tx.err == nil {
			tx.fail(take())
		}
	}
	tx.fail(rows.Err())
}

// View gives what look makes of a consistent view of the store.
func View[T any](ctx context.Context, s *Store, look func(*Tx) (T, error)) (result T, err error) {
	err = s.Read(ctx, func(tx *Tx) error {
		result, err = look(tx)
		return err
	})
	return result, err
}
