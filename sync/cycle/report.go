package cycle

import (
	"maps"
	"slices"

	"permsync/internal/core/state"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
	"permsync/sync/guard"
)

// description is what a run tells people.
type description struct {
	report *report.Report
	holds  holdRecords
}

func describe(limits guard.Limits, all sources, seen observation, j judgement) (d description, err error) {
	r := &report.Report{
		Time: seen.time, Trigger: seen.trigger, Decision: seen.decision, Baseline: j.isBaseline, Status: report.Failed, Causes: []report.Cause{},
	}
	for _, old := range slices.Sorted(maps.Keys(seen.renames)) {
		r.Renamed = append(r.Renamed, report.Rename{From: old, To: seen.renames[old]})
	}
	if seen.decision == nil {
		tellOfInputs(r, all, seen)
	}
	r.Writes, r.Alerts = j.writes.Writes, append(r.Alerts, j.writes.Alerts...)
	r.Warnings = slices.Concat(r.Warnings, j.warnings, j.writes.Warnings)
	if j.outcome == nil {
		return description{report: r}, nil
	}
	servers, err := enforce(limits, seen, j)
	if err != nil {
		return d, err
	}
	for _, im := range impactsOf(j.outcome) {
		im.Traced = len(im.Changes) <= all.mostTraced()
	}
	tellOfChanges(r, j.outcome, servers, all.mostTraced())
	hasChanged := hasChanged(r, j.outcome)
	holds, err := recordHolds(seen, j)
	if err != nil {
		return d, err
	}
	holds.tell(r)
	report.SortCauses(r.Causes)
	r.PeopleGained, r.PeopleLost = report.CountPeople(r.Causes)
	if r.Baseline {
		r.PeopleGained = j.outcome.Accepted.WithAnyAccess().Len()
	}
	r.Waiting, r.FirstWaiting = j.states.Waiting(), j.states.FirstWaiting()
	r.Rejected, err = j.states.Rejections()
	r.Status = statusOf(r, hasChanged)
	if seen.decision != nil {
		r = asDecision(r, j.outcome)
	}
	return description{r, holds}, err
}

// tellOfChanges adds what has taken effect, and the alerts for it. Where there are servers, their part comes from the enforced state.
func tellOfChanges(r *report.Report, o *guard.Outcome, servers *enforcement, mostTraced int) {
	alerts := o.Alerts
	var onServers []*explain.Impact
	if servers != nil {
		alerts = servers.alerts
		for _, s := range append(servers.stages, stage{Impact: servers.awaited.Impact(), state: report.CauseAwaitsWrite}) {
			s.Traced = len(s.Changes) <= mostTraced
			r.Causes, onServers = append(r.Causes, s.causes()...), append(onServers, s.Impact)
		}
	}
	stages := stagesOf(o)
	for _, s := range stages {
		own := stage{servers.own(s.Impact), s.state, s.isByClock}
		r.Causes = append(append(r.Causes, own.causes()...), s.CausesWithoutEffect(s.state)...)
		r.WithoutEffect += s.WithoutEffect(onServers...)
	}
	for _, im := range impactsOf(o) {
		r.PolicyEdits = append(r.PolicyEdits, im.SafeguardEdits()...)
	}
	if len(stages) > 0 {
		causes, alerts := explain.Openings(stages[0].Before, o.Accepted)
		r.Causes, r.Alerts = append(r.Causes, causes...), append(r.Alerts, alerts...)
	}
	r.Alerts, r.Followed = append(r.Alerts, alerts...), o.Followed
}

// causes describes those that have moved a permission.
func (s stage) causes() []report.Cause {
	causes := s.CausesOfEffects(s.state)
	if s.isByClock {
		s.DateExpiries(causes)
	}
	return causes
}

// hasChanged takes a report that has no held causes yet.
func hasChanged(r *report.Report, o *guard.Outcome) bool {
	editsRules := func(c state.Change) bool { return c.Facet == state.RuleFacet && !c.IsBookkeeping() }
	isQueued := func(w report.Write) bool { return w.State == report.WriteQueued }
	return r.Baseline || len(r.Causes)+r.WithoutEffect > 0 ||
		slices.ContainsFunc(appliedIn(o), editsRules) || slices.ContainsFunc(r.Writes, isQueued)
}

func statusOf(r *report.Report, hasChanged bool) report.Status {
	switch {
	case len(r.Errors) > 0:
		return report.Failed
	case len(r.Holds) > 0:
		return report.Held
	case hasChanged:
		return report.Applied
	default:
		return report.Unchanged
	}
}

// asDecision narrows a report to what a decision has done. Other holds show only if the decision has opened them.
func asDecision(r *report.Report, o *guard.Outcome) *report.Report {
	r = r.WithoutOlderHolds()
	r.KeepNewHolds()
	switch {
	case r.Decision.Status == report.Reopened && len(r.Holds) > 0:
		r.Status = report.Held
	case r.Decision.Status == report.Approved || len(stagesOf(o))+len(r.Writes)+len(r.Causes) > 0:
		r.Status = report.Applied
	default:
		r.Status = report.Unchanged
	}
	return r
}
