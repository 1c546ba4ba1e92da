package service

import (
	"context"
	"errors"
	"sync"
	"time"

	"go.uber.org/zap"

	"permsync/internal/base/wait"
	"permsync/sync/cycle"
)

const (
	// A burst ends when nothing has come for lull, and in any case after longestBurst.
	lull, longestBurst = time.Second, 4 * time.Second
	// The pause before listening again doubles up to this.
	longestPause = time.Minute
	// A run that was put off is tried again after this, even if nothing more comes.
	retryPause = 20 * time.Second
)

// follow runs soon after a source has told of a change. The source's schedule goes on beside it, whatever becomes of that.
func (s *service) follow(ctx context.Context, with *settings, source cycle.Source, allTried <-chan struct{}) {
	changed := make(chan struct{}, 1)
	var listening sync.WaitGroup
	defer listening.Wait()
	listening.Go(func() { s.listenTo(ctx, source, changed) })
	awaitFirstReads(ctx, allTried)

	again := time.AfterFunc(retryPause, func() { nudge(changed) })
	again.Stop()
	defer again.Stop()
	for awaitBurst(ctx, changed) {
		began := time.Now()
		options := cycle.Options{Only: []string{source.Name}, Trigger: cycle.WatchTrigger, Gather: true}
		_, err := s.run(ctx, with, options)
		if errors.Is(err, cycle.ErrPremature) {
			s.Log.Info("a slice of a mass change is gathered with what follows it", zap.String("source", source.Name))
			again.Reset(retryPause)
		}
		// A domain that never rests is read for at most half of the time.
		_ = wait.For(ctx, time.Since(began)-lull) // the loop looks at the context
	}
}

func (s *service) listenTo(ctx context.Context, source cycle.Source, changed chan struct{}) {
	log := s.Log.With(zap.String("source", source.Name))
	for pause := tick; ctx.Err() == nil; pause = min(2*pause, longestPause) {
		began := time.Now()
		err := source.Watch(ctx, func() { nudge(changed) })
		if time.Since(began) > longestPause {
			pause = tick
		}
		if ctx.Err() == nil && pause == tick {
			log.Warn("the watch has ended; the schedule goes on, and the watch is tried again", zap.Error(err))
		}
		_ = wait.For(ctx, pause) // the loop looks at the context
	}
}

// awaitBurst is false if the context has ended.
func awaitBurst(ctx context.Context, changed <-chan struct{}) bool {
	select {
	case <-ctx.Done():
		return false
	case <-changed:
	}
	limit := time.After(longestBurst)
	for {
		select {
		case <-ctx.Done():
			return false
		case <-limit:
			return true
		case <-time.After(lull):
			return true
		case <-changed:
		}
	}
}
