// Package notify tells people of runs, by mail and by webhook. Messages go
// through an outbox that is written with the run, so none is lost.
package notify

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"permsync/internal/report"
	"permsync/internal/store"
	"permsync/sync/schedule"
)

const (
	firstRetry, lastRetry = 2 * time.Second, 10 * time.Minute
	// A message is given up after this many attempts, which takes about a month.
	maxAttempts = 4500
	// maxDigestCauses keeps the largest causes of a busy day.
	maxDigestCauses = 1000
	flushLimit      = 2 * time.Minute
)

// channel is a way to reach people.
type channel interface {
	// name keys its messages in the outbox.
	name() string
	compose(report.Letter) ([][]byte, error)
	// send may leave in the message's payload only what is still to be sent.
	send(context.Context, *store.Message) error
}

// refusedError is about one message; others may still get through.
type refusedError struct{ error }

// Notifier composes and delivers.
type Notifier struct {
	Email    *Email
	Webhooks []*Webhook
	// Digest is when ordinary drift is told; nil for never.
	Digest *schedule.Schedule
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

// urgency orders alerts for the subject line.
var urgency = []report.AlertKind{
	report.AlertHold, report.AlertAdministrator, report.AlertDanger, report.AlertExpectation, report.AlertInForce,
	report.AlertExpiries, report.AlertOutOfBand, report.AlertStale, report.AlertPolicy, report.AlertRecovered,
}

// keptOut counts what a digest reminds people of, or gives "". A rejection that
// alters nobody's permissions is listed, but is no reason for a message.
func keptOut(digest *report.Report) string {
	var parts []string
	if n := len(digest.Holds); n > 0 {
		parts = append(parts, report.Count(n, "hold is open", "holds are open"))
	}
	matters := func(r report.Rejection) bool { return r.PeopleGained+r.PeopleLost > 0 }
	if slices.ContainsFunc(digest.Rejected, matters) {
		parts = append(parts, report.Count(len(digest.Rejected), "rejected hold keeps", "rejected holds keep")+" changes out")
	}
	if digest.Waiting > 0 {
		parts = append(parts, report.Count(digest.Waiting, "change waits", "changes wait"))
	}
	return strings.Join(parts, ", ")
}

func subject(r *report.Report) string {
	if len(r.Alerts)+len(r.Causes) == 0 {
		return "Drift is kept out: " + keptOut(r)
	}
	if len(r.Alerts) == 0 {
		return "Drift: " + report.Tally(r.PeopleGained, r.PeopleLost, true) + " permissions"
	}
	alert := slices.MinFunc(r.Alerts, func(a, b report.Alert) int { return slices.Index(urgency, a.Kind) - slices.Index(urgency, b.Kind) })
	held := slices.IndexFunc(r.Causes, func(c report.Cause) bool { return c.State == report.CauseHeld })
	switch {
	case alert.Kind == report.AlertHold && held >= 0:
		return "Held: " + r.Causes[held].Headline()
	case alert.Kind == report.AlertHold:
		_, reasons, _ := strings.Cut(alert.Text, ": ")
		return "Held: " + reasons
	case alert.Kind == report.AlertInForce && len(r.Causes) > 0:
		return "In force: " + r.Causes[0].Headline()
	case alert.Kind == report.AlertStale:
		source, _, _ := strings.Cut(alert.Text, ":")
		return "Stale: the " + source + " cannot be read"
	}
	return report.Sentence(alert.Text)
}

// Announce queues what a run has to tell, in the run's transaction.
func (n *Notifier) Announce(tx *store.Tx, r *report.Report) error {
	if len(r.Alerts) > 0 {
		if err := n.enqueue(tx, n.Alert(r)); err != nil {
			return err
		}
	}
	return n.QueueDigest(tx, r.Time)
}

func (n *Notifier) enqueue(tx *store.Tx, letter report.Letter) error {
	for _, c := range n.channels() {
		payloads, err := c.compose(letter)
		if err != nil {
			return err
		}
		for _, payload := range payloads {
			tx.Enqueue(c.name(), payload, letter.Time)
		}
	}
	return nil
}

// DigestDue reports whether it is time for a digest, or the clock was set back past the last.
func (n *Notifier) DigestDue(tx *store.Tx, now time.Time) bool {
	_, last := tx.Digested()
	return n.Digest != nil && !last.IsZero() && (!n.Digest.Next(last).After(now) || last.Sub(now) > time.Hour)
}

// QueueDigest queues one message for all the drift since the last and all that is
// kept out, if it is due and there is any.
func (n *Notifier) QueueDigest(tx *store.Tx, now time.Time) error {
	if !n.DigestDue(tx, now) {
		return nil
	}
	after, since := tx.Digested()
	if tx.MarkDigested(now); len(n.channels()) == 0 {
		return nil
	}
	digest := &report.Report{Status: report.Applied, Time: now, Trigger: "digest"}
	// Without drift, people are reminded of what is kept out once a day, and after a rejection.
	remind := since.Local().YearDay() != now.Local().YearDay() || now.Sub(since) > 24*time.Hour
	for _, run := range tx.Runs(store.RunFilter{After: after, Eventful: true}) {
		remind = remind || run.Trigger == "reject"
		if run.PeopleGained+run.PeopleLost == 0 {
			continue
		}
		r, err := tx.Report(run.Run)
		if err != nil {
			return err
		}
		for _, cause := range r.Causes {
			if cause.Summary += fmt.Sprintf(" (run %d)", r.Run); cause.Happened() {
				digest.Causes = append(digest.Causes, cause)
			}
		}
	}
	for _, hold := range tx.OpenHoldOutlines() {
		digest.Holds = append(digest.Holds, hold.Hold)
	}
	digest.Waiting, digest.Rejected = tx.KeptOut()
	if len(digest.Causes) == 0 && (!remind || keptOut(digest) == "") {
		return nil
	}
	report.SortCauses(digest.Causes)
	digest.PeopleGained, digest.PeopleLost = report.CountPeople(digest.Causes)
	digest.Truncated = len(digest.Causes) > maxDigestCauses
	digest.Causes = digest.Causes[:min(len(digest.Causes), maxDigestCauses)]
	return n.enqueue(tx, report.Letter{
		Report: digest, Heading: subject(digest), Subheading: "Digest since " + since.Local().Format(report.TimeLayout), Extent: brief, Console: n.Console,
	})
}

// Flush tries every unsent message now, waiting if another process is sending.
func (n *Notifier) Flush(ctx context.Context, s *store.Store) error {
	ctx, cancel := context.WithTimeout(ctx, flushLimit)
	defer cancel()
	return n.deliver(ctx, s, time.Time{}, s.AwaitDuty)
}

// DeliverDue tries the messages whose time has come.
func (n *Notifier) DeliverDue(ctx context.Context, s *store.Store) error {
	if err := n.deliver(ctx, s, time.Now(), s.TryDuty); !errors.Is(err, store.ErrTaken) {
		return err
	}
	return nil
}

func (n *Notifier) deliver(ctx context.Context, s *store.Store, dueBy time.Time, duty func(context.Context, store.Duty, func(context.Context) error) error) error {
	unsent, err := store.View(ctx, s, func(tx *store.Tx) ([]store.Message, error) { return tx.Unsent(dueBy), nil })
	if err != nil || len(unsent) == 0 {
		return err
	}
	return duty(ctx, store.Sending, func(ctx context.Context) error {
		var failures []error
		down := map[string]error{}
		for _, m := range unsent {
			err := n.attempt(ctx, s, m, down[m.Channel])
			if err == nil || down[m.Channel] != nil {
				continue
			}
			if failures = append(failures, fmt.Errorf("%s was not sent: %w", m.Channel, err)); !errors.As(err, new(refusedError)) {
				down[m.Channel] = err
			}
		}
		return errors.Join(failures...)
	})
}

// attempt sends one message, unless its channel has just failed with down.
func (n *Notifier) attempt(ctx context.Context, s *store.Store, m store.Message, down error) error {
	found := false
	if err := s.Read(ctx, func(tx *store.Tx) error { m.Payload, found = tx.Payload(m.ID); return nil }); err != nil || !found {
		return err
	}
	failure, channels := down, n.channels()
	if i := slices.IndexFunc(channels, func(c channel) bool { return c.name() == m.Channel }); i < 0 {
		failure = errors.New("it is no longer in the config")
	} else if failure == nil {
		failure = channels[i].send(ctx, &m)
	}
	// What was sent is noted even while shutting down, or it would be sent again.
	noting, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	if ctx.Err() == nil {
		noting = ctx
	}
	return errors.Join(failure, s.Write(noting, func(tx *store.Tx) error {
		switch {
		case failure == nil:
			n.Log.Info("message sent", zap.String("channel", m.Channel), zap.String("id", m.ID))
			tx.Delivered(m.ID)
		case m.Attempts >= maxAttempts:
			n.Log.Error("message given up", zap.String("channel", m.Channel), zap.String("id", m.ID), zap.Error(failure))
			tx.Delivered(m.ID)
		default:
			tx.PutOff(m, time.Now().Add(min(firstRetry<<min(m.Attempts, 20), lastRetry)), failure)
		}
		return nil
	}))
}
