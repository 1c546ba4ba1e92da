package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"
)

// maxWriterWait is how long a writer waits for another to finish.
const maxWriterWait = 10 * time.Minute

var errNotOurs = errors.New("this file is empty or is not a permsync state")

func connectSQLite(path string) (*sql.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	settings := url.Values{
		"mode":    {"rw"},
		"_txlock": {"immediate"},
		"_pragma": {"busy_timeout(1000)", "synchronous(FULL)", "journal_size_limit(4194304)"},
	}
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: settings.Encode()}
	db, err := sql.Open("sqlite", address.String())
	if err == nil {
		keepConnections(db)
	}
	return db, err
}

func (s *Store) openSQLite(ctx context.Context, path string, mode Mode) error {
	_, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		if mode == Existing {
			return ErrNoState
		}
		err = createFile(ctx, path, func(draft string) error { return initSQLite(ctx, draft) })
		if errors.Is(err, fs.ErrExist) {
			err = nil // another process was quicker
		}
	}
	if err != nil {
		return err
	}
	s.db, err = connectSQLite(path)
	if err != nil {
		return err
	}
	// Recovering the log after a crash keeps others out for a moment.
	err = whileBusy(ctx, func() error { return s.db.PingContext(ctx) })
	if err != nil {
		return errors.Join(err, s.db.Close())
	}
	return nil
}

func initSQLite(ctx context.Context, path string) error {
	db, err := connectSQLite(path)
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, `PRAGMA page_size = 16384; PRAGMA journal_mode = WAL`)
	draft := &Store{db: db}
	return errors.Join(err, draft.migrate(ctx), db.Close())
}

// createFile has fill write a private draft, and then gives it its name. So a
// state file that exists is always whole, and an empty one is known to be
// damaged. It never replaces a file.
func createFile(ctx context.Context, path string, fill func(draft string) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return err
	}
	draft, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".new-*")
	if err != nil {
		return err
	}
	discard := func() {
		for _, suffix := range []string{"", "-wal", "-shm"} {
			_ = os.Remove(draft.Name() + suffix)
		}
	}
	defer discard()
	// A process that is stopped does not wait for fill to return.
	stopWatching := context.AfterFunc(ctx, discard)
	defer stopWatching()
	if err := errors.Join(fill(draft.Name()), draft.Sync(), draft.Close()); err != nil {
		return err
	}
	err = os.Link(draft.Name(), path)
	if err == nil {
		return nil
	}
	if _, absent := os.Stat(path); absent != nil {
		return os.Rename(draft.Name(), path) // a file system without links
	}
	return err
}

func (s *Store) beginWrite(ctx context.Context) (tx *sql.Tx, err error) {
	err = whileBusy(ctx, func() error {
		tx, err = s.db.BeginTx(ctx, nil)
		return err
	})
	return tx, err
}

// whileBusy waits in short turns, since SQLite's own wait ignores the context.
func whileBusy(ctx context.Context, try func() error) error {
	started := time.Now()
	for {
		err := try()
		if sqliteCode(err) != codes.SQLITE_BUSY || ctx.Err() != nil {
			return err
		}
		if time.Since(started) > maxWriterWait {
			return fmt.Errorf("another permsync has been writing for over %s; let it finish, or stop it", maxWriterWait)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

func sqliteCode(err error) int {
	if failure, found := errors.AsType[*sqlite.Error](err); found {
		return failure.Code() & 0xff
	}
	return 0
}

func advice(err error) string {
	code := sqliteCode(err)
	switch {
	case code == codes.SQLITE_CORRUPT, code == codes.SQLITE_NOTADB, errors.Is(err, errBadBlob), errors.Is(err, errNotOurs):
		return ". The state is damaged and was left as it is. Restore a backup, or move it away and run resync for a new baseline"
	case code == codes.SQLITE_FULL, code == codes.SQLITE_IOERR, errors.Is(err, syscall.ENOSPC):
		return ". The disk is full or failing; nothing was changed. Free some space and run again"
	case code == codes.SQLITE_CANTOPEN, code == codes.SQLITE_READONLY, errors.Is(err, fs.ErrPermission):
		return ". This user needs to write to the file and its folder; run as the user that owns them"
	}
	return ""
}
