package cycle

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/library/trail"
	"permsync/internal/stages/authorship"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/guard"
)

const (
	// A set of more changes than this gets no authors. Without logs, it could get only times.
	mostTraced, mostTracedWithoutLogs = 100_000, 500
	// lookBack is how long before a new event its other half is looked for.
	lookBack = 25 * time.Hour
)

func (r *Runner) mostTraced() int {
	if slices.ContainsFunc(r.Sources, func(s Source) bool { return len(s.Logs) > 0 }) {
		return mostTraced
	}
	return mostTracedWithoutLogs
}

// traced is what a run has learnt of who did what.
type traced struct {
	// sightings are new, or have a new credit.
	sightings []*authorship.Sighting
	// events are new, or newly settled, by source.
	events map[string][]*authorship.Logged
}

// trace gives the report's causes their authors, and adds the memberships that came and went. It only reads from the store.
func (r *Runner) trace(tx *store.Tx, before memory, res *result) error {
	if res.outcome == nil {
		return nil
	}
	res.traced.events = map[string][]*authorship.Logged{}
	for _, rd := range res.reads {
		if rd.err != nil {
			continue
		}
		if err := r.traceSource(tx, before, res, rd); err != nil {
			return err
		}
	}

	causes := res.report.Causes
	latest := tx.LatestSightings(authorship.Facts(causes), time.Time{})
	for _, s := range res.traced.sightings {
		if known := latest[s.Fact]; known == nil || !s.Seen.Before(known.Seen) {
			latest[s.Fact] = s
		}
	}
	authorship.Credit(causes, func(fact string) *authorship.Sighting { return latest[fact] })
	return nil
}

func (r *Runner) traceSource(tx *store.Tx, before memory, res *result, rd *read) error {
	name := rd.source.Name
	fresh, isWhole := res.sight(before, rd)
	if len(fresh)+len(rd.logged.events) == 0 {
		return nil
	}
	worlds := authorship.Worlds{Before: res.outcome.Accepted, After: res.outcome.Accepted}
	if before.state != nil {
		worlds.Before = before.state.Accepted
	}
	worlds.NewLog(name, asLogged(rd.logged.stamps, 0)).Stamp(fresh)
	res.traced.sightings = append(res.traced.sightings, fresh...)
	if len(rd.source.Logs) == 0 {
		return nil
	}

	from := cmp.Or(before.sources[name].AsOf(), rd.started)
	for _, e := range rd.logged.events {
		from = earlier(from, e.At)
	}
	older := tx.SightingsSince(name, from.Add(-lookBack))
	// A sighting that the new events may be for needs all the events of its own window.
	whole := from
	for _, s := range older {
		if !s.Until.Add(authorship.Slack).Before(from) {
			whole = earlier(whole, s.Since)
		}
	}
	whole = earlier(whole.Add(-authorship.Slack), from.Add(-lookBack))
	events, unsaved := withNew(tx.EventsSince(name, whole), asLogged(rd.logged.events, rd.started.UnixMicro()))
	if len(fresh)+len(unsaved) == 0 {
		return nil
	}

	var err error
	worlds.After, err = res.keptOut.Observed()
	if err != nil {
		return err
	}
	for _, e := range worlds.Pin(name, events) {
		unsaved[e] = true
	}
	log := worlds.NewLog(name, events)
	for _, s := range log.Match(append(older, fresh...), whole) {
		if !s.Seen.Equal(res.report.Time) {
			res.traced.sightings = append(res.traced.sightings, s)
		}
	}
	visits, settled := log.Visits(rd.logged.Since.Add(-authorship.Slack))
	for _, e := range settled {
		unsaved[e] = true
	}
	res.traced.events[name] = slices.Collect(maps.Keys(unsaved))
	// Before a source's first read, and among changes that were too many to note, nothing is known to have been unseen.
	if before.sources[name].LastGood.IsZero() || !isWhole {
		return nil
	}
	return r.tellVisits(res, log, visits)
}

func asLogged(events []trail.Event, first int64) []*authorship.Logged {
	all := make([]*authorship.Logged, len(events))
	for i, e := range events {
		all[i] = &authorship.Logged{Event: e, Order: first + int64(i)}
	}
	return all
}

// withNew leaves out the events that have been read before.
func withNew(stored, read []*authorship.Logged) (all []*authorship.Logged, unsaved map[*authorship.Logged]bool) {
	known := map[string]bool{}
	for _, e := range stored {
		known[e.ID] = true
	}
	all, unsaved = stored, map[*authorship.Logged]bool{}
	for _, e := range read {
		if !known[e.ID] {
			known[e.ID], unsaved[e], all = true, true, append(all, e)
		}
	}
	return all, unsaved
}

// sight notes the changes that a read is the first to show. isWhole is false where some were too many.
func (res *result) sight(before memory, rd *read) (sightings []*authorship.Sighting, isWhole bool) {
	window := authorship.Window{Since: before.sources[rd.source.Name].AsOf(), Until: rd.ended}
	if before.state == nil || window.Since.IsZero() {
		return nil, true
	}
	noted := map[string]bool{}
	note := func(worlds authorship.Worlds, c *state.Change) {
		if c.ReadFrom() != rd.source.Name || before.state.Ledger.Has(c) {
			return
		}
		if deed := c.Deed(); deed.Action != "" && !noted[deed.Fact] {
			noted[deed.Fact], sightings = true, append(sightings, worlds.Sight(c, window, res.report.Time))
		}
	}

	isWhole = true
	for _, im := range res.impacts() {
		isWhole = isWhole && im.Traced
		for i := 0; i < len(im.Changes) && im.Traced; i++ {
			note(authorship.Worlds{Before: im.Before, After: im.After}, &im.Changes[i])
		}
	}
	if waiting := res.report.Waiting; waiting > 0 && waiting <= res.mostTraced {
		for c := range res.outcome.Ledger.Under(ledger.Standing{}) {
			note(authorship.Worlds{Before: before.state.Accepted, After: res.outcome.Accepted}, c)
		}
	}
	return sightings, isWhole
}

// tellVisits has the guard judge each, as it would have if a read had come in time.
func (r *Runner) tellVisits(res *result, log *authorship.Log, visits []*authorship.Visit) error {
	run := res.report
	influence := sync.OnceValue(func() func(evaluator.Identity) model.Influence { return model.Influences(log.After) })
	for _, visit := range visits {
		setting := log.Setting(visit)
		if influence()(visit.Group()) == 0 && setting == nil {
			continue
		}
		outside, changes, err := visit.Replay(log.After, setting)
		var outcome *guard.Outcome
		if err == nil {
			outcome, err = r.Limits.JudgeChanges(outside, changes, guard.Ledger{})
		}
		if err != nil {
			const warning = "a membership of %s came and went, and cannot be judged: %v"
			run.Warnings = append(run.Warnings, fmt.Sprintf(warning, log.After.Name(visit.Group()), err))
			continue
		}

		var parts []report.Cause
		for _, im := range (&result{outcome: outcome}).impacts() {
			parts = append(parts, im.Causes(report.CauseApplied)...)
		}
		cause, matters := log.Tell(visit, parts)
		reasons := whyHeld(outcome)
		if !matters && reasons == nil {
			continue
		}
		run.Causes = append(run.Causes, cause)
		if reasons != nil {
			text := fmt.Sprintf("%s. That would have been held: %s", cause.Told(), strings.Join(reasons, "; "))
			run.Alerts = append(run.Alerts, report.Alert{Kind: report.AlertCameAndWent, Text: text})
		}
		if run.Status == report.Unchanged {
			run.Status = report.Applied
		}
	}
	report.SortCauses(run.Causes)
	return nil
}

// whyHeld includes what a server would have applied by itself, unheld.
func whyHeld(o *guard.Outcome) (reasons []string) {
	for _, hold := range o.Holds {
		reasons = append(reasons, hold.Reasons...)
	}
	for _, alert := range o.Alerts {
		if o.InForce != nil {
			reasons = append(reasons, alert.Text)
		}
	}
	return reasons
}

func (res *result) saveTrace(tx *store.Tx) {
	tx.SaveSightings(res.traced.sightings)
	for _, rd := range res.reads {
		if events := res.traced.events[rd.source.Name]; events != nil {
			tx.SaveEvents(rd.source.Name, events)
			tx.ForgetEvents(rd.source.Name, rd.logged.horizon.Add(-lookBack))
		}
	}
}
