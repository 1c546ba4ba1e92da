package explain

import (
	"maps"
	"slices"
	"time"

	"permsync/evaluator"
	"permsync/internal/core/state"
	"permsync/internal/library/trail"
	"permsync/internal/words/report"
)

// actionsOf gives what a log must tell of a change, for it to be what the cause's summary speaks of.
// The memberships that go with a deleted account, for one, are not.
var actionsOf = map[report.CauseKind][]trail.Action{
	report.MemberAdded: {trail.Joined}, report.GroupNested: {trail.Joined},
	report.MemberRemoved: {trail.Left}, report.GroupUnnested: {trail.Left},
	report.AccountCreated: {trail.Created}, report.AccountDeleted: {trail.Deleted},
	report.AccountDisabled: {trail.Disabled}, report.AccountEnabled: {trail.Enabled},
	report.GroupCreated: {trail.Created}, report.GroupDeleted: {trail.Deleted}, report.GroupRecreated: {trail.Deleted, trail.Created},
	report.GroupDisabled: {trail.Retyped}, report.GroupEnabled: {trail.Retyped}, report.EntryChanged: {trail.Edited},
}

// deeds lists each cause's changes. One that the policy has made is a zero Deed, so that no log's author is taken for its.
func (im *Impact) deeds() map[evaluator.Label][]state.Deed {
	if !im.Traced {
		return nil
	}
	deeds := map[evaluator.Label][]state.Deed{}
	noted := map[state.Deed]evaluator.Label{}
	for i := range im.Changes {
		if !im.credited(i) {
			continue
		}
		c, label := &im.Changes[i], im.merged(im.filed[i].label)
		if motive, isGiven := im.motives[c.Rule]; isGiven {
			// Many writes can be made for one change.
			if earlier, isNoted := noted[motive.Deed]; !isNoted || earlier != label {
				noted[motive.Deed], deeds[label] = label, append(deeds[label], motive.Deed)
			}
			continue
		}
		if deed := c.Deed(); slices.Contains(actionsOf[im.causes[label].Kind], deed.Action) || c.ReadFrom() == "" {
			deeds[label] = append(deeds[label], deed)
		}
	}
	maps.DeleteFunc(deeds, func(_ evaluator.Label, list []state.Deed) bool {
		return !slices.ContainsFunc(list, func(deed state.Deed) bool { return deed.Action != "" })
	})
	return deeds
}

// DateExpiries gives the causes of an impact that the clock has had the times at which their accounts expired.
func (im *Impact) DateExpiries(causes []report.Cause) {
	dates := map[string]time.Time{}
	for c := range state.Each(im.Changes) {
		dates[Person(im.After, im.After.Identity(c.Ref())).ID] = c.Is.Expires.UTC()
	}
	for i := range causes {
		var edits []report.Edit
		for _, row := range causes[i].Rows {
			for _, person := range row.People {
				edits = append(edits, report.Edit{Subject: person.Name, SubjectID: person.ID, Credit: report.Credit{At: dates[person.ID]}})
			}
		}
		causes[i].SetEdits(edits, len(edits))
		causes[i].ByClock = true
	}
}
