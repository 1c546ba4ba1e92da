package cycle

import (
	"context"
	"time"

	"permsync/internal/words/report"
)

// Push sends the queued writes, removals first. What fails stays queued, and is alerted once.
//
// Deprecated: Use [Runner.PushInto], or [Runner.PushDue].
func (r *Runner) Push(ctx context.Context) ([]report.Write, error) {
	result, err := r.pusher().push(ctx, time.Time{}, 0)
	return result.done, err
}
