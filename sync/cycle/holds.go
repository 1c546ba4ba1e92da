package cycle

import (
	"fmt"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/stages/writes"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
	"permsync/sync/guard"
)

// holdRecords are the holds as people read them, after a run. What becomes of each is the guard's to say.
type holdRecords struct {
	// open are all that wait for a decision, the oldest first.
	open []store.Hold
	// opened and restated are among those. closed have ended in this run.
	opened, restated, closed []store.Hold
	// lapsed are the first approvals of open holds that have ceased to count in this run.
	lapsed []report.Decision
}

func recordHolds(seen observation, j judgement) (records holdRecords, err error) {
	for _, hold := range seen.before.holds {
		if status, isClosed := j.outcome.Closed[hold.ID]; isClosed {
			records.closed = append(records.closed, closed(hold, status, seen, j.outcome))
			continue
		}
		if i := slices.IndexFunc(j.lapsed, func(h store.Hold) bool { return h.ID == hold.ID }); i >= 0 {
			records.lapsed = append(records.lapsed, *hold.FirstApproval)
			hold = j.lapsed[i]
			records.restated = append(records.restated, hold)
		}
		records.open = append(records.open, hold)
	}
	for _, judged := range j.outcome.Holds {
		held := j.writes.Records.In(judged.ID)
		effect, err := effectOf(judged.Impact, j.states, len(held) > 0)
		if err != nil {
			return records, err
		}
		i := slices.IndexFunc(records.open, func(h store.Hold) bool { return h.ID == judged.ID })
		if i >= 0 {
			records.open[i] = restated(records.open[i], judged, effect, held)
			records.restated = append(records.restated, records.open[i])
			continue
		}
		hold := restated(store.Hold{Hold: report.Hold{ID: judged.ID, Status: report.Open, Since: seen.time}}, judged, effect, held)
		hold.Scopes = report.ScopesOf(hold.Causes)
		hold.Match = report.MatchCode(hold.Hold, hold.Causes)
		records.open, records.opened = append(records.open, hold), append(records.opened, hold)
	}
	return records, nil
}

// holdEffect is what approving a hold would do, and what its changes have done on the servers without that.
type holdEffect struct {
	causes        []report.Cause
	held, inForce evaluator.Tally
}

func effectOf(im *explain.Impact, states *ledger.States, isOfWrites bool) (holdEffect, error) {
	servers, err := states.Enforced()
	if servers == nil || isOfWrites || err != nil {
		return holdEffect{causes: im.Causes(report.CauseHeld), held: im.Tally}, err
	}
	shares, err := states.Share(im.Within(nil), im.Motives())
	if err != nil {
		return holdEffect{}, err
	}
	own, written, inForce := shares.Own.Impact(), shares.Written.Impact(), shares.InForce.Impact()
	own.Traced, written.Traced, inForce.Traced = im.Traced, im.Traced, im.Traced
	causes := slices.Concat(
		own.CausesOfEffects(report.CauseHeld), written.CausesOfEffects(report.CauseHeld), im.CausesWithoutEffect(report.CauseHeld),
		inForce.CausesOfEffects(report.CauseInForce),
	)
	report.SortCauses(causes)
	held := evaluator.Tally{Gained: own.Gained.Union(written.Gained), Lost: own.Lost.Union(written.Lost)}
	return holdEffect{causes, held, inForce.Tally}, nil
}

func closed(hold store.Hold, status report.HoldStatus, seen observation, o *guard.Outcome) store.Hold {
	hold.Status = status
	for _, judged := range o.Holds {
		if slices.Contains(judged.Replaces, hold.ID) {
			hold.ReplacedBy = judged.ID
		}
	}
	switch status {
	case report.Reopened:
		hold.Reopening = seen.decision
	case report.Approved, report.Rejected:
		hold.Decision = seen.decision
	default:
		reason := "its cause was undone, or no longer needs a decision"
		if status == report.Superseded {
			reason = fmt.Sprintf("hold %d replaces it", hold.ReplacedBy)
		}
		hold.Decision = &report.Decision{Hold: hold.ID, Status: status, By: "permsync", At: seen.time, Reason: reason}
	}
	if hold.Scopes == nil { // Format 1 did not keep them.
		hold.Scopes = report.ScopesOf(hold.Causes)
	}
	return hold
}

// restated gives a hold the effect that it has now. It keeps its first reasons where, by itself, it no longer has any.
func restated(hold store.Hold, judged guard.Hold, effect holdEffect, held []writes.Record) store.Hold {
	hold.PeopleGained, hold.PeopleLost = effect.held.Gained.Len(), effect.held.Lost.Len()
	hold.InForce = report.InForce{GainedInForce: effect.inForce.Gained.Len(), LostInForce: effect.inForce.Lost.Len()}
	if len(judged.Grounds) > 0 {
		hold.Reasons, hold.Danger = judged.Reasons, explain.WorstDanger(judged.Grounds)
	}
	if len(judged.Grounds) > 0 && hold.IsPartlyInForce() {
		hold.Reasons = explain.ReasonsInForce(judged.Grounds)
	}
	hold.Writes = nil
	for _, record := range held {
		hold.Writes = append(hold.Writes, record.DescribeDue())
	}
	hold.WriteCounts = report.CountWrites(hold.Writes)
	hold.Where = whereHeld(hold, judged.Impact)
	hold.Causes, hold.PolicyEdits = effect.causes, judged.Impact.SafeguardEdits()
	if len(hold.Causes)+len(hold.Writes) == 0 {
		hold.Causes = judged.Impact.IdleCauses(report.CauseHeld)
	}
	for i := range hold.Causes {
		hold.Causes[i].Hold = hold.ID
	}
	return hold
}

// whereHeld says exactly what a hold keeps its changes out of.
func whereHeld(hold store.Hold, im *explain.Impact) string {
	if len(hold.Writes) > 0 {
		return "None of these writes has been sent, so the server keeps the members that it has, and the answers about it say so."
	}
	kept := "permsync's accepted state only: it concerns no group whose members permsync writes."
	if groups := writes.Differing(im.Before, im.After); len(groups) > 0 {
		kept = "permsync's accepted state, and of the members that it writes to " + phrase.Few(groups, 5) + "."
	}
	const elsewhere = " Wherever Azure DevOps, or anything else, follows the directory by itself, changes to the directory have taken effect."
	return "The hold keeps this out of " + kept + elsewhere
}

// tell adds the holds to a run's report.
func (records holdRecords) tell(r *report.Report) {
	for _, hold := range records.closed {
		r.Ended = append(r.Ended, hold.Hold)
		if hold.Status == report.Withdrawn || hold.Status == report.Superseded {
			r.Closed = append(r.Closed, *hold.Decision)
		}
	}
	for _, hold := range records.opened {
		text := fmt.Sprintf("hold %d: %s", hold.ID, strings.Join(hold.Reasons, "; "))
		r.Alerts = append(r.Alerts, report.Alert{Kind: report.AlertHold, Hold: hold.ID, Text: text})
	}
	for _, approval := range records.lapsed {
		text := approval.AsLapsed() + "; it needs two approvals again"
		r.Alerts = append(r.Alerts, report.Alert{Kind: report.AlertApproval, Hold: approval.Hold, Text: text})
	}
	for _, hold := range records.open {
		// What is in force of a hold is among the causes of the run that has read it.
		r.Hold, r.Holds, r.Causes = hold.ID, append(r.Holds, hold.Hold), append(r.Causes, report.InState(hold.Causes, report.CauseHeld)...)
		r.Followed = r.Followed || hold.IsPartlyInForce() && r.Opens(hold.ID)
	}
}
