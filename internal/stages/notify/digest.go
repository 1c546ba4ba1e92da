package notify

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"permsync/internal/base/phrase"
	"permsync/internal/stages/audit"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

const (
	// maxDigestCauses keeps the largest causes of a busy day.
	maxDigestCauses   = 1000
	maxDigestWrites   = 50
	maxDigestFindings = 20
)

// DigestDue reports whether it is time for a digest, or the clock was set back past the last.
func (n *Notifier) DigestDue(tx *store.Tx, now time.Time) bool {
	_, last := tx.Digested()
	if n.Digest == nil || last.IsZero() {
		return false
	}
	clockSetBack := last.Sub(now) > time.Hour
	return !n.Digest.Next(last).After(now) || clockSetBack
}

// QueueDigest queues one message for all the drift since the last and all that is
// kept out, if it is due and there is any.
func (n *Notifier) QueueDigest(tx *store.Tx, now time.Time) error {
	if !n.DigestDue(tx, now) {
		return nil
	}
	after, since := tx.Digested()
	tx.MarkDigested(now)
	if len(n.channels()) == 0 {
		return nil
	}
	runs := tx.Runs(store.RunFilter{After: after, Eventful: true})
	digest := &report.Report{Status: report.Applied, Time: now, Trigger: "digest"}
	if err := addDrift(digest, tx, runs); err != nil {
		return err
	}
	addKeptOut(digest, tx)
	// Without drift, people are reminded of what is kept out once a day, and after a rejection.
	newDay := since.Local().YearDay() != now.Local().YearDay() || now.Sub(since) > 24*time.Hour
	remind := newDay || slices.ContainsFunc(runs, func(run store.Run) bool { return run.Trigger == "reject" })
	if newDay || tx.ChangedSince(since) {
		n.addFindings(digest, tx, since)
	}
	if len(digest.Causes)+len(digest.Findings) == 0 && (!remind || keptOut(digest) == "") {
		return nil
	}
	return n.enqueue(tx, report.Letter{
		Report:     digest,
		Heading:    subject(digest),
		Subheading: "Digest since " + since.Local().Format(report.TimeLayout),
		Extent:     brief,
		Console:    n.Console,
	})
}

func addDrift(digest *report.Report, tx *store.Tx, runs []store.Run) error {
	for _, run := range runs {
		if run.PeopleGained+run.PeopleLost == 0 && run.Status == report.Unchanged {
			continue
		}
		r, err := tx.Report(run.Run)
		if err != nil {
			return err
		}
		for _, cause := range r.Causes {
			if cause.Happened() {
				cause.Summary += fmt.Sprintf(" (run %d)", r.Run)
				digest.Causes = append(digest.Causes, cause)
			}
		}
	}
	report.SortCauses(digest.Causes)
	digest.PeopleGained, digest.PeopleLost = report.CountPeople(digest.Causes)
	digest.Truncated = len(digest.Causes) > maxDigestCauses
	digest.Causes = digest.Causes[:min(len(digest.Causes), maxDigestCauses)]
	return nil
}

// addFindings compares the audit with what it would have said at the last digest. Without the history for that, it adds none.
func (n *Notifier) addFindings(digest *report.Report, tx *store.Tx, since time.Time) {
	now, badNow := tx.ViewAt(time.Time{}, digest.Time)
	then, badThen := tx.ViewAt(since, digest.Time)
	if badNow != nil || badThen != nil {
		return
	}
	earlier := audit.Audit(then.Worlds, audit.Settings{Now: since, Prices: n.Prices})
	fresh := audit.Audit(now.Worlds, audit.Settings{Now: digest.Time, Prices: n.Prices}).NewSince(earlier)
	digest.Findings = fresh[:min(len(fresh), maxDigestFindings)]
	digest.MoreFindings = len(fresh) - len(digest.Findings)
}

// addKeptOut includes the writes that have not been made, since the drift above lacks their effect.
func addKeptOut(digest *report.Report, tx *store.Tx) {
	for _, hold := range tx.OpenHoldOutlines() {
		digest.Holds = append(digest.Holds, hold.Hold)
	}
	kept := tx.KeptOut()
	digest.Waiting = kept.Waiting
	digest.FirstWaiting = kept.FirstWaiting
	digest.Rejected = kept.Rejections
	for _, record := range tx.DueWrites().InOrder() {
		write := record.DescribeDue()
		if len(digest.Writes) < maxDigestWrites && (write.State == report.WriteFailed || write.State == report.WriteWaiting) {
			digest.Writes = append(digest.Writes, write)
		}
	}
}

// keptOut counts what a digest reminds people of, or gives "". A rejection that
// alters nobody's permissions is listed, but is no reason for a message.
func keptOut(digest *report.Report) string {
	var parts []string
	if n := len(digest.Holds); n > 0 {
		parts = append(parts, phrase.Count(n, "hold is open", "holds are open"))
	}
	matters := func(r report.Rejection) bool { return r.PeopleGained+r.PeopleLost+r.Writes > 0 || r.IsPartlyInForce() }
	if slices.ContainsFunc(digest.Rejected, matters) {
		parts = append(parts, phrase.Count(len(digest.Rejected), "rejected hold keeps", "rejected holds keep")+" changes out")
	}
	if digest.Waiting > 0 {
		parts = append(parts, phrase.Count(digest.Waiting, "change waits", "changes wait"))
	}
	if len(digest.Writes) > 0 {
		parts = append(parts, "writes to Azure DevOps have not been made")
	}
	return strings.Join(parts, ", ")
}
