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
