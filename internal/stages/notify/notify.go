// Package notify tells people of runs, by mail and by webhook. Messages go
// through an outbox that is written with the run, so none is lost.
package notify

import (
	"context"
	"slices"
	"time"

	"go.uber.org/zap"

	"permsync/internal/stages/audit"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

// channel is a way to reach people.
type channel interface {
	// name keys its messages in the outbox.
	name() string
	compose(letter report.Letter, among []channel) ([][]byte, error)
	// begin starts one pass through its messages, the oldest first.
	begin() pass
}

// pass sends messages in order, and holds back what must not overtake one that has failed.
type pass interface {
	// send may leave in the message's payload only what is still to be sent. It
	// gives errBehind for a message that it has not tried.
	send(context.Context, *store.Message) error
}

// Timetable says when something is next due.
type Timetable interface {
	Next(after time.Time) time.Time
}

// Notifier composes and delivers.
type Notifier struct {
	Email    *Email
	Webhooks []*Webhook
	// Digest is when ordinary drift is told; nil for never.
	Digest Timetable
	// Console is the address that messages link to, or empty.
	Console string
	// Prices go into the findings of a digest.
	Prices audit.Prices
	Log    *zap.Logger
}

func (n *Notifier) channels() (channels []channel) {
	if n.Email != nil {
		channels = append(channels, n.Email)
	}
	for _, hook := range n.Webhooks {
		channels = append(channels, hook)
	}
	return channels
}

var brief = report.Extent{Causes: 8, Rows: 2, People: 8, Grants: 4, Permissions: 6, Warnings: 3}

// Alert gives the message for a run that cannot wait for the digest.
func (n *Notifier) Alert(r *report.Report) report.Letter {
	own := r.WithoutOlderHolds()
	own.KeepNewHolds()
	own.Warnings, own.Writes = nil, nil
	letter := own.Letter(brief)
	letter.Heading = subject(own)
	letter.Console = n.Console
	return letter
}

// Announce queues what a run has to tell, in the run's transaction.
func (n *Notifier) Announce(tx *store.Tx, r *report.Report) error {
	if isUrgent(r) {
		if err := n.enqueue(tx, n.Alert(r)); err != nil {
			return err
		}
	}
	// The digest waits for the writes, so that it can tell what they have done.
	if slices.ContainsFunc(r.Writes, func(w report.Write) bool { return w.State == report.WriteQueued }) {
		return nil
	}
	return n.QueueDigest(tx, r.Time)
}

// isUrgent is true of an alert, and of the end of a hold, of which people were told at once.
func isUrgent(r *report.Report) bool { return len(r.Alerts)+len(r.Ended) > 0 }

func (n *Notifier) enqueue(tx *store.Tx, letter report.Letter) error {
	channels := n.channels()
	for _, c := range channels {
		payloads, err := c.compose(letter, channels)
		if err != nil {
			return err
		}
		for _, payload := range payloads {
			tx.Enqueue(c.name(), payload, letter.Time)
		}
	}
	return nil
}
