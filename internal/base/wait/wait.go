// Package wait pauses in a way that a context can end.
package wait

import (
	"context"
	"time"
)

// For waits as long as the pause, unless the context ends first.
func For(ctx context.Context, pause time.Duration) error {
	if pause <= 0 {
		return nil
	}
	timer := time.NewTimer(pause)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// StopLimit is how long work has to end by itself once it is told to stop. Ending the process then is
// safe: a run is one transaction, and a write to a server or a message is sent again if it was not recorded.
const StopLimit = 1100 * time.Millisecond

// UntilStopped gives the result of some work, unless that goes on for longer than StopLimit after the context has ended.
func UntilStopped[T any](ctx context.Context, work func() T) (result T, hasEnded bool) {
	ended := make(chan T, 1)
	go func() { ended <- work() }()
	select {
	case result = <-ended:
		return result, true
	case <-ctx.Done():
	}
	select {
	case result = <-ended:
		return result, true
	case <-time.After(StopLimit):
		return result, false
	}
}
