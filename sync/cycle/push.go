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

// Push sends the queued writes, removals first. What fails stays queued, and is alerted once.
func (r *Runner) Push(ctx context.Context) ([]report.Write, error) {
	done, _, err := r.push(ctx, time.Time{})
	return done, err
}

// PushDue is Push without the writes that are resting after a failure.
func (r *Runner) PushDue(ctx context.Context) ([]report.Write, error) {
	done, _, err := r.push(ctx, r.Now())
	return done, err
}

// PushInto is Push, with the results put into a run's report.
func (r *Runner) PushInto(ctx context.Context, run *report.Report) {
	done, alerts, err := r.push(ctx, time.Time{})
	type membership struct{ member, group string }
	listed := map[membership]int{}
	for i, write := range run.Writes {
		if write.State == report.WriteQueued {
			listed[membership{write.Member, write.Group}] = i
		}
	}
	for _, write := range done {
		if i, found := listed[membership{write.Member, write.Group}]; found {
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

func (r *Runner) push(ctx context.Context, dueBy time.Time) (done []report.Write, alerts []report.Alert, err error) {
	queue, err := r.queuedWrites(ctx, dueBy)
	if err != nil || len(queue) == 0 {
		return nil, nil, err
	}
	err = r.Store.AwaitDuty(ctx, store.Writing, func(ctx context.Context) error {
		// Another process may have sent them while this one waited for its turn.
		queue, err := r.queuedWrites(ctx, dueBy)
		if err != nil {
			return err
		}
		done, err = r.pushToAll(ctx, queue)
		if err == nil {
			return nil
		}
		var untold error
		alerts, untold = r.alertFailures(ctx)
		return errors.Join(err, untold)
	})
	for _, write := range done {
		r.Log.Info("write to Azure DevOps", zap.Stringer("write", write))
	}
	return done, alerts, err
}

// pushToAll writes to the servers side by side.
func (r *Runner) pushToAll(ctx context.Context, queue []writes.Record) (done []report.Write, err error) {
	servers := r.servers()
	results := make([]pushed, len(servers))
	var running sync.WaitGroup
	for i, server := range servers {
		if server.Applies() {
			running.Go(func() { results[i] = r.pushTo(ctx, server, queue) })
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
func (r *Runner) queuedWrites(ctx context.Context, dueBy time.Time) ([]writes.Record, error) {
	// A time further off than any pause was set by a clock that has since jumped back.
	const longestPause = time.Hour
	queue, err := store.View(ctx, r.Store, func(tx *store.Tx) ([]writes.Record, error) { return tx.QueuedWrites().InOrder(), nil })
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
func (r *Runner) pushTo(ctx context.Context, server *devops.Server, queue []writes.Record) (result pushed) {
	writer, failures, unanswered := server.Writer(), 0, 0
	var agreement writes.Agreement
	var last error
	for _, record := range queue {
		if record.Source != server.Source() {
			continue
		}
		wanted, err := r.stillCalledFor(ctx, record, &agreement)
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
		if err := r.noteAttempt(ctx, record, attempt); err != nil {
			return pushed{result.done, err}
		}
	}
	return result
}

// stillCalledFor checks a write again, against the states as they are now.
func (r *Runner) stillCalledFor(ctx context.Context, record writes.Record, agreement *writes.Agreement) (bool, error) {
	var current writes.Record
	var view ledger.View
	ready := false
	err := r.Store.Read(ctx, func(tx *store.Tx) (err error) {
		current = tx.ServerMember(record.Key)
		ready = current.Stage == record.Stage && !r.isRestored(tx) && !awaitsAdditions(tx, current)
		view, err = tx.Present(r.Now())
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
func (r *Runner) isRestored(tx *store.Tx) bool {
	records := tx.Sources()
	return slices.ContainsFunc(r.directories(), func(s Source) bool { return records[s.Name].Restored })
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

func (r *Runner) noteAttempt(ctx context.Context, tried writes.Record, a writes.Attempt) error {
	return r.Store.Write(ctx, func(tx *store.Tx) error {
		record, now := tx.ServerMember(tried.Key), r.Now().UTC()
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
func (r *Runner) alertFailures(ctx context.Context) (alerts []report.Alert, err error) {
	err = r.Store.Write(ctx, func(tx *store.Tx) error {
		untold := tx.QueuedWrites()
		maps.DeleteFunc(untold, func(_ writes.Key, record writes.Record) bool { return record.Failure == "" || record.Told })
		state := tx.State()
		if len(untold) == 0 || state == nil {
			return nil
		}
		for _, record := range untold {
			record.Told = true
			tx.SaveServerMember(record)
		}
		alerts = writes.FailureAlerts(state.Accepted, untold)
		if r.Announce == nil {
			return nil
		}
		return r.Announce(tx, &report.Report{
			Status: report.Failed, Time: r.Now().UTC(), Trigger: report.WriteTrigger, Causes: []report.Cause{}, Alerts: alerts,
		})
	})
	return alerts, err
}
