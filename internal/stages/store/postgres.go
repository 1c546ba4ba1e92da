package store

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"permsync/internal/base/loopback"
)

// parsePostgres verifies a server on another machine, unless sslmode says
// otherwise. The driver's own default takes any certificate, or none.
func parsePostgres(address string) (*pgx.ConnConfig, error) {
	config, err := pgx.ParseConfig(address)
	if err != nil {
		return nil, err
	}
	_, query, hasQuery := strings.Cut(address, "?")
	given, _ := url.ParseQuery(query)
	modeIsSet := given.Has("sslmode") || os.Getenv("PGSSLMODE") != ""
	if modeIsSet || !hasRemoteHost(config) {
		return config, nil
	}
	separator := "?"
	if hasQuery {
		separator = "&"
	}
	return pgx.ParseConfig(address + separator + "sslmode=verify-full")
}

func hasRemoteHost(config *pgx.ConnConfig) bool {
	isRemote := func(host string) bool { return !strings.HasPrefix(host, "/") && !loopback.Is(host) }
	if isRemote(config.Host) {
		return true
	}
	return slices.ContainsFunc(config.Fallbacks, func(f *pgconn.FallbackConfig) bool { return isRemote(f.Host) })
}

func (s *Store) openPostgres(ctx context.Context, address string, _ Mode) error {
	s.name = "in PostgreSQL"
	config, err := parsePostgres(address)
	if err != nil {
		// The parser's own message can repeat the password.
		return errors.New("the URL is not valid; write postgres://user@host/database, with the password in PGPASSWORD or PGPASSFILE")
	}
	s.name = fmt.Sprintf("postgres://%s:%d/%s", config.Host, config.Port, config.Database)
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = 10 * time.Second
	}
	s.db = stdlib.OpenDB(*config)
	keepConnections(s.db)
	if err := s.db.PingContext(ctx); err != nil {
		return errors.Join(err, s.db.Close())
	}
	return nil
}

// runWatched locks the head for a write. If this process or its connection
// hangs, the server ends the transaction, so that others can go on.
func (tx *Tx) runWatched(edit func(*Tx) error, abandon func()) error {
	tx.exec(`SET LOCAL idle_in_transaction_session_timeout = '` + silenceLimit + `'`)
	tx.hasWritten = false // That was only a setting.
	alive, stop := keepAlive(tx.ctx, func(ctx context.Context) error {
		idle := tx.busy.TryLock()
		if !idle {
			return nil
		}
		defer tx.busy.Unlock()
		_, err := tx.tx.ExecContext(ctx, `SELECT 1`)
		return err
	})
	defer stop()
	stopWatching := context.AfterFunc(alive, abandon)
	defer stopWatching()
	return tx.run(" FOR UPDATE", edit)
}
