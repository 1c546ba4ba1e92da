package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"hash/crc32"
	"sync"
	"time"

	"github.com/gofrs/flock"
)

// Duty is something that one process at a time does. Its number is its
// advisory lock in PostgreSQL.
type Duty int32

// The duties.
const (
	Syncing Duty = 1
	Writing Duty = 3

	upgrading    Duty = 4
	firstSending Duty = 1 << 30
)

// SendingOn is the duty of delivering one channel's messages.
func SendingOn(channel string) Duty {
	return firstSending | Duty(crc32.ChecksumIEEE([]byte(channel))%uint32(firstSending))
}

func (d Duty) suffix() string {
	switch d {
	case Syncing:
		return "-syncing"
	case Writing:
		return "-writing"
	case upgrading:
		return "-upgrading"
	default:
		return fmt.Sprintf("-sending-%08x", int32(d))
	}
}

const (
	// lockClass spells "perm", to keep clear of other programs' advisory locks.
	lockClass = 0x7065726d
	// A holder that has been silent for silenceLimit loses its session, and so
	// its locks. It gives up by itself before that.
	heartbeat    = 2 * time.Second
	answerLimit  = 4 * time.Second
	silenceLimit = "8s"
)

// ErrTaken means that another process has the duty.
var ErrTaken = errors.New("another process is doing this")

// TryDuty runs do unless another process has the duty. The lock goes with the
// process, and do's context ends if it is lost.
func (s *Store) TryDuty(ctx context.Context, duty Duty, do func(context.Context) error) error {
	if s.postgres {
		return s.tryAdvisory(ctx, duty, do)
	}
	lock := flock.New(s.name + duty.suffix())
	locked, err := lock.TryLock()
	shareOwner(lock.Path(), s.name)
	if err != nil {
		return s.explain(err)
	}
	if !locked {
		return ErrTaken
	}
	defer func() { _ = lock.Unlock() }()
	return do(ctx)
}

// AwaitDuty is TryDuty that waits for its turn.
func (s *Store) AwaitDuty(ctx context.Context, duty Duty, do func(context.Context) error) error {
	for {
		err := s.TryDuty(ctx, duty, do)
		if !errors.Is(err, ErrTaken) {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(200 * time.Millisecond):
		}
	}
}

func (s *Store) tryAdvisory(ctx context.Context, duty Duty, do func(context.Context) error) error {
	brief, cancel := context.WithTimeout(ctx, answerLimit)
	defer cancel()
	conn, err := s.db.Conn(brief)
	if err != nil {
		return s.explain(err)
	}
	var locked bool
	err = conn.QueryRowContext(brief, `SELECT pg_try_advisory_lock($1, $2)`, lockClass, int32(duty)).Scan(&locked)
	if err == nil && !locked {
		return errors.Join(ErrTaken, conn.Close())
	}
	// Discarding the connection ends its session, which frees the lock.
	defer func() { _ = conn.Raw(func(any) error { return driver.ErrBadConn }) }()
	if err == nil {
		_, err = conn.ExecContext(brief, `SET idle_session_timeout = '`+silenceLimit+`'`)
	}
	if err != nil {
		return s.explain(err)
	}
	ctx, stop := keepAlive(ctx, conn.PingContext)
	defer stop()
	return do(ctx)
}

// keepAlive pings until stop is called. The context that it gives ends when a ping fails.
func keepAlive(parent context.Context, ping func(context.Context) error) (ctx context.Context, stop func()) {
	ctx, lose := context.WithCancelCause(parent)
	stopped := make(chan struct{})
	var pinging sync.WaitGroup
	pinging.Go(func() {
		for ctx.Err() == nil {
			select {
			case <-stopped:
				return
			case <-time.After(heartbeat):
			}
			brief, cancel := context.WithTimeout(ctx, answerLimit)
			if err := ping(brief); err != nil {
				lose(errors.New("the connection to PostgreSQL was lost"))
			}
			cancel()
		}
	})
	return ctx, func() {
		close(stopped)
		pinging.Wait()
		lose(nil)
	}
}
