package explain

import (
	"cmp"
	"fmt"
	"slices"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/could"
	"permsync/internal/core/model"
	"permsync/internal/library/control"
	"permsync/internal/words/report"
)

// CanDo words a power, for a sentence that goes on with a group.
func CanDo(power control.Powers) string {
	switch power {
	case control.AddSelf:
		return "add themselves to"
	case control.EligibleMember:
		return "activate a membership of"
	default:
		return "add anyone to"
	}
}

// ByMeansOf words how an indirect power works, or gives "".
func ByMeansOf(power control.Powers) string {
	switch power {
	case control.Own:
		return ", as the owner"
	case control.RewriteList:
		return ", by rewriting its permissions"
	case control.TakeOwnership:
		return ", by taking ownership"
	case control.EligibleOwner:
		return ", by activating its ownership in PIM"
	case control.EligibleMember:
		return ", in PIM"
	default:
		return ""
	}
}

// Trustee names whom a way is for, with the number of people where that is a group.
func Trustee(w *model.World, way could.Way) string {
	if way.Trustee != 0 && !w.Node(way.Trustee).Group {
		return w.Name(way.Trustee)
	}
	return fmt.Sprintf("%s (%s)", cmp.Or(w.Name(way.Trustee), "everyone"), report.People(way.People.Len()))
}

// FewGroups names the first of some groups.
func FewGroups(w *model.World, groups []evaluator.Identity) string {
	var all []string
	for _, group := range groups {
		all = append(all, w.Name(group))
	}
	slices.Sort(all)
	return phrase.Few(all, 3)
}

// Stake describes what a group leads to, or gives nil if that is nothing.
func Stake(stake could.Stake) *report.Stake {
	if stake.Object == nil {
		return nil
	}
	return &report.Stake{Object: stake.Object.Name, Permission: stake.Permission.Name, Administers: stake.Administers,
		IsDenied: stake.IsDenied}
}

// Openings tells of the new ways to sensitive permissions, and alerts those to administrators.
func Openings(before, after *model.World) (causes []report.Cause, alerts []report.Alert) {
	for _, o := range could.Openings(before, after) {
		who, people, through := Trustee(after, o.Way), o.People, ""
		if !o.IsNewEntry {
			who, people = after.FewNames(o.Fresh), o.Fresh
		}
		if !o.IsNewEntry && after.Node(o.Trustee).Group {
			through = ", through " + after.Name(o.Trustee)
		}
		deed := CanDo(o.Power)
		if o.Stake.IsDenied {
			deed = "take anyone out of"
		}
		summary := fmt.Sprintf("%s can now %s %s%s%s", who, deed, FewGroups(after, o.Groups), ByMeansOf(o.Power), through)
		cause := report.Cause{
			Kind: report.ControlGained, State: report.CauseApplied, Source: after.Ref(o.Groups[0]).Source, Summary: summary,
			Stake: Stake(o.Stake), Rows: rowOf(after, people),
		}.Reworded(report.ActionNames)
		causes = append(causes, cause)
		if o.Stake.Administers {
			alerts = append(alerts, report.Alert{Kind: report.AlertControl, Text: summary + "; that leads to " + cause.LeadsTo})
		}
	}
	return causes, alerts
}

// rowOf lists people whose permissions have not moved.
func rowOf(w *model.World, people evaluator.People) []report.Row {
	if people.Len() == 0 {
		return []report.Row{}
	}
	described := describePeople(slices.Collect(people.All()), func(id evaluator.Identity) report.Person { return Person(w, id) })
	return []report.Row{{People: described, Gained: []report.Grant{}, Lost: []report.Grant{}}}
}

// causesOfEligibilities tells of those, although they move no permission until they are activated.
func (im *Impact) causesOfEligibilities(as report.CauseState) (causes []report.Cause) {
	eligible := map[Cause][]evaluator.Identity{}
	for i := range im.Changes {
		if cause, person := im.CauseOf(i); cause.Kind == report.EligibilityAdded {
			eligible[cause] = append(eligible[cause], cmp.Or(person, cause.Member))
		}
	}
	if len(eligible) == 0 {
		return nil
	}
	stakes := could.In(im.After).SensitiveGroups(im.After.AllObjects())
	for cause, members := range eligible {
		var people evaluator.People
		for _, member := range members {
			people = people.Union(im.After.ActiveMembers(member))
		}
		causes = append(causes, report.Cause{
			Kind: cause.Kind, State: as, Source: cause.Source, Stake: Stake(stakes[cause.Group]), Rows: rowOf(im.After, people),
			Summary: fmt.Sprintf("%s became eligible for %s in PIM", FewGroups(im.After, members), im.After.Name(cause.Group)),
		}.Reworded(report.ActionNames))
	}
	return causes
}

// ifActivation marks a cause all of whose people were eligible.
func (im *Impact) ifActivation(c *cause) string {
	if im.Intended || len(im.Before.EligibleFor(c.Group)) == 0 {
		return ""
	}
	for i, f := range im.filed {
		if f.label != evaluator.NoLabel && im.causes[f.label] == c && !im.Before.IsActivation(&im.Changes[i]) {
			return ""
		}
	}
	return ", being eligible in PIM"
}
