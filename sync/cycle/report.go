package cycle

import (
	"fmt"
	"slices"
	"strings"

	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
	"permsync/sync/guard"
)

// stage is some changes that took effect, and how.
type stage struct {
	*explain.Impact
	state report.CauseState
}

// stages gives what took effect, in its order.
func (res *result) stages() []stage {
	o := res.outcome
	stages := []stage{{o.Expired, report.CauseApplied}, {o.InForce, report.CauseInForce}, {o.Applied, report.CauseApplied}}
	return slices.DeleteFunc(stages, func(s stage) bool { return s.Impact == nil })
}

// impacts gives those of the stages and of the holds.
func (res *result) impacts() (impacts []*explain.Impact) {
	for _, s := range res.stages() {
		impacts = append(impacts, s.Impact)
	}
	for _, hold := range res.outcome.Holds {
		impacts = append(impacts, hold.Impact)
	}
	return impacts
}

// applied lists the changes that took effect.
func (res *result) applied() (changes []state.Change) {
	for _, s := range res.stages() {
		if changes == nil {
			changes = slices.Clip(s.Changes)
		} else {
			changes = append(changes, s.Changes...)
		}
	}
	return changes
}

// describe fills the report from the guard's outcome.
func (res *result) describe(before memory) (err error) {
	r, o := res.report, res.outcome
	r.Causes, r.Status = []report.Cause{}, report.Failed
	if o == nil {
		return nil
	}
	for _, im := range res.impacts() {
		im.Traced = len(im.Changes) <= res.mostTraced
		r.PolicyEdits = append(r.PolicyEdits, im.SafeguardEdits()...)
	}
	for _, s := range res.stages() {
		causes := s.Causes(s.state)
		if s.Impact == o.Expired {
			s.DateExpiries(causes)
		}
		r.Causes = append(r.Causes, causes...)
		r.WithoutEffect += s.WithoutEffect()
	}
	if stages := res.stages(); len(stages) > 0 {
		causes, alerts := explain.Openings(stages[0].Before, o.Accepted)
		r.Causes, r.Alerts = append(r.Causes, causes...), append(r.Alerts, alerts...)
	}
	changed := r.Baseline || len(r.Causes)+r.WithoutEffect > 0
	editsRules := func(c state.Change) bool { return c.Facet == state.RuleFacet && !c.IsBookkeeping() }
	changed = changed || slices.ContainsFunc(res.applied(), editsRules)
	changed = changed || slices.ContainsFunc(r.Writes, func(w report.Write) bool { return w.State == report.WriteQueued })
	r.Alerts, r.Followed = append(r.Alerts, o.Alerts...), o.Followed
	for _, hold := range res.updateHolds(before.holds) {
		r.Hold = hold.ID
		r.Holds = append(r.Holds, hold.Hold)
		r.Causes = append(r.Causes, hold.Causes...)
	}
	report.SortCauses(r.Causes)
	r.PeopleGained, r.PeopleLost = report.CountPeople(r.Causes)
	if r.Baseline {
		r.PeopleGained = o.Accepted.WithAnyAccess().Len()
	}
	if res.keptOut == nil {
		res.keptOut = ledger.NewKeptOut(o.Accepted, o.Ledger)
	}
	r.Waiting, r.FirstWaiting = res.keptOut.Waiting(), res.keptOut.FirstWaiting()
	r.Rejected, err = res.keptOut.Rejections()
	r.Rejected = res.records.WithRejections(r.Rejected)
	switch {
	case len(r.Errors) > 0:
	case len(r.Holds) > 0:
		r.Status = report.Held
	case changed:
		r.Status = report.Applied
	default:
		r.Status = report.Unchanged
	}
	return err
}

// updateHolds notes the holds that must be stored, and gives all that are open.
func (res *result) updateHolds(earlier []store.Hold) (open []store.Hold) {
	for _, hold := range earlier {
		if status, closed := res.outcome.Closed[hold.ID]; closed {
			res.closeHold(hold, status)
		} else {
			open = append(open, hold)
		}
	}
	for _, judged := range res.outcome.Holds {
		i := slices.IndexFunc(open, func(h store.Hold) bool { return h.ID == judged.ID })
		if i < 0 {
			open = append(open, res.openHold(judged))
			i = len(open) - 1
		} else {
			res.restate(&open[i], judged)
		}
		res.holds = append(res.holds, open[i])
	}
	return open
}

func (res *result) closeHold(hold store.Hold, status report.HoldStatus) {
	r := res.report
	hold.Status = status
	for _, judged := range res.outcome.Holds {
		if slices.Contains(judged.Replaces, hold.ID) {
			hold.ReplacedBy = judged.ID
		}
	}
	switch status {
	case report.Reopened:
		hold.Reopening = r.Decision
	case report.Approved, report.Rejected:
		hold.Decision = r.Decision
	default:
		reason := "its cause was undone, or no longer needs a decision"
		if status == report.Superseded {
			reason = fmt.Sprintf("hold %d replaces it", hold.ReplacedBy)
		}
		hold.Decision = &report.Decision{Hold: hold.ID, Status: status, By: "permsync", At: r.Time, Reason: reason}
		r.Closed = append(r.Closed, *hold.Decision)
	}
	if hold.Scopes == nil { // format 1 did not keep them
		hold.Scopes = report.ScopesOf(hold.Causes)
	}
	r.Ended = append(r.Ended, hold.Hold)
	res.holds = append(res.holds, hold)
}

func (res *result) openHold(judged guard.Hold) store.Hold {
	r := res.report
	hold := store.Hold{Hold: report.Hold{ID: judged.ID, Status: report.Open, Since: r.Time}}
	res.restate(&hold, judged)
	hold.Scopes = report.ScopesOf(hold.Causes)
	hold.Match = report.MatchCode(hold.Hold, hold.Causes)
	text := fmt.Sprintf("hold %d: %s", judged.ID, strings.Join(hold.Reasons, "; "))
	r.Alerts = append(r.Alerts, report.Alert{Kind: report.AlertHold, Hold: judged.ID, Text: text})
	return hold
}

// restate gives a hold the effect that it has now. It keeps its first reasons
// where, by itself, it no longer has any.
func (res *result) restate(hold *store.Hold, judged guard.Hold) {
	if len(judged.Grounds) > 0 {
		hold.Reasons, hold.Danger = explain.Reasons(judged.Grounds), explain.WorstDanger(judged.Grounds)
	}
	hold.Writes = res.heldWrites(hold.ID)
	hold.WriteCounts = report.CountWrites(hold.Writes)
	hold.Where = res.whereHeld(*hold, judged)
	hold.PeopleGained, hold.PeopleLost = judged.Impact.Gained.Len(), judged.Impact.Lost.Len()
	hold.Causes = judged.Impact.Causes(report.CauseHeld)
	if len(hold.Causes)+len(hold.Writes) == 0 {
		hold.Causes = judged.Impact.IdleCauses(report.CauseHeld)
	}
	for i := range hold.Causes {
		hold.Causes[i].Hold = hold.ID
	}
}

// asPlan rewords a result's report as something that has not happened.
func asPlan(res *result) *report.Report {
	r := res.report
	if r.Status == report.Applied || r.Status == report.Held {
		r.Status = report.Planned
	}
	r.Hold = 0
	for i, hold := range r.Holds {
		if r.Opens(hold.ID) {
			r.Holds[i].ID, r.Holds[i].Match = 0, ""
		} else {
			r.Hold = hold.ID
		}
	}
	for i, cause := range r.Causes {
		if cause.Happened() && cause.State != report.CauseOver {
			r.Causes[i].State = report.CausePlanned
		} else if r.Opens(cause.Hold) {
			r.Causes[i].Hold = 0
		}
	}
	r.Writes = slices.DeleteFunc(r.Writes, func(w report.Write) bool { return w.State == report.WriteConfirmed })
	for i := range r.Writes {
		if r.Writes[i].State == report.WriteQueued {
			r.Writes[i].State = report.WritePlanned
		}
		if r.Opens(r.Writes[i].Hold) {
			r.Writes[i].Hold = 0
		}
	}
	r.Alerts = slices.DeleteFunc(r.Alerts, func(a report.Alert) bool { return a.Kind == report.AlertHold })
	return r
}
