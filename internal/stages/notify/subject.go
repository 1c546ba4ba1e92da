package notify

import (
	"fmt"
	"slices"
	"strings"

	"permsync/internal/base/phrase"
	"permsync/internal/words/report"
)

// urgency orders alerts for the subject line: a danger that has come true is worse than one that is held.
var urgency = []report.AlertKind{
	report.AlertAdministrator, report.AlertDanger, report.AlertExpectation, report.AlertHold, report.AlertInForce, report.AlertWriteFailed,
	report.AlertPublic, report.AlertPolicyWeakened, report.AlertApproval, report.AlertDisagreement,
	report.AlertExpiries, report.AlertStale, report.AlertOutOfBand, report.AlertWriteWaiting, report.AlertPolicy, report.AlertRecovered,
	report.AlertRevertBegun, report.AlertApplyBegun,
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
		return ending + ": " + report.TallyOf(r.Causes)
	case ending != "":
		return ending
	case len(r.Causes) == 0 && len(r.Findings) > 0:
		return "Audit: " + phrase.Count(len(r.Findings)+r.MoreFindings, "new finding", "new findings")
	case len(r.Causes) > 0 && r.Causes[0].IsOfASetting() && r.Causes[0].Size() == 0:
		return "Drift: " + report.HeadlineOf(r.Causes)
	case len(r.Causes) == 0:
		return "Drift is kept out: " + keptOut(r)
	case slices.ContainsFunc(r.Causes, func(c report.Cause) bool { return c.Kind == report.Correction }):
		return "Drift: " + report.TallyOf(r.Causes)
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
	byUrgency := func(a, b report.Alert) int { return slices.Index(urgency, a.Kind) - slices.Index(urgency, b.Kind) }
	alert := slices.MinFunc(r.Alerts, byUrgency)
	inForce := report.InState(r.Causes, report.CauseInForce)
	switch {
	case alert.Kind == report.AlertHold && r.Holds[0].IsPartlyInForce() && len(inForce) > 0:
		return report.HeadlineOfHeld(r.Causes, false)
	case alert.Kind == report.AlertHold:
		return "Held: " + holdSubject(r)
	case alert.Kind == report.AlertInForce && len(inForce) > 0:
		return "In force: " + inForce[0].Headline()
	case alert.Kind == report.AlertApplyBegun || alert.Kind == report.AlertRevertBegun || alert.Kind == report.AlertDisagreement:
		return "Azure DevOps: " + alert.Title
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
