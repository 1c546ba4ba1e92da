// Package notify tells people of runs, by mail and by webhook. Messages go
// through an outbox that is written with the run, so none is lost.
package notify

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"permsync/internal/report"
	"permsync/internal/store"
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
	Log     *zap.Logger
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
	letter.Heading, letter.Console = subject(own), n.Console
	return letter
}

// Announce queues what a run has to tell, in the run's transaction.
func (n *Notifier) Announce(tx *store.Tx, r *report.Report) error {
	if isUrgent(r) {
		if err := n.enqueue(tx, n.Alert(r)); err != nil {
			return err
		}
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

// urgency orders alerts for the subject line: a danger that has come true is worse than one that is held.
var urgency = []report.AlertKind{
	report.AlertAdministrator, report.AlertDanger, report.AlertExpectation, report.AlertHold, report.AlertInForce, report.AlertWriteFailed,
	report.AlertExpiries, report.AlertStale, report.AlertOutOfBand, report.AlertWriteWaiting, report.AlertPolicy, report.AlertRecovered,
}

// subject names the worst thing in a report.
func subject(r *report.Report) string {
	ending := endingSubject(r)
	switch {
	case len(r.Alerts) > 0 && r.Decision != nil:
		return ending + ". " + alertSubject(r)
	case len(r.Alerts) > 0:
		return alertSubject(r)
	case ending != "" && len(r.Causes) > 0:
		return ending + ": " + report.Tally(r.PeopleGained, r.PeopleLost, true) + " permissions"
	case ending != "":
		return ending
	case len(r.Causes) == 0:
		return "Drift is kept out: " + keptOut(r)
	default:
		return "Drift: " + report.Tally(r.PeopleGained, r.PeopleLost, true) + " permissions"
	}
}

func endingSubject(r *report.Report) string {
	if d := r.Decision; d != nil {
		return fmt.Sprintf("Hold %d was %s by %s", d.Hold, d.Status, d.By)
	}
	var endings []string
	for _, closed := range r.Closed {
		endings = append(endings, fmt.Sprintf("hold %d was %s", closed.Hold, closed.Status))
	}
	return report.Sentence(strings.Join(endings, ", "))
}

func alertSubject(r *report.Report) string {
	alert := slices.MinFunc(r.Alerts, func(a, b report.Alert) int { return slices.Index(urgency, a.Kind) - slices.Index(urgency, b.Kind) })
	switch {
	case alert.Kind == report.AlertHold:
		return "Held: " + holdSubject(r)
	case alert.Kind == report.AlertInForce && len(r.Causes) > 0:
		return "In force: " + r.Causes[0].Headline()
	case alert.Kind == report.AlertStale:
		source, _, _ := strings.Cut(alert.Text, ":")
		return "Stale: the " + source + " cannot be read"
	case alert.Kind == report.AlertWriteFailed || alert.Kind == report.AlertWriteWaiting:
		what, _, _ := strings.Cut(alert.Text, ": ")
		return "Azure DevOps: " + what
	}
	return report.Sentence(alert.Text)
}

func holdSubject(r *report.Report) string {
	for _, hold := range r.Holds {
		if hold.Danger != "" {
			danger, _, _ := strings.Cut(hold.Danger, "; ")
			return danger
		}
	}
	hold := r.Holds[0]
	causes := slices.DeleteFunc(slices.Clone(r.Causes), func(c report.Cause) bool { return c.Hold != hold.ID })
	switch {
	case hold.WriteCounts != "":
		return hold.WriteCounts + " on the server"
	case len(causes) > 0:
		return report.HeadlineOf(causes)
	default:
		return strings.Join(hold.Reasons, "; ")
	}
}
