package service

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"permsync/internal/base/wait"
	"permsync/internal/stages/notify"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
)

const (
	tick = time.Second
	// firstReadsLimit keeps a source that hangs from holding up the writes for long.
	firstReadsLimit = time.Minute
)

// lead does the syncing whenever no other instance does.
func (s *service) lead(ctx context.Context) {
	var complained string
	for ctx.Err() == nil {
		err := s.store.TryDuty(ctx, store.Syncing, s.workAsLeader)
		if ctx.Err() == nil && err.Error() != complained {
			complained = err.Error()
			if errors.Is(err, store.ErrTaken) {
				s.Log.Info("another instance syncs; this one answers and stands by")
			} else {
				s.Log.Error("this instance cannot sync", zap.Error(err))
			}
		}
		s.keepUp(ctx)
		_ = wait.For(ctx, tick) // the loop looks at the context
	}
}

// workAsLeader returns only when the context ends, and so always with an error.
func (s *service) workAsLeader(ctx context.Context) error {
	s.Log.Info("this instance syncs")
	s.leading.Store(true)
	defer s.leading.Store(false)
	for ctx.Err() == nil {
		s.work(ctx)
	}
	return context.Cause(ctx)
}

// keepUp loads the latest state, so that the answers of an instance that stands by need no loading.
func (s *service) keepUp(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, 4*tick)
	defer cancel()
	_ = s.App().Ready(ctx) // A question will meet the error again.
}

// work runs the workers of the present settings, until there are others.
func (s *service) work(ctx context.Context) {
	ctx, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	now := s.current.Load()
	allTried := s.startReading(ctx, now, &running)
	running.Go(func() {
		s.repeat(ctx, "housekeeping failed", func() error { return s.keepHouse(ctx, now) })
	})
	running.Go(func() { s.deliver(ctx, now.notifier) })
	running.Go(func() { s.pushWrites(ctx, now, allTried) })
	running.Go(func() {
		awaitFirstReads(ctx, allTried)
		s.repeat(ctx, "the results could not be compared with the server's", func() error { return now.runner.VerifyDue(ctx) })
	})
	for s.current.Load() == now && ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-s.reloaded:
		}
	}
}

// startReading starts each source's worker. The channel is closed once every source has been tried.
func (s *service) startReading(ctx context.Context, with *settings, running *sync.WaitGroup) <-chan struct{} {
	allTried := make(chan struct{})
	var untried atomic.Int64
	untried.Store(int64(len(with.runner.Sources)))
	for i, source := range with.runner.Sources {
		tried := sync.OnceFunc(func() {
			left := untried.Add(-1)
			if left == 0 {
				close(allTried)
			}
		})
		read := func(ctx context.Context) bool {
			defer tried()
			return s.sync(ctx, with, cycle.Options{Only: []string{source.Name}, Trigger: "schedule", Gather: true})
		}
		running.Go(func() { with.workers[i].Run(ctx, read) })
		if source.Watch != nil {
			running.Go(func() { s.follow(ctx, with, source, allTried) })
		}
	}
	return allTried
}

func awaitFirstReads(ctx context.Context, allTried <-chan struct{}) {
	select {
	case <-ctx.Done():
	case <-allTried:
	case <-time.After(firstReadsLimit):
	}
}

func (s *service) pushWrites(ctx context.Context, with *settings, allTried <-chan struct{}) {
	// What a restored state has queued may be out of date, so each source is read first.
	awaitFirstReads(ctx, allTried)
	s.repeat(ctx, "a write to Azure DevOps failed, and stays queued", func() error {
		_, err := with.runner.PushDue(ctx)
		return err
	})
}

// run logs a failure.
func (s *service) run(ctx context.Context, with *settings, options cycle.Options) (*report.Report, error) {
	r, err := with.app.Run(ctx, options)
	if err != nil && !isPutOff(ctx, err) {
		s.Log.Error("run failed; nothing was changed", zap.Strings("sources", options.Only), zap.Error(err))
	}
	return r, err
}

func isPutOff(ctx context.Context, err error) bool {
	return errors.Is(err, cycle.ErrGathering) || errors.Is(err, cycle.ErrPremature) || ctx.Err() != nil
}

// sync reports whether the sources that were asked for could be read.
func (s *service) sync(ctx context.Context, with *settings, options cycle.Options) bool {
	r, err := s.run(ctx, with, options)
	if err != nil {
		return isPutOff(ctx, err)
	}
	failed := func(source report.Source) bool { return source.Stale && slices.Contains(options.Only, source.Name) }
	return !slices.ContainsFunc(r.Sources, failed)
}

// repeat does something each tick, and logs each new failure. One that goes on, or comes back, is logged once an hour.
func (s *service) repeat(ctx context.Context, message string, do func() error) {
	var last string
	var logged time.Time
	ticker := time.NewTicker(tick)
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		err := do()
		if err != nil && ctx.Err() == nil && (err.Error() != last || time.Since(logged) > time.Hour) {
			last, logged = err.Error(), time.Now()
			s.Log.Error(message, zap.Error(err))
		}
	}
}

// deliver sends each channel's messages on its own. New settings may have mended
// what failed, so the first attempt does not wait for a message's time.
func (s *service) deliver(ctx context.Context, notifier *notify.Notifier) {
	const unsent = "a message was not sent; it stays in the outbox"
	if err := notifier.FollowConfig(ctx, s.store); err != nil && ctx.Err() == nil {
		s.Log.Error(unsent, zap.Error(err))
	}
	var channels sync.WaitGroup
	for _, channel := range notifier.Channels() {
		channels.Go(func() {
			first := true
			s.repeat(ctx, unsent, func() error {
				dueBy := time.Now()
				if first {
					dueBy = time.Time{}
					first = false
				}
				return notifier.Deliver(ctx, s.store, channel, dueBy)
			})
		})
	}
	channels.Wait()
}

// keepHouse does what no source's schedule brings about: expiries and the digest.
func (s *service) keepHouse(ctx context.Context, with *settings) error {
	var expired, digest bool
	err := s.store.Read(ctx, func(tx *store.Tx) error {
		if state := tx.State(); state != nil {
			next := state.Accepted.NextExpiry(tx.EvaluatedAt())
			expired = !next.IsZero() && !next.After(s.Now())
			digest = with.notifier.DigestDue(tx, s.Now())
		}
		return nil
	})
	if expired {
		s.sync(ctx, with, cycle.Options{Only: []string{}, Trigger: "expiry"})
	} else if digest {
		err = s.store.Write(ctx, func(tx *store.Tx) error { return with.notifier.QueueDigest(tx, s.Now()) })
	}
	return err
}
