package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
)

// Verify reads all that answers depend on, and has SQLite check its own pages.
func (s *Store) Verify(ctx context.Context) error {
	return s.Read(ctx, func(tx *Tx) error {
		verdict := "ok"
		if !s.postgres {
			tx.row(`PRAGMA quick_check(1)`, nil, &verdict)
		}
		if verdict != "ok" {
			tx.fail(fmt.Errorf("%w: %s", errBadBlob, verdict))
		}
		if tx.head.revision != 0 {
			tx.load(nil)
		}
		var oldest int64
		tx.row(`SELECT coalesce(min(run), 0) FROM journal`, nil, &oldest)
		tx.journalAfter(oldest)
		tx.Sources()
		tx.OpenHolds()
		return nil
	})
}

// CopyTo copies one moment of the state into a new SQLite file, or into a
// PostgreSQL database that holds no runs. Writers carry on meanwhile.
func (s *Store) CopyTo(ctx context.Context, location string) error {
	if IsPostgres(location) {
		return s.fill(ctx, location)
	}
	err := createFile(ctx, location, func(draft string) error {
		if err := initSQLite(ctx, draft); err != nil {
			return err
		}
		return s.fill(ctx, draft)
	})
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already, and is never overwritten; choose another name", location)
	}
	return err
}

// fill copies the state into an empty store, and verifies the copy.
func (s *Store) fill(ctx context.Context, location string) error {
	target, err := Open(ctx, location, Create)
	if err != nil {
		return err
	}
	err = s.Read(ctx, func(from *Tx) error { return target.Write(ctx, from.copyInto) })
	if err == nil && !IsPostgres(location) {
		err = target.Write(ctx, markAsBackup)
	}
	if err == nil {
		err = target.Verify(ctx)
	}
	return errors.Join(err, target.Close())
}

// markAsBackup keeps a restored state from writing to a server before it has caught up.
func markAsBackup(tx *Tx) error {
	for name, source := range tx.Sources() {
		source.Restored = true
		tx.putSource(name, source)
	}
	return nil
}

func (tx *Tx) copyInto(to *Tx) error {
	if to.head.lastRun != 0 {
		return fmt.Errorf("%s already holds a state, which is never overwritten; use an empty database", to.store.name)
	}
	to.exec(`DELETE FROM head`)
	for _, table := range tables {
		if err := tx.copyTable(to, table); err != nil {
			tx.fail(err)
			return err
		}
	}
	return nil
}

func (tx *Tx) copyTable(to *Tx, table string) error {
	rows, err := tx.tx.QueryContext(tx.ctx, `SELECT * FROM `+table)
	if err != nil {
		return err
	}
	defer rows.Close()
	columns, err := rows.Columns()
	if err != nil {
		return err
	}
	values := make([]any, len(columns))
	places := make([]any, len(columns))
	marks := make([]string, len(columns))
	for i := range columns {
		places[i] = &values[i]
		marks[i] = fmt.Sprint("$", i+1)
	}
	insert := `INSERT INTO ` + table + ` VALUES (` + strings.Join(marks, ", ") + `)`
	for rows.Next() {
		if err := rows.Scan(places...); err != nil {
			return err
		}
		to.exec(insert, values...)
	}
	return rows.Err()
}
