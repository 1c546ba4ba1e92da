package evidence

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"permsync/internal/base/phrase"
	"permsync/internal/core/state"
	"permsync/internal/stages/audit"
	"permsync/internal/stages/history"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

// Manifest says what the evidence covers, what it rests on, and how to tell that it is unchanged.
type Manifest struct {
	Made    time.Time `json:"made"`
	At      time.Time `json:"at"`
	Since   time.Time `json:"since"`
	Project string    `json:"project,omitempty"`
	// Permissions lists what access.csv covers, by kind of object.
	Permissions map[string][]string `json:"permissions"`
	Sources     []Source            `json:"sources"`
	// Gaps are what the evidence cannot show, beside those of each source.
	Gaps []string `json:"gaps"`
	// Held are the holds whose changes were in the directories. Only their part that was in force on a server is in this evidence.
	Held []Held `json:"held"`
	// Verified has, for each server, the last comparison of permsync's results with its own.
	Verified []report.Verification `json:"verified,omitempty"`
	Checks   []audit.Outcome       `json:"checks"`
	Files    []File                `json:"files"`
}

// Source is how one source stood.
type Source struct {
	Name string `json:"name"`
	// Read is when its last good read began, if the history still tells.
	Read  *time.Time `json:"last_good_read"`
	Stale bool       `json:"stale"`
	Gaps  []string   `json:"gaps"`
}

// Held is a hold that was open, or that kept changes out after its rejection.
type Held struct {
	Hold         report.HoldID     `json:"hold"`
	Status       report.HoldStatus `json:"status"`
	Since        time.Time         `json:"since"`
	Summary      string            `json:"summary"`
	PeopleGained int               `json:"people_gained"`
	PeopleLost   int               `json:"people_lost"`
	report.InForce
}

// File describes a file that was written. The rows do not count headers.
type File struct {
	Name   string `json:"name"`
	Rows   int    `json:"rows"`
	SHA256 string `json:"sha256"`
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }

func (e *Evidence) beginManifest(now, historyFrom time.Time) {
	e.Manifest = Manifest{
		Made: now.UTC().Truncate(time.Millisecond), At: e.At.UTC().Truncate(time.Millisecond), Since: e.Since.UTC(), Project: e.Project,
		Permissions: map[string][]string{}, Sources: []Source{}, Gaps: []string{}, Held: []Held{},
	}
	if e.Since.After(historyFrom) {
		return
	}
	if !e.Since.IsZero() {
		e.Manifest.Gaps = append(e.Manifest.Gaps, "the history begins at "+stamp(historyFrom)+", so no earlier change is known")
	}
	e.Since, e.Manifest.Since = historyFrom, historyFrom.UTC()
}

// statusAt gives how a hold stood at a time.
func statusAt(h report.Hold, at time.Time) report.HoldStatus {
	for _, decision := range []*report.Decision{h.Reopening, h.Decision} {
		if decision != nil && !decision.At.After(at) {
			return decision.Status
		}
	}
	return report.Open
}

// noteHeld takes a rejection to have lasted for as long as the history does not show that it has lapsed.
func (e *Evidence) noteHeld(tx *store.Tx, isPresent bool) error {
	states := e.view.States()
	rejections, err := states.Rejections()
	if err != nil {
		return err
	}
	for _, h := range e.holds {
		held := Held{h.ID, statusAt(h.Hold, e.At), h.Since, h.Headline, h.PeopleGained, h.PeopleLost, h.InForce}
		i := slices.IndexFunc(rejections, func(r report.Rejection) bool { return r.Hold == h.ID })
		if held.Status == report.Rejected && i >= 0 {
			held.InForce = rejections[i].InForce
		}
		if held.Status == report.Open || held.Status == report.Rejected && (i >= 0 || e.view.Lag.IsAcceptedOnly) {
			e.Manifest.Held = append(e.Manifest.Held, held)
		}
	}
	if states.Waiting() > 0 {
		e.Manifest.Gaps = append(e.Manifest.Gaps, report.DescribeWaiting(states.Waiting(), states.FirstWaiting()))
	}
	if writes := history.DescribeDue(states.Records); writes != "" {
		e.Manifest.Gaps = append(e.Manifest.Gaps, writes)
	}
	if problem := tx.PolicyError(); problem != "" && isPresent {
		e.Manifest.Gaps = append(e.Manifest.Gaps, "the policy file has errors, so an earlier one was in force: "+problem)
	}
	return nil
}

func (e *Evidence) noteVerified() {
	for _, source := range e.view.Servers.Imports() {
		verified := e.view.Lag.Verified[source]
		verified.Collection, _ = state.ImportedCollection(source)
		if e.focus.IsAtOrAbove(verified.Collection) {
			e.Manifest.Verified = append(e.Manifest.Verified, verified)
		}
	}
}

// noteSources is given the runs up to the evidence's time, the newest first.
func (e *Evidence) noteSources(tx *store.Tx, runs []store.Run, isPresent bool) error {
	records := tx.Sources()
	known := map[string]report.Source{}
	if isPresent {
		for name, record := range records {
			known[name] = record.Status(name)
		}
	}
	isUnknown := func(name string) bool { return known[name].Name == "" }
	names := e.view.Servers.Sources.Names()
	failures := map[string][]time.Time{}
	for _, run := range runs {
		hasFailed := run.Status == report.Failed && !run.Time.Before(e.Since)
		if !hasFailed && (isPresent || !slices.ContainsFunc(names, isUnknown)) {
			continue
		}
		r, err := tx.Report(run.Run)
		if err != nil {
			return err
		}
		for _, source := range r.Sources {
			if isUnknown(source.Name) && !isPresent {
				known[source.Name] = source
			}
			if hasFailed && source.Stale {
				failures[source.Name] = append(failures[source.Name], r.Time)
			}
		}
	}
	names = slices.AppendSeq(names, maps.Keys(known))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		source := describeSource(name, known[name], failures[name])
		if isPresent {
			source.Gaps = append(source.Gaps, records[name].Warnings...)
		}
		e.Manifest.Sources = append(e.Manifest.Sources, source)
	}
	return nil
}

func describeSource(name string, last report.Source, failures []time.Time) Source {
	source := Source{Name: name, Read: last.LastGood, Stale: last.Stale, Gaps: []string{}}
	if last.Stale {
		source.Gaps = append(source.Gaps, "its last read failed: "+last.Error)
	}
	if n := len(failures); n > 0 {
		source.Gaps = append(source.Gaps, fmt.Sprintf("%s in the period, the first at %s and the last at %s",
			phrase.Count(n, "read failed", "reads failed"), stamp(failures[n-1]), stamp(failures[0])))
	}
	return source
}

// noteExpiriesSince tells of the accounts that have lost their access, and that no run has yet recorded.
func (e *Evidence) noteExpiriesSince(lastRun time.Time) {
	var expired []string
	for _, source := range e.view.Servers.Sources.Names() {
		for _, p := range e.view.Servers.Sources[source].Principals() {
			if p.Expires.After(lastRun) && !p.Expires.After(e.At) {
				expired = append(expired, source+":"+p.Name)
			}
		}
	}
	if expired != nil {
		e.Manifest.Gaps = append(e.Manifest.Gaps, phrase.Few(expired, 3)+" expired after the last run, which changes.csv does not show yet")
	}
}
