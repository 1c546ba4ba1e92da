package cycle

import (
	"fmt"
	"slices"
	"strings"

	"permsync/internal/base/phrase"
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
}

func recordHolds(seen observation, j judgement) (records holdRecords) {
	for _, hold := range seen.before.holds {
		if status, isClosed := j.outcome.Closed[hold.ID]; isClosed {
			records.closed = append(records.closed, closed(hold, status, seen, j.outcome))
		} else {
			records.open = append(records.open, hold)
		}
	}
	for _, judged := range j.outcome.Holds {
		held := j.writes.Records.In(judged.ID)
		i := slices.IndexFunc(records.open, func(h store.Hold) bool { return h.ID == judged.ID })
		if i >= 0 {
			records.open[i] = restated(records.open[i], judged, held)
			records.restated = append(records.restated, records.open[i])
			continue
		}
		hold := restated(store.Hold{Hold: report.Hold{ID: judged.ID, Status: report.Open, Since: seen.time}}, judged, held)
		hold.Scopes = report.ScopesOf(hold.Causes)
		hold.Match = report.MatchCode(hold.Hold, hold.Causes)
		records.open, records.opened = append(records.open, hold), append(records.opened, hold)
	}
	return records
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
func restated(hold store.Hold, judged guard.Hold, held []writes.Record) store.Hold {
	if len(judged.Grounds) > 0 {
		hold.Reasons, hold.Danger = judged.Reasons, explain.WorstDanger(judged.Grounds)
	}
	hold.Writes = nil
	for _, record := range held {
		hold.Writes = append(hold.Writes, record.DescribeDue())
	}
	hold.WriteCounts = report.CountWrites(hold.Writes)
	hold.Where = whereHeld(hold, judged.Impact)
	hold.PeopleGained, hold.PeopleLost = judged.Impact.Gained.Len(), judged.Impact.Lost.Len()
	hold.Causes, hold.PolicyEdits = judged.Impact.Causes(report.CauseHeld), judged.Impact.SafeguardEdits()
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
		return "None of these writes has been sent, so the server keeps the members that it has. " +
			"The answers are not held, and differ from the server's."
	}
	const elsewhere = "Wherever Azure DevOps, or anything else, follows the directory by itself, changes to the directory have taken effect."
	groups := writes.Differing(im.Before, im.After)
	if len(groups) == 0 {
		return "This is held in permsync's own answers only: it concerns no group whose members permsync writes. " + elsewhere
	}
	return fmt.Sprintf("This is held in permsync's answers, and in the members that it writes to %s. %s", phrase.Few(groups, 5), elsewhere)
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
	for _, hold := range records.open {
		r.Hold, r.Holds, r.Causes = hold.ID, append(r.Holds, hold.Hold), append(r.Causes, hold.Causes...)
	}
}
