package cycle

import (
	"cmp"
	"context"
	"slices"
	"time"

	"go.uber.org/zap"

	"permsync/directory"
	"permsync/internal/library/trail"
	"permsync/internal/stages/authorship"
	"permsync/internal/stages/store"
)

const (
	// patience is how long a run waits for a log. One that takes longer goes on, for a later run.
	patience = 5 * time.Second
	logLimit = 2 * time.Minute
	// An event can be this late, and still be matched. Where a source is read more rarely, events reach back up to longestReach.
	lateness     = 7 * 24 * time.Hour
	longestReach = 90 * 24 * time.Hour
	// mostStamps bounds the principals whose metadata one run asks for.
	mostStamps = 500
)

// logged is what a source's logs have gained by one read.
type logged struct {
	store.Logs
	events, stamps []trail.Event
	// horizon is the time before which events are of no use.
	horizon time.Time
}

// readLogs follows a good read, so that the logs have the events of what it has seen.
func (r reader) readLogs(ctx context.Context, rd *read, previous *directory.Snapshot, historyFrom time.Time) (l logged) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	logs := rd.source.Logs
	batches := make([]chan trail.Batch, len(logs))
	if len(logs) > 0 {
		shown := cmp.Or(rd.from.AsOf(), store.Source{LastGood: rd.started, Exported: rd.exported}.AsOf())
		l.horizon = earlier(shown, later(cmp.Or(historyFrom, rd.started), rd.started.Add(-lateness)))
		l.horizon = later(l.horizon, rd.started.Add(-longestReach)).Add(-authorship.Slack)
		l.Since, l.Places = cmp.Or(rd.from.Logs.Since, shown), make([]string, len(logs))
		copy(l.Places, rd.from.Logs.Places)
	}
	for i, log := range logs {
		batches[i] = r.startFollowing(ctx, logKey{rd.source.Name, i}, log, l.Places[i], l.horizon)
	}

	stamper, hasStamps := rd.source.Source.(trail.Stamper)
	if hasStamps && previous != nil {
		l.stamps = r.readStamps(ctx, stamper, changedIn(previous, rd.Snapshot))
	}
	for i := range logs {
		batch, isDone := await(ctx, batches[i])
		if !isDone {
			l.Warnings = append(l.Warnings, "a log is slow to answer, so changes have no author until a later run")
			continue
		}
		r.turns.following.Delete(logKey{rd.source.Name, i})
		l.events, l.Warnings, l.Places[i] = append(l.events, batch.Events...), append(l.Warnings, batch.Warnings...), batch.Place
	}
	return l
}

type logKey struct {
	source string
	number int
}

// startFollowing never has two calls under way for one log, since one on a dead share may never end.
func (r reader) startFollowing(ctx context.Context, key logKey, log trail.Log, place string, since time.Time) chan trail.Batch {
	stored, isUnderWay := r.turns.following.LoadOrStore(key, make(chan trail.Batch, 1))
	batch, _ := stored.(chan trail.Batch)
	if !isUnderWay {
		go func() {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), logLimit)
			defer cancel()
			batch <- log.Follow(ctx, place, since)
		}()
	}
	return batch
}

// await prefers a batch that is there to a context that has ended.
func await(ctx context.Context, batches chan trail.Batch) (batch trail.Batch, isDone bool) {
	if len(batches) > 0 {
		return <-batches, true
	}
	select {
	case batch = <-batches:
		return batch, true
	case <-ctx.Done():
		return batch, false
	}
}

func (r reader) readStamps(ctx context.Context, stamper trail.Stamper, changed []directory.ID) []trail.Event {
	if len(changed) == 0 || len(changed) > mostStamps {
		return nil
	}
	stamps, err := stamper.Stamps(ctx, changed)
	if err != nil {
		r.log.Debug("the replication metadata was not read", zap.Error(err))
	}
	return stamps
}

// changedIn lists the principals whose members or state differ.
func changedIn(previous, fresh *directory.Snapshot) (changed []directory.ID) {
	if previous == fresh {
		return nil
	}
	rest := previous.Principals()
	for _, p := range fresh.Principals() {
		for len(rest) > 0 && rest[0].ID < p.ID {
			rest = rest[1:]
		}
		if len(rest) == 0 || rest[0] == p || rest[0].ID != p.ID {
			continue
		}
		if (rest[0].Status^p.Status)&^directory.Expired != 0 || !slices.Equal(rest[0].Members, p.Members) {
			changed = append(changed, p.ID)
		}
	}
	return changed
}

func earlier(a, b time.Time) time.Time { return slices.MinFunc([]time.Time{a, b}, time.Time.Compare) }
func later(a, b time.Time) time.Time   { return slices.MaxFunc([]time.Time{a, b}, time.Time.Compare) }
