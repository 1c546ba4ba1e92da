package store

import (
	"context"
	"database/sql"
	"fmt"
	"strings"

	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/database"
	"github.com/pressly/goose/v3/lock"
)

const versionTable = "format_version"

// migrations are never edited once released; a change is a new item. The
// format version is their number. Times are Unix milliseconds.
var migrations = []string{`
CREATE TABLE head (
	id           INTEGER PRIMARY KEY CHECK (id = 1),
	last_run     BIGINT NOT NULL,
	revision     BIGINT NOT NULL, -- the last run that changed the state; 0 before the baseline
	stamp        BIGINT NOT NULL, -- tells apart equal revisions of a state that was restored
	evaluated_at BIGINT NOT NULL, -- when expiry was last looked at
	age          BIGINT NOT NULL, -- time as retention counts it, with jumps of the clock left out
	history_from BIGINT NOT NULL,
	digested_run BIGINT NOT NULL,
	digested_at  BIGINT NOT NULL,
	policy_error TEXT NOT NULL
);
INSERT INTO head VALUES (1, 0, 0, 0, 0, 0, 0, 0, 0, '');
CREATE TABLE checkpoint (part BIGINT PRIMARY KEY, run BIGINT NOT NULL, size BIGINT NOT NULL, state BLOB NOT NULL);
CREATE TABLE ledger (run BIGINT PRIMARY KEY, pending BLOB NOT NULL);
CREATE TABLE journal (
	run BIGINT PRIMARY KEY, previous BIGINT NOT NULL, at BIGINT NOT NULL, age BIGINT NOT NULL, stamp BIGINT NOT NULL, changes BLOB NOT NULL
);
CREATE TABLE runs (
	id BIGINT PRIMARY KEY, at BIGINT NOT NULL, age BIGINT NOT NULL, started_by TEXT NOT NULL, status TEXT NOT NULL,
	gained BIGINT NOT NULL, lost BIGINT NOT NULL, -- what took effect
	hold BIGINT NOT NULL, eventful INTEGER NOT NULL, verdict TEXT NOT NULL, report BLOB NOT NULL
);
CREATE INDEX runs_eventful ON runs (eventful, id);
CREATE INDEX runs_age ON runs (age);
CREATE TABLE holds (id BIGINT PRIMARY KEY, status TEXT NOT NULL, age BIGINT NOT NULL, report BLOB NOT NULL);
CREATE TABLE sources (name TEXT PRIMARY KEY, record TEXT NOT NULL);
CREATE TABLE outbox (
	id TEXT PRIMARY KEY, channel TEXT NOT NULL, created_at BIGINT NOT NULL, due_at BIGINT NOT NULL,
	attempts BIGINT NOT NULL, last_error TEXT NOT NULL, payload BLOB NOT NULL
);
CREATE TABLE server_members (
	group_key TEXT NOT NULL, member TEXT NOT NULL, queued INTEGER NOT NULL, record TEXT NOT NULL,
	PRIMARY KEY (group_key, member)
);
CREATE INDEX server_members_queued ON server_members (queued);
CREATE TABLE sessions (digest TEXT PRIMARY KEY, account TEXT NOT NULL, seal TEXT NOT NULL, expires_at BIGINT NOT NULL)`, `
ALTER TABLE holds ADD COLUMN outline TEXT NOT NULL DEFAULT ''; -- empty until the hold is next saved
ALTER TABLE ledger ADD COLUMN unheld BIGINT NOT NULL DEFAULT -1; -- changes that wait or are rejected; -1 until it is next saved
ALTER TABLE head ADD COLUMN members_stamp BIGINT NOT NULL DEFAULT 0; -- changes with server_members
CREATE TABLE renames (
	run BIGINT NOT NULL, at BIGINT NOT NULL, old_name TEXT NOT NULL, new_name TEXT NOT NULL, PRIMARY KEY (run, old_name)
)`, `
CREATE TABLE sightings (
	fact TEXT NOT NULL, seen BIGINT NOT NULL, source TEXT NOT NULL, age BIGINT NOT NULL, record TEXT NOT NULL, PRIMARY KEY (fact, seen)
);
CREATE INDEX sightings_source ON sightings (source, seen);
CREATE INDEX sightings_age ON sightings (age);
CREATE TABLE events (id TEXT PRIMARY KEY, source TEXT NOT NULL, at BIGINT NOT NULL, record TEXT NOT NULL);
CREATE INDEX events_source ON events (source, at)`, `
-- From here on rules are stored with named fields, which older releases cannot read.
ALTER TABLE journal ADD COLUMN pending BLOB NULL; -- takes the ledger back to what it was before the run
ALTER TABLE head ADD COLUMN enforced_from BIGINT NOT NULL DEFAULT 0; -- of earlier times, only the accepted state is known
ALTER TABLE head ADD COLUMN uncorrected INTEGER NOT NULL DEFAULT 0; -- 1 until a run has told how the enforced state differs
UPDATE head SET enforced_from = evaluated_at, uncorrected = 1 WHERE revision > 0;
CREATE TABLE earlier (
	topic TEXT NOT NULL, item TEXT NOT NULL, until BIGINT NOT NULL, record TEXT NOT NULL, PRIMARY KEY (topic, item, until)
);
CREATE INDEX earlier_until ON earlier (until)`}

// conversions do, after the migration with their number, what SQL cannot.
var conversions = map[int]func(*Tx){4: (*Tx).adoptSentWrites}

// tables lists what a copy of the state must hold, which is all but the sessions.
var tables = []string{
	"head", "checkpoint", "ledger", "journal", "runs", "holds", "sources", "outbox", "server_members", "renames", "sightings", "events",
	"earlier",
}

// upgrade brings an open state to the present format. Processes that start together take turns, and
// all but the first find nothing left to do.
func (s *Store) upgrade(ctx context.Context) error {
	if s.postgres {
		return s.migrate(ctx) // which takes an advisory lock
	}
	return s.AwaitDuty(ctx, upgrading, func(ctx context.Context) error {
		// A service of the older release may be in the middle of a run.
		return whileBusy(ctx, func() error { return s.migrate(ctx) })
	})
}

func (s *Store) migrate(ctx context.Context) error {
	var steps []*goose.Migration
	for i, script := range migrations {
		if s.postgres {
			script = strings.ReplaceAll(script, " BLOB ", " BYTEA ")
		}
		up := func(ctx context.Context, tx *sql.Tx) error {
			step := &Tx{ctx: ctx, tx: tx, store: s}
			step.exec(script)
			if convert := conversions[i+1]; convert != nil {
				convert(step)
			}
			return step.err
		}
		steps = append(steps, goose.NewGoMigration(int64(i+1), &goose.GoFunc{RunTx: up}, nil))
	}
	dialect := database.DialectSQLite3
	options := []goose.ProviderOption{
		goose.WithGoMigrations(steps...),
		goose.WithDisableGlobalRegistry(true),
		goose.WithTableName(versionTable),
	}
	if s.postgres {
		locker, err := lock.NewPostgresSessionLocker(lock.WithLockTimeout(1, 300))
		if err != nil {
			return err
		}
		dialect = database.DialectPostgres
		options = append(options, goose.WithSessionLocker(locker))
	}
	provider, err := goose.NewProvider(dialect, s.db, nil, options...)
	if err != nil {
		return err
	}
	_, err = provider.Up(ctx)
	return err
}

// version gives the format version, or 0 for a database that is not yet ours.
func (s *Store) version(ctx context.Context) (version int, err error) {
	exists := `SELECT count(*) FROM sqlite_schema WHERE name = $1`
	if s.postgres {
		exists = `SELECT count(to_regclass($1))`
	}
	var versionTables int
	err = s.db.QueryRowContext(ctx, exists, versionTable).Scan(&versionTables)
	if err != nil || versionTables == 0 {
		return 0, err
	}
	if err := s.db.QueryRowContext(ctx, `SELECT coalesce(max(version_id), 0) FROM `+versionTable).Scan(&version); err != nil {
		return 0, err
	}
	if version > len(migrations) {
		const advice = "Upgrade permsync, or restore a backup"
		return 0, fmt.Errorf("it has format version %d, from a newer permsync; this one reads up to %d. %s", version, len(migrations), advice)
	}
	return version, nil
}
