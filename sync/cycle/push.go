package cycle

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"permsync/internal/core/state"
	"permsync/internal/stages/store"
	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
)

// pusher sends the queued writes, each when it is safe. What fails stays queued, and is alerted once.
type pusher struct {
	sources
	store    *store.Store
	announce announcer
	log      *zap.Logger
	now      func() time.Time
}

func (r *Runner) pusher() pusher { return pusher{r.Sources, r.Store, r.Announce, r.Log, r.Now} }

// pushed is what has come of one round of writes.
type pushed struct {
	done   []report.Write
	alerts []report.Alert
	// causes, unless they are nil, take the place of those that a run's report has awaited.
	causes []report.Cause
}

// PushDue sends the queued writes, but for those that are resting after a failure.
func (r *Runner) PushDue(ctx context.Context) ([]report.Write, error) {
	result, err := r.pusher().push(ctx, r.Now(), 0)
	return result.done, err
}

// PushInto sends all the queued writes, and puts the results into a run's report.
func (r *Runner) PushInto(ctx context.Context, run *report.Report) {
	result, err := r.pusher().push(ctx, time.Time{}, run.Run)
	listed := map[state.RuleKey]int{}
	for i, write := range run.Writes {
		if write.State == report.WriteQueued {
			listed[write.Membership] = i
		}
	}
	for _, write := range result.done {
		if i, found := listed[write.Membership]; found {
			run.Writes[i] = write
		} else {
			run.Writes = append(run.Writes, write)
		}
	}
	if result.causes != nil {
		run.ReplaceAwaited(result.causes)
	}
	run.Alerts = append(run.Alerts, result.alerts...)
	if err != nil {
		run.Status, run.Errors = report.Failed, append(run.Errors, strings.Split(err.Error(), "\n")...)
	}
}

// push is given the run that the caller has just made, if any.
func (p pusher) push(ctx context.Context, dueBy time.Time, after report.RunID) (result pushed, err error) {
	queue, err := p.queuedWrites(ctx, dueBy)
	if err != nil || len(queue) == 0 {
		return result, err
	}
	err = p.store.AwaitDuty(ctx, store.Writing, func(ctx context.Context) error {
		// Another process may have sent them while this one waited for its turn.
		queue, err := p.queuedWrites(ctx, dueBy)
		if err != nil {
			return err
		}
		result.done, err = p.pushToAll(ctx, queue)
		return errors.Join(err, p.store.Write(ctx, func(tx *store.Tx) (err error) {
			if result.causes, err = p.tellOfWrites(tx, after); err == nil {
				result.alerts, err = p.alert(tx)
			}
			return err
		}))
	})
	for _, write := range result.done {
		p.log.Info("write to Azure DevOps", zap.Stringer("write", write))
	}
	return result, err
}

// pushToAll writes to the servers side by side.
func (p pusher) pushToAll(ctx context.Context, queue []writes.Record) (done []report.Write, err error) {
	servers := p.servers()
	rounds, failures := make([]round, len(servers)), make([]error, len(servers))
	var running sync.WaitGroup
	for i, server := range servers {
		own := slices.DeleteFunc(slices.Clone(queue), func(r writes.Record) bool { return r.Source != server.Source() })
		if server.Applies() && len(own) > 0 {
			rounds[i] = round{pusher: p, source: server.Source(), writer: server.Writer()}
			running.Go(func() { failures[i] = rounds[i].send(ctx, own) })
		}
	}
	running.Wait()
	for i := range rounds {
		done = append(done, rounds[i].done...)
	}
	return done, errors.Join(failures...)
}

// queuedWrites gives the writes in their turn, and within it those that have failed least.
func (p pusher) queuedWrites(ctx context.Context, dueBy time.Time) ([]writes.Record, error) {
	// A time further off than any pause was set by a clock that has since jumped back.
	const longestPause = time.Hour
	queue, err := store.View(ctx, p.store, func(tx *store.Tx) ([]writes.Record, error) { return tx.QueuedWrites().InOrder(), nil })
	isResting := func(record writes.Record) bool {
		return !dueBy.IsZero() && record.RetryAt.After(dueBy) && record.RetryAt.Sub(dueBy) < longestPause
	}
	// One that is behind may be safe as soon as any other has been made.
	isAnyDue := slices.ContainsFunc(queue, func(record writes.Record) bool { return !isResting(record) })
	queue = slices.DeleteFunc(queue, func(record writes.Record) bool { return isResting(record) && (!record.Behind || !isAnyDue) })
	slices.SortStableFunc(queue, func(a, b writes.Record) int { return cmp.Or(turnOf(a)-turnOf(b), a.Failures-b.Failures) })
	return queue, err
}

// turnOf puts removals first, but for those whose place an addition takes.
func turnOf(record writes.Record) int {
	switch {
	case record.DueAction() == writes.Add:
		return 1
	case record.Replaced:
		return 2
	default:
		return 0
	}
}
