package explain

import (
	"cmp"
	"fmt"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/core/risk"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// Reasons words why some changes are held.
func Reasons(reasons []risk.Reason) (sentences []string) {
	for _, reason := range reasons {
		sentences = append(sentences, Reason(reason))
	}
	return sentences
}

// ReasonsInForce is Reasons for a hold that has taken effect on a server, in whole or in part.
func ReasonsInForce(reasons []risk.Reason) []string {
	sentences := Reasons(reasons)
	for i, reason := range reasons {
		if excess, isANumber := reason.(risk.TooMany); isANumber {
			sentences[i] = "by this change " + tooMany(excess, phrase.Verb(excess.People, "gain"), phrase.Verb(excess.People, "lose"))
		}
	}
	return sentences
}

// Reason words one reason for a hold.
func Reason(reason risk.Reason) string {
	switch r := reason.(type) {
	case risk.TooMany:
		return tooMany(r, "would gain", "would lose")
	case risk.NewAdministrator:
		return fmt.Sprintf("new administrator in %s: %s", r.Group, phrase.Few(r.Who, 3))
	case risk.LastAdministrator:
		return r.Group + " loses its last administrator"
	case risk.LockOut:
		return fmt.Sprintf("%s can no longer view %s", r.Group, r.Gate)
	case risk.BrokenExpectation:
		return brokenExpectation(r)
	case risk.Rebinding:
		return rebinding(r)
	case risk.Comeback:
		return "people would gain through a new group that has the name of one which a held or rejected change was about"
	case risk.MassExpiry:
		return fmt.Sprintf("expiry dates were set for %s with access, more than %s. They will take effect unheld, the first at %s: %s",
			report.People(len(r.Who)), limit(r.Limit), r.First.Local().Format(report.TimeLayout), phrase.Few(r.Who, 3))
	case risk.TooManyWrites:
		return fmt.Sprintf("%s would be %s groups on the server, more than %s", report.People(r.People), writeVerbs[r.Kind], limit(r.Limit))
	case risk.UncountedRemoval:
		return fmt.Sprintf("no source holds %s, so the people who would be taken out cannot be counted", phrase.Few(r.Groups, 3))
	case risk.OnceActivated:
		return "once activated in PIM: " + Reason(r.Reason)
	case risk.Outdated:
		return fmt.Sprintf("it replaces hold %d, which would no longer do just what it showed", r.Hold)
	}
	return ""
}

var writeVerbs = map[risk.WriteKind]string{risk.TakeOut: "taken out of", risk.FirstAdd: "added to", risk.PutBack: "put back into"}

// Alerts tells of what has come true without being held.
func Alerts(reasons []risk.Reason) (alerts []report.Alert) {
	for _, reason := range reasons {
		alerts = append(alerts, alert(reason))
	}
	return alerts
}

// Released tells of a removal that was not held, or is no longer kept out.
func Released(people int) report.Alert {
	const text = "the removal of %s has passed unheld: the server follows the directory about their other groups, " +
		"so keeping them in would give them access that they did not have, and that the directory does not give"
	return report.Alert{Kind: report.AlertInForce, Text: fmt.Sprintf(text, report.People(people))}
}

// Exposure is the alert for people to whom a server gives what neither the accepted nor the observed state does.
func Exposure(w *model.World, people evaluator.People) report.Alert {
	const text = "the server gives %s (%s) access that neither the directories nor the accepted state give. The write that would take it " +
		"away is held or rejected, or would give something that is. See `permsync status`, and approve the hold or undo the change"
	title := "the server gives " + report.People(people.Len()) + " more than it should"
	return report.Alert{Kind: report.AlertInForce, Title: title, Text: fmt.Sprintf(text, report.People(people.Len()), w.FewNames(people))}
}

func alert(reason risk.Reason) report.Alert {
	a := report.Alert{Kind: report.AlertDanger, Text: Reason(reason)}
	switch r := reason.(type) {
	case risk.TooMany:
		a.Kind = report.AlertInForce
		a.Text = tooMany(r, "gained", "lost") + "; Azure DevOps applied this itself, so it could not be held"
	case risk.NewAdministrator:
		a.Kind, a.Scope = report.AlertAdministrator, r.Scope
	case risk.BrokenExpectation:
		a.Kind, a.Scope = report.AlertExpectation, report.ScopeOf(r.Rule.Object)
	case risk.LastAdministrator:
		a.Scope = r.Scope
	case risk.LockOut:
		a.Scope = r.Scope
	case risk.MassExpiry:
		a.Kind = report.AlertExpiries
	case risk.Rebinding, risk.Comeback, risk.TooManyWrites, risk.UncountedRemoval, risk.Outdated, risk.OnceActivated:
	}
	return a
}

// WorstDanger words the gravest of the reasons that are no number of people, or gives "".
func WorstDanger(reasons []risk.Reason) string {
	var worst risk.Reason
	for _, reason := range reasons {
		if gravity(reason) > gravity(worst) {
			worst = reason
		}
	}
	return Reason(worst)
}

func gravity(reason risk.Reason) int {
	switch r := reason.(type) {
	case risk.OnceActivated:
		return gravity(r.Reason)
	case risk.NewAdministrator:
		return 5
	case risk.LastAdministrator:
		return 4
	case risk.LockOut:
		return 3
	case risk.BrokenExpectation:
		return 2
	case risk.Rebinding:
		return 1
	case risk.TooMany, risk.Comeback, risk.MassExpiry, risk.TooManyWrites, risk.UncountedRemoval, risk.Outdated:
	}
	return 0
}

func tooMany(r risk.TooMany, gain, lose string) string {
	verb := gain
	if r.Losing {
		verb = lose
	}
	text := fmt.Sprintf("%s %s %s", report.People(r.People), verb, cmp.Or(r.Limit.Counts, "permissions"))
	if r.Together > 0 && r.InSlices {
		text += "; with those let through just before that makes " + phrase.Number(r.Together)
	} else if r.Together > 0 {
		text += "; with those let through beside a hold that makes " + phrase.Number(r.Together)
	}
	return text + ", more than " + limit(r.Limit)
}

func limit(l risk.Limit) string {
	switch l.Setting {
	case risk.MaxPeople:
		return fmt.Sprintf("the limit of %s (max_people)", phrase.Number(l.People))
	case risk.MaxPercent:
		return fmt.Sprintf("%g%% of the %s with access (max_percent)", l.Percent, phrase.Number(l.WithAccess))
	case risk.TighterLimit:
	}
	return "its limit of " + phrase.Number(l.People)
}

// The name of the finding for an expectation that is untrue, and its advice.
const (
	BrokenExpectation = "broken-expectation"
	ExpectationAdvice = "Ask `permsync why` for one of them, then mend the groups or the expectation."
)

func brokenExpectation(r risk.BrokenExpectation) string {
	expected, found := expectation(r)
	return fmt.Sprintf(`the expectation "%s" is broken: %s %s`, expected, phrase.Few(r.Who, 3), found)
}

// expectation words what should be so, and what is found of those who break it.
func expectation(r risk.BrokenExpectation) (expected, found string) {
	ability := r.Rule.Ability()
	expected, found = fmt.Sprintf("%s can %s", r.Subject, ability), "cannot"
	switch {
	case r.Rule.Form == state.Apart:
		expected, found = fmt.Sprintf("nobody can both %s and %s", ability, r.Rule.Other), "can"
	case r.Rule.Form == state.Only && r.Subject == "":
		expected, found = fmt.Sprintf("nobody can %s", ability), "can"
	case r.Rule.Form == state.Only:
		expected, found = "only "+expected, "can too"
	case r.Rule.Cannot:
		expected, found = fmt.Sprintf("%s cannot %s", r.Subject, ability), "can"
	}
	return expected, found
}

func rebinding(r risk.Rebinding) string {
	what := "account"
	if r.IsGroup {
		what = "group"
	}
	conferred := "all that the policy gave the old"
	if r.OfTheConsole {
		conferred = "the old one's role in the console"
	}
	return fmt.Sprintf("the %s that %s stood for was deleted, and a new one has its name; approval gives the new %[1]s %[3]s",
		what, r.Name, conferred)
}
