package notify

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"permsync/internal/stages/store"
)

const (
	firstRetry, lastRetry = 2 * time.Second, 10 * time.Minute
	// A message is given up after this many attempts, which takes about a month.
	maxAttempts = 4500
	flushLimit  = 2 * time.Minute
)

// errBehind is for a message that waits for an earlier one.
var errBehind = errors.New("it waits behind an earlier message")

// refusedError is about the content of one message. Later ones may overtake it.
type refusedError struct{ error }

func (e refusedError) Unwrap() error { return e.error }

// Channels names the ways in which messages are sent.
func (n *Notifier) Channels() (names []string) {
	for _, c := range n.channels() {
		names = append(names, c.name())
	}
	return names
}

// Flush tries every unsent message now, each channel on its own. It waits if another process is sending.
func (n *Notifier) Flush(ctx context.Context, s *store.Store) error {
	ctx, cancel := context.WithTimeout(ctx, flushLimit)
	defer cancel()
	channels := n.channels()
	orphaned := n.FollowConfig(ctx, s)
	failures := make([]error, len(channels))
	var sending sync.WaitGroup
	for i, c := range channels {
		sending.Go(func() { failures[i] = n.deliver(ctx, s, c, time.Time{}, s.AwaitDuty) })
	}
	sending.Wait()
	return errors.Join(append(failures, orphaned)...)
}

// Deliver tries a channel's messages, if one of them is due by a time or that is zero.
func (n *Notifier) Deliver(ctx context.Context, s *store.Store, name string, dueBy time.Time) error {
	c := n.channels()[slices.Index(n.Channels(), name)]
	err := n.deliver(ctx, s, c, dueBy, s.TryDuty)
	if errors.Is(err, store.ErrTaken) {
		return nil
	}
	return err
}

type takeDuty func(context.Context, store.Duty, func(context.Context) error) error

func unsent(ctx context.Context, s *store.Store, fits func(store.Message) bool, dueBy time.Time) ([]store.Message, error) {
	messages, err := store.View(ctx, s, func(tx *store.Tx) ([]store.Message, error) { return tx.Unsent(dueBy), nil })
	return slices.DeleteFunc(messages, func(m store.Message) bool { return !fits(m) }), err
}

// deliver always begins with the channel's oldest message, whichever is due.
func (n *Notifier) deliver(ctx context.Context, s *store.Store, c channel, dueBy time.Time, duty takeDuty) error {
	isOwn := func(m store.Message) bool { return m.Channel == c.name() }
	due, err := unsent(ctx, s, isOwn, dueBy)
	if err != nil || len(due) == 0 {
		return err
	}
	return duty(ctx, store.SendingOn(c.name()), func(ctx context.Context) error {
		messages, err := unsent(ctx, s, isOwn, time.Time{})
		if err != nil {
			return err
		}
		round := &round{Notifier: n, store: s, pass: c.begin()}
		for _, m := range messages {
			if err := round.attempt(ctx, m); err != nil {
				return err
			}
		}
		if round.failure != nil {
			return fmt.Errorf("%s was not sent: %w", c.name(), round.failure)
		}
		return nil
	})
}

// round is one pass through a channel's messages.
type round struct {
	*Notifier
	store *store.Store
	pass  pass
	// failure is the first, and retryAt when that message is next tried.
	failure error
	retryAt time.Time
}

// attempt sends one message and notes the result. Its error is the store's.
func (r *round) attempt(ctx context.Context, m store.Message) error {
	found := false
	err := r.store.Read(ctx, func(tx *store.Tx) error {
		m.Payload, found = tx.Payload(m.ID)
		return nil
	})
	if err != nil || !found {
		return err
	}
	failure := r.pass.send(ctx, &m)
	if failure != nil && !errors.Is(failure, errBehind) {
		m.Attempts++
		r.retryAt = time.Now().Add(pauseAfter(m.Attempts))
		if r.failure == nil {
			r.failure = failure
		}
	}
	return r.note(ctx, m, failure)
}

// pauseAfter doubles with each failed attempt.
func pauseAfter(attempts int) time.Duration {
	const mostDoublings = 20 // keeps the shift from overflowing
	return min(firstRetry<<min(attempts-1, mostDoublings), lastRetry)
}

// note takes a message out of the outbox, or puts it off.
func (r *round) note(ctx context.Context, m store.Message, failure error) error {
	// What was sent is noted even while shutting down, or it would be sent again.
	noting, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	if ctx.Err() == nil {
		noting = ctx
	}
	return r.store.Write(noting, func(tx *store.Tx) error {
		fields := []zap.Field{zap.String("channel", m.Channel), zap.String("id", m.ID)}
		switch {
		case failure == nil:
			r.Log.Info("message sent", fields...)
			tx.Delivered(m.ID)
		case m.Attempts > maxAttempts:
			r.Log.Error("message given up", append(fields, zap.Error(failure))...)
			tx.Delivered(m.ID)
		default:
			tx.PutOff(m, r.retryAt, failure)
		}
		return nil
	})
}
