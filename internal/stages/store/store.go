// Package store keeps the state in SQLite or PostgreSQL: a checkpoint of the
// accepted state, a journal of its changes, and the records of runs and holds.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// ErrNoState means that no run has taken a baseline yet.
var ErrNoState = errors.New("there is no state yet; run `permsync resync` first")

// ErrNotFound matches the errors for a run, hold or time that the store does not have.
var ErrNotFound = errors.New("not found")

type notFound string

func (e notFound) Error() string      { return string(e) }
func (notFound) Is(target error) bool { return target == ErrNotFound }

// Store is an open state. It is safe for concurrent use, also by several processes.
type Store struct {
	db       *sql.DB
	postgres bool
	// name is the location without any password.
	name string

	cached atomic.Pointer[Revision]
	// committing is the state that this process is about to commit.
	committing atomic.Pointer[Revision]
	loading    sync.Mutex
	leavers    leavers
	// writing queues this process's writers.
	writing chan struct{}
}

// Mode says what an open may do.
type Mode int

// The modes. Existing fails with ErrNoState where Create would make a store.
const (
	Existing Mode = iota
	Create
)

// IsPostgres tells a PostgreSQL URL from a file's path.
func IsPostgres(location string) bool {
	return strings.HasPrefix(location, "postgres://") || strings.HasPrefix(location, "postgresql://")
}

// Open opens a SQLite file or a postgres:// URL, and migrates an older format.
func Open(ctx context.Context, location string, mode Mode) (*Store, error) {
	s := &Store{postgres: IsPostgres(location), name: location, writing: make(chan struct{}, 1)}
	open := s.openSQLite
	if s.postgres {
		open = s.openPostgres
	}
	if err := open(ctx, location, mode); err != nil {
		return nil, s.explain(err)
	}
	version, err := s.version(ctx)
	switch {
	case err != nil:
	case version == 0 && !s.postgres:
		err = errNotOurs
	case version == 0 && mode == Existing:
		err = ErrNoState
	case version < len(migrations):
		err = s.upgrade(ctx)
	}
	if err != nil {
		return nil, errors.Join(s.explain(err), s.db.Close())
	}
	return s, nil
}

// Close releases the database.
func (s *Store) Close() error { return s.db.Close() }

// Name says where the state is, without any password.
func (s *Store) Name() string { return s.name }

// storeError marks an error that already names the state.
type storeError struct{ error }

func (e storeError) Unwrap() error { return e.error }

func (s *Store) explain(err error) error {
	if err == nil || errors.Is(err, ErrNoState) || errors.Is(err, ErrNotFound) || errors.As(err, new(storeError)) {
		return err
	}
	return storeError{fmt.Errorf("state %s: %w%s", s.name, err, advice(err))}
}

// keepConnections lets a burst of questions reuse them, since opening one costs as much as many answers.
func keepConnections(db *sql.DB) {
	const most = 16
	db.SetMaxOpenConns(most)
	db.SetMaxIdleConns(most)
	db.SetConnMaxIdleTime(time.Minute)
}
