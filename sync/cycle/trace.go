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

func (all sources) mostTraced() int {
	if slices.ContainsFunc(all, func(s Source) bool { return len(s.Logs) > 0 }) {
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

// tracer follows the changes of one run to their authors.
type tracer struct {
	*run
	traced
	tx         *store.Tx
	limits     guard.Limits
	mostTraced int
}

// trace gives the report's causes their authors, and adds the memberships that came and went. It only reads from the store.
func trace(tx *store.Tx, limits guard.Limits, all sources, run *run) (traced, error) {
	if run.outcome == nil {
		return traced{}, nil
	}
	t := &tracer{run, traced{events: map[string][]*authorship.Logged{}}, tx, limits, all.mostTraced()}
	for _, rd := range run.reads {
		if rd.err != nil {
			continue
		}
		if err := t.traceSource(rd); err != nil {
			return traced{}, err
		}
	}
	causes := run.report.Causes
	latest := tx.LatestSightings(authorship.Facts(causes), time.Time{})
	for _, s := range t.sightings {
		if known := latest[s.Fact]; known == nil || !s.Seen.Before(known.Seen) {
			latest[s.Fact] = s
		}
	}
	authorship.Credit(causes, func(fact string) *authorship.Sighting { return latest[fact] })
	return t.traced, nil
}

func (t *tracer) traceSource(rd *read) error {
	name := rd.source.Name
	fresh, isWhole := t.sight(rd)
	if len(fresh)+len(rd.logged.events) == 0 {
		return nil
	}
	worlds := authorship.Worlds{Before: t.outcome.Accepted, After: t.outcome.Accepted}
	if t.before.state != nil {
		worlds.Before = t.before.state.Accepted
	}
	worlds.NewLog(name, asLogged(rd.logged.stamps, 0)).Stamp(fresh)
	t.sightings = append(t.sightings, fresh...)
	if len(rd.source.Logs) == 0 {
		return nil
	}

	from := cmp.Or(t.before.sources[name].AsOf(), rd.started)
	for _, e := range rd.logged.events {
		from = earlier(from, e.At)
	}
	older := t.tx.SightingsSince(name, from.Add(-lookBack))
	// A sighting that the new events may be for needs all the events of its own window.
	whole := from
	for _, s := range older {
		if !s.Until.Add(authorship.Slack).Before(from) {
			whole = earlier(whole, s.Since)
		}
	}
	whole = earlier(whole.Add(-authorship.Slack), from.Add(-lookBack))
	events, unsaved := withNew(t.tx.EventsSince(name, whole), asLogged(rd.logged.events, rd.started.UnixMicro()))
	if len(fresh)+len(unsaved) == 0 {
		return nil
	}

	var err error
	worlds.After, err = t.states.Observed()
	if err != nil {
		return err
	}
	for _, e := range worlds.Pin(name, events) {
		unsaved[e] = true
	}
	log := worlds.NewLog(name, events)
	for _, s := range log.Match(append(older, fresh...), whole) {
		if !s.Seen.Equal(t.time) {
			t.sightings = append(t.sightings, s)
		}
	}
	visits, settled := log.Visits(rd.logged.Since.Add(-authorship.Slack))
	for _, e := range settled {
		unsaved[e] = true
	}
	t.events[name] = slices.Collect(maps.Keys(unsaved))
	// Before a source's first read, and among changes that were too many to note, nothing is known to have been unseen.
	if t.before.sources[name].LastGood.IsZero() || !isWhole {
		return nil
	}
	return t.tellVisits(log, visits)
}

func asLogged(events []trail.Event, first int64) []*authorship.Logged {
	all := make([]*authorship.Logged, len(events))
	for i, e := range events {
		all[i] = &authorship.Logged{Event: e, Order: first + int64(i)}
	}
	return all
}

// withNew leaves out the events that have been read t.before.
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
func (t *tracer) sight(rd *read) (sightings []*authorship.Sighting, isWhole bool) {
	window := authorship.Window{Since: t.before.sources[rd.source.Name].AsOf(), Until: rd.ended}
	if t.before.state == nil || window.Since.IsZero() {
		return nil, true
	}
	noted := map[string]bool{}
	note := func(worlds authorship.Worlds, c *state.Change) {
		if c.ReadFrom() != rd.source.Name || t.before.state.Ledger.Has(c) {
			return
		}
		if deed := c.Deed(); deed.Action != "" && !noted[deed.Fact] {
			noted[deed.Fact], sightings = true, append(sightings, worlds.Sight(c, window, t.time))
		}
	}

	isWhole = true
	for _, im := range impactsOf(t.outcome) {
		isWhole = isWhole && im.Traced
		for i := 0; i < len(im.Changes) && im.Traced; i++ {
			note(authorship.Worlds{Before: im.Before, After: im.After}, &im.Changes[i])
		}
	}
	if waiting := t.report.Waiting; waiting > 0 && waiting <= t.mostTraced {
		for c := range t.outcome.Ledger.Under(ledger.Standing{}) {
			note(authorship.Worlds{Before: t.before.state.Accepted, After: t.outcome.Accepted}, c)
		}
	}
	return sightings, isWhole
}

// tellVisits has the guard judge each, as it would have if a read had come in time.
func (t *tracer) tellVisits(log *authorship.Log, visits []*authorship.Visit) error {
	influence := sync.OnceValue(func() func(evaluator.Identity) model.Influence { return model.Influences(log.After) })
	for _, visit := range visits {
		setting := log.Setting(visit)
		if influence()(visit.Group()) == 0 && setting == nil {
			continue
		}
		outside, changes, err := visit.Replay(log.After, setting)
		var outcome *guard.Outcome
		if err == nil {
			outcome, err = t.limits.JudgeChanges(outside, changes, guard.Ledger{})
		}
		if err != nil {
			const warning = "a membership of %s came and went, and cannot be judged: %v"
			t.report.Warnings = append(t.report.Warnings, fmt.Sprintf(warning, log.After.Name(visit.Group()), err))
			continue
		}

		var parts []report.Cause
		for _, im := range impactsOf(outcome) {
			parts = append(parts, im.Causes(report.CauseApplied)...)
		}
		cause, matters := log.Tell(visit, parts)
		reasons := whyHeld(outcome)
		if !matters && reasons == nil {
			continue
		}
		t.report.Causes = append(t.report.Causes, cause)
		if reasons != nil {
			text := fmt.Sprintf("%s. That would have been held: %s", cause.Told(), strings.Join(reasons, "; "))
			t.report.Alerts = append(t.report.Alerts, report.Alert{Kind: report.AlertCameAndWent, Text: text})
		}
		if t.report.Status == report.Unchanged {
			t.report.Status = report.Applied
		}
	}
	report.SortCauses(t.report.Causes)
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

func (t traced) save(tx *store.Tx, reads reads) {
	tx.SaveSightings(t.sightings)
	for _, rd := range reads {
		if events := t.events[rd.source.Name]; events != nil {
			tx.SaveEvents(rd.source.Name, events)
			tx.ForgetEvents(rd.source.Name, rd.logged.horizon.Add(-lookBack))
		}
	}
}
