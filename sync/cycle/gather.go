package cycle

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"permsync/internal/base/wait"
	"permsync/internal/stages/store"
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
// It reports whether some of so many sources have yet to be tried.
func (g *gathering) gather(ctx context.Context, s *store.Store, own reads, sources int) (all reads, isPartial bool, err error) {
	for started := time.Now(); ; {
		before, err := peek(ctx, s, recallForReading)
		if err != nil {
			return nil, false, err
		}
		g.Lock()
		if g.reads == nil || before.state != nil {
			g.reads = map[string]*read{}
		}
		for _, rd := range own {
			if before.state == nil {
				g.reads[rd.source.Name] = rd
			}
		}
		all = slices.Collect(maps.Values(g.reads))
		g.Unlock()
		if before.state != nil {
			return own, false, nil
		}
		isPartial = len(all) < sources
		if !isPartial || time.Since(started) > grace {
			return all, isPartial, nil
		}
		if err := wait.For(ctx, 20*time.Millisecond); err != nil {
			return nil, false, err
		}
	}
}
