package cycle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"permsync/internal/base/phrase"
	"permsync/internal/stages/devops/writer"
	"permsync/internal/stages/store"
	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
)

// maxUnanswered is how many writes in a row may get no answer before a server is taken to be down.
const maxUnanswered = 3

// errNotShown is the failure of a write that the server takes, and does not carry out.
var errNotShown = errors.New("the server raised no objection, but a later read did not show the change")

// round is one pass over the queued writes of one server. It records each write as it goes. Each is
// safe to repeat, so a crash in between costs nothing.
type round struct {
	pusher
	source string
	writer *writer.Writer

	// order and agreement are of the revision that is stored.
	revision  *store.Revision
	order     *writes.Order
	agreement writes.Agreement

	done                 []report.Write
	failures, unanswered int
	lastFailure          error
}

// send goes through the queue for as long as that makes more of it safe.
func (r *round) send(ctx context.Context, queue []writes.Record) error {
	var unsafe []writes.Record
	for isMoving := true; isMoving && len(queue) > 0; {
		var later []writes.Record
		unsafe = nil
		revision, tried := r.revision, len(r.done)
		for _, wave := range writes.Waves(queue) {
			putOff, notSafe, err := r.sendWave(ctx, wave)
			if err != nil {
				return err
			}
			later, unsafe = append(later, putOff...), append(unsafe, notSafe...)
		}
		queue, isMoving = append(slices.Clone(unsafe), later...), len(r.done) > tried || r.revision != revision
	}
	if err := r.putBehind(ctx, unsafe); err != nil || r.failures == 0 {
		return err
	}
	failed := phrase.Count(r.failures, "write failed and stays", "writes failed and stay")
	return fmt.Errorf("%s: %s queued, the last with: %w", r.source, failed, r.lastFailure)
}

// sendWave gives the writes that must be looked at again, and those that are not safe.
func (r *round) sendWave(ctx context.Context, wave []writes.Record) (later, unsafe []writes.Record, err error) {
	if err := r.store.Read(ctx, r.catchUp); err != nil {
		return nil, nil, err
	}
	revision := r.revision
	safe, unsafe, err := r.order.Split(wave)
	if err != nil {
		return nil, nil, err
	}
	for _, queued := range safe {
		var record writes.Record
		var mustWait bool
		err := r.store.Read(ctx, func(tx *store.Tx) error {
			record = tx.ServerMember(queued.Key)
			mustWait = r.isRestored(tx) || awaitsAdditions(tx, record)
			return r.catchUp(tx)
		})
		switch {
		case err != nil, record.Stage != queued.Stage:
		case mustWait, r.revision != revision:
			later = append(later, record)
		case r.agreement.CallsFor(record):
			err = r.write(ctx, record)
		}
		if err != nil {
			return nil, nil, err
		}
	}
	return later, unsafe, nil
}

// catchUp has each write checked against the states as they are when it is sent.
func (r *round) catchUp(tx *store.Tx) error {
	stored := tx.State()
	if stored == nil {
		return store.ErrNoState
	}
	observed, err := stored.KeptOut.Observed()
	if err != nil {
		return err
	}
	acceptedNow, badAccepted := stored.Accepted.AsOf(tx.EvaluatedAt(), r.now())
	observedNow, badObserved := observed.AsOf(tx.EvaluatedAt(), r.now())
	if err := cmp.Or(badAccepted, badObserved); err != nil {
		return err
	}
	if !r.agreement.IsOf(acceptedNow, observedNow) {
		r.agreement = writes.NewAgreement(acceptedNow, observedNow)
	}
	if stored == r.revision {
		return nil
	}
	states := tx.States()
	servers, err := states.Enforced()
	if servers == nil || err != nil {
		return cmp.Or(err, fmt.Errorf("%s is no longer imported, so nothing is written to it", r.source))
	}
	r.revision = stored
	r.order, err = writes.NewOrder(stored.Accepted, observed, servers, states.Records)
	return err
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

func (r *round) write(ctx context.Context, record writes.Record) error {
	attempt := writes.Attempt{Failure: r.lastFailure}
	if r.unanswered < maxUnanswered {
		attempt = r.writer.Write(ctx, record)
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	r.unanswered++
	if attempt.Answered {
		r.unanswered = 0
	}
	if attempt.Failure == nil && record.Doubted {
		attempt.Failure = errNotShown
	}
	write := record.Describe(record.DueAction(), report.WriteSent, "")
	if attempt.Failure != nil {
		write.State, write.Note = report.WriteFailed, attempt.Failure.Error()
		r.failures, r.lastFailure = r.failures+1, attempt.Failure
	} else {
		r.order.Made(record)
	}
	r.done = append(r.done, write)
	return r.noteAttempt(ctx, record, attempt)
}

func (p pusher) noteAttempt(ctx context.Context, tried writes.Record, a writes.Attempt) error {
	return p.store.Write(ctx, func(tx *store.Tx) error {
		record, now := tx.ServerMember(tried.Key), p.now().UTC()
		record.Key = tried.Key
		sent := tried.Sent(a, record.IsMember(tx.State().Accepted), now)
		switch {
		case a.Failure != nil && record.Stage == tried.Stage:
			record = record.Failed(a.Failure, now)
		case a.Failure != nil:
			record.Handle = cmp.Or(record.Handle, a.Handle)
		case record.Stage == tried.Stage || !record.IsQueued():
			// If a run has called the write off meanwhile, the next must learn that it went out.
			record = sent
		default:
			record.Handle, record.Written = sent.Handle, sent.Written
		}
		tx.SaveServerMember(record, now)
		return nil
	})
}

// putBehind records the writes that no order has made safe.
func (r *round) putBehind(ctx context.Context, unsafe []writes.Record) error {
	if len(unsafe) == 0 {
		return nil
	}
	return r.store.Write(ctx, func(tx *store.Tx) error {
		now := r.now().UTC()
		for _, queued := range unsafe {
			if record := tx.ServerMember(queued.Key); record.Stage == queued.Stage {
				record = record.PutBehind(now)
				tx.SaveServerMember(record, now)
				r.done = append(r.done, record.DescribeDue())
			}
		}
		return nil
	})
}
