package cycle

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"permsync/internal/base/wait"
)

// ErrGathering means that the baseline still waits for other sources.
var ErrGathering = errors.New("the baseline waits for the other sources")

// grace is how long the baseline waits for a source that the policy can do without.
const grace = 3 * time.Second

// gathering keeps reads until there is a baseline to store them in.
type gathering struct {
	sync.Mutex
	reads map[string]*read
}

// gather adds the reads of other workers to these, while there is no baseline.
// It reports whether every source has been tried.
func (r *Runner) gather(ctx context.Context, reads []*read) (all []*read, complete bool, err error) {
	for started := time.Now(); ; {
		before, err := r.peek(ctx, false)
		if err != nil {
			return nil, false, err
		}
		r.early.Lock()
		if r.early.reads == nil || before.state != nil {
			r.early.reads = map[string]*read{}
		}
		for _, rd := range reads {
			if before.state == nil {
				r.early.reads[rd.source.Name] = rd
			}
		}
		all = slices.Collect(maps.Values(r.early.reads))
		r.early.Unlock()
		if before.state != nil {
			return reads, true, nil
		}
		complete = len(all) == len(r.Sources)
		if complete || time.Since(started) > grace {
			return all, complete, nil
		}
		if err := wait.For(ctx, 20*time.Millisecond); err != nil {
			return nil, false, err
		}
	}
}
