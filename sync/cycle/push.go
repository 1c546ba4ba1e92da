package cycle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"permsync/internal/base/phrase"
	"permsync/internal/core/state"
	"permsync/internal/stages/devops"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
)

// maxUnanswered is how many writes in a row may get no answer before a server is taken to be down.
const maxUnanswered = 3

// errNotShown is the failure of a write that the server takes, and does not carry out.
var errNotShown = errors.New("the server raised no objection, but a later read did not show the change")

// pushed is what became of the writes to one server.
type pushed struct {
	done []report.Write
	err  error
}

// pusher sends the queued writes, removals first. What fails stays queued, and is alerted once.
type pusher struct {
	sources
	store    *store.Store
	announce announcer
	log      *zap.Logger
	now      func() time.Time
}

func (r *Runner) pusher() pusher { return pusher{r.Sources, r.Store, r.Announce, r.Log, r.Now} }

// PushDue sends the queued writes, but for those that are resting after a failure.
func (r *Runner) PushDue(ctx context.Context) ([]report.Write, error) {
	done, _, err := r.pusher().push(ctx, r.Now())
	return done, err
}

// PushInto sends all the queued writes, and puts the results into a run's report.
func (r *Runner) PushInto(ctx context.Context, run *report.Report) {
	done, alerts, err := r.pusher().push(ctx, time.Time{})
	listed := map[state.RuleKey]int{}
	for i, write := range run.Writes {
		if write.State == report.WriteQueued {
			listed[write.Membership] = i
		}
	}
	for _, write := range done {
		if i, found := listed[write.Membership]; found {
			run.Writes[i] = write
		} else {
			run.Writes = append(run.Writes, write)
		}
	}
	run.Alerts = append(run.Alerts, alerts...)
	if err != nil {
		run.Status, run.Errors = report.Failed, append(run.Errors, strings.Split(err.Error(), "\n")...)
	}
}

func (p pusher) push(ctx context.Context, dueBy time.Time) (done []report.Write, alerts []report.Alert, err error) {
	queue, err := p.queuedWrites(ctx, dueBy)
	if err != nil || len(queue) == 0 {
		return nil, nil, err
	}
	err = p.store.AwaitDuty(ctx, store.Writing, func(ctx context.Context) error {
		// Another process may have sent them while this one waited for its turn.
		queue, err := p.queuedWrites(ctx, dueBy)
		if err != nil {
			return err
		}
		done, err = p.pushToAll(ctx, queue)
		if err == nil {
			return nil
		}
		var untold error
		alerts, untold = p.alertFailures(ctx)
		return errors.Join(err, untold)
	})
	for _, write := range done {
		p.log.Info("write to Azure DevOps", zap.Stringer("write", write))
	}
	return done, alerts, err
}

// pushToAll writes to the servers side by side.
func (p pusher) pushToAll(ctx context.Context, queue []writes.Record) (done []report.Write, err error) {
	servers := p.servers()
	results := make([]pushed, len(servers))
	var running sync.WaitGroup
	for i, server := range servers {
		if server.Applies() {
			running.Go(func() { results[i] = p.pushTo(ctx, server, queue) })
		}
	}
	running.Wait()
	for _, result := range results {
		done = append(done, result.done...)
		err = errors.Join(err, result.err)
	}
	return done, err
}

// queuedWrites gives the writes in their turn, and within it those that have failed least.
func (p pusher) queuedWrites(ctx context.Context, dueBy time.Time) ([]writes.Record, error) {
	// A time further off than any pause was set by a clock that has since jumped back.
	const longestPause = time.Hour
	queue, err := store.View(ctx, p.store, func(tx *store.Tx) ([]writes.Record, error) { return tx.QueuedWrites().InOrder(), nil })
	queue = slices.DeleteFunc(queue, func(record writes.Record) bool {
		return !dueBy.IsZero() && record.RetryAt.After(dueBy) && record.RetryAt.Sub(dueBy) < longestPause
	})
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

// pushTo records each write as it goes. Each is safe to repeat, so a crash in between costs nothing.
func (p pusher) pushTo(ctx context.Context, server *devops.Server, queue []writes.Record) (result pushed) {
	writer, failures, unanswered := server.Writer(), 0, 0
	var agreement writes.Agreement
	var last error
	for _, record := range queue {
		if record.Source != server.Source() {
			continue
		}
		wanted, err := p.stillCalledFor(ctx, record, &agreement)
		if err != nil {
			return pushed{result.done, err}
		}
		if !wanted {
			continue
		}
		attempt := writes.Attempt{Failure: last}
		if unanswered < maxUnanswered {
			attempt = writer.Write(ctx, record)
		}
		if ctx.Err() != nil {
			return pushed{result.done, ctx.Err()}
		}
		unanswered++
		if attempt.Answered {
			unanswered = 0
		}
		if attempt.Failure == nil && record.Doubted {
			attempt.Failure = errNotShown
		}
		write := record.Describe(record.DueAction(), report.WriteSent, "")
		if attempt.Failure != nil {
			write.State, write.Note = report.WriteFailed, attempt.Failure.Error()
			failures++
			last = attempt.Failure
			failed := phrase.Count(failures, "write failed and stays", "writes failed and stay")
			result.err = fmt.Errorf("%s: %s queued, the last with: %w", server.Source(), failed, last)
		}
		result.done = append(result.done, write)
		if err := p.noteAttempt(ctx, record, attempt); err != nil {
			return pushed{result.done, err}
		}
	}
	return result
}

// stillCalledFor checks a write again, against the states as they are now.
func (p pusher) stillCalledFor(ctx context.Context, record writes.Record, agreement *writes.Agreement) (bool, error) {
	var current writes.Record
	var view ledger.View
	ready := false
	err := p.store.Read(ctx, func(tx *store.Tx) (err error) {
		current = tx.ServerMember(record.Key)
		ready = current.Stage == record.Stage && !p.isRestored(tx) && !awaitsAdditions(tx, current)
		view, err = tx.Present(p.now())
		return err
	})
	if err != nil || !ready {
		return false, err
	}
	observed, err := view.Observed()
	if err != nil {
		return false, err
	}
	if !agreement.IsOf(view.World, observed) {
		*agreement = writes.NewAgreement(view.World, observed)
	}
	return agreement.CallsFor(current), nil
}

// isRestored reports whether some directory has not been tried since the state was backed up.
func (p pusher) isRestored(tx *store.Tx) bool {
	records := tx.Sources()
	return slices.ContainsFunc(p.directories(), func(s Source) bool { return records[s.Name].Restored })
}

func awaitsAdditions(tx *store.Tx, removal writes.Record) bool {
	if !removal.Replaced {
		return false
	}
	for _, other := range tx.QueuedWritesTo(removal.Group) {
		if other.DueAction() == writes.Add {
			return true
		}
	}
	return false
}

func (p pusher) noteAttempt(ctx context.Context, tried writes.Record, a writes.Attempt) error {
	return p.store.Write(ctx, func(tx *store.Tx) error {
		record, now := tx.ServerMember(tried.Key), p.now().UTC()
		switch {
		case record.Stage == tried.Stage && a.Failure != nil:
			record = record.Failed(a.Failure, now)
		case record.Stage == tried.Stage && a.InVain:
			record = tried.SentInVain(a.Handle, now)
		case record.Stage == tried.Stage, a.Failure == nil && !record.IsQueued():
			// If a run has called the write off meanwhile, the next must learn that it went out.
			record = tried.Sent(a.Handle, now)
		default:
			record.Handle = cmp.Or(record.Handle, a.Handle)
		}
		tx.SaveServerMember(record)
		return nil
	})
}

// alertFailures tells, in one message, of the failed writes that nobody has been told of.
func (p pusher) alertFailures(ctx context.Context) (alerts []report.Alert, err error) {
	err = p.store.Write(ctx, func(tx *store.Tx) error {
		untold := tx.QueuedWrites()
		maps.DeleteFunc(untold, func(_ writes.Key, record writes.Record) bool { return record.Failure == "" || record.Told })
		stored := tx.State()
		if len(untold) == 0 || stored == nil {
			return nil
		}
		for _, record := range untold {
			record.Told = true
			tx.SaveServerMember(record)
		}
		alerts = writes.FailureAlerts(stored.Accepted, untold)
		if p.announce == nil {
			return nil
		}
		return p.announce(tx, &report.Report{
			Status: report.Failed, Time: p.now().UTC(), Trigger: report.WriteTrigger, Causes: []report.Cause{}, Alerts: alerts,
		})
	})
	return alerts, err
}
