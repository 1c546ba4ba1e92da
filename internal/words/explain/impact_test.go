package explain_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/state"
	"permsync/internal/library/control"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
	"permsync/testenv/expect"
	"permsync/testenv/tiny"
)

// impactOf gives that of an edit.
func impactOf(o *tiny.Office, edit func(*tiny.Office)) *explain.Impact {
	before := o.World()
	edit(o)
	after := o.World()
	return explain.Between(before, after, state.Diff(before.State, after.State), evaluator.CompareOptions{})
}

func inBrief(causes []report.Cause) string {
	var lines []string
	for _, cause := range causes {
		lines = append(lines, fmt.Sprintf("%s: +%d -%d", cause.Summary, cause.PeopleGained, cause.PeopleLost))
	}
	return strings.Join(lines, "; ")
}

func TestTheCausesOfEachEdit(t *testing.T) {
	for want, edit := range map[string]func(*tiny.Office){
		"corp:cai was added to corp:Devs: +1 -0":         func(o *tiny.Office) { o.Add("Devs", "cai") },
		"3 people were added to corp:Staff: +3 -0":       func(o *tiny.Office) { o.Crowd("Staff", 3) },
		"corp:bob was removed from corp:Interns: +1 -0":  func(o *tiny.Office) { o.Add("Devs", "bob"); o.Remove("Interns", "bob") },
		"corp:Devs was nested in corp:Release: +2 -0":    func(o *tiny.Office) { o.Add("Release", "Devs") },
		"corp:Interns was removed from corp:Devs: +0 -1": func(o *tiny.Office) { o.Remove("Devs", "Interns") },
		"corp:ann was deleted: +0 -1":                    func(o *tiny.Office) { o.Delete("ann") },
		"the group corp:Release was deleted: +0 -1":      func(o *tiny.Office) { o.Delete("Release") },
		"2 accounts were disabled: +0 -2": func(o *tiny.Office) {
			o.Get("ann").Status, o.Get("bob").Status = directory.Disabled, directory.Disabled
		},
		"corp:ann expired: +0 -1":                       func(o *tiny.Office) { o.Get("ann").Status = directory.Expired },
		"corp:Staff became a distribution group: +0 -1": func(o *tiny.Office) { o.Get("Staff").Status = directory.Distribution },
		"":                             func(o *tiny.Office) { o.Add("Choir", "ann"); o.Get("ann").Name = "anne" },
		"Main/Docs was removed: +0 -5": func(o *tiny.Office) { o.Edit("      Docs: {}\n", "") },
		"Main/Shop was added: +5 -0":   func(o *tiny.Office) { o.Policy += "      Shop: {}" },
		`corp:cai was added to [Web]\Readers: +1 -0`: func(o *tiny.Office) {
			o.Edit(`"corp:Staff"`, `["corp:Staff", "corp:cai"]`)
		},
		"inheritance was turned off on git:Main/Web/site: +0 -4": func(o *tiny.Office) {
			o.Edit(`"git:site",`, `"git:site", inherit: false,`)
		},
		"the group corp:Staff was deleted and recreated under its name: +1 -1": func(o *tiny.Office) {
			o.Recreate("Staff", "cai")
		},
		"the group corp:Staff was deleted and recreated under its name: +0 -0": func(o *tiny.Office) {
			o.Recreate("Staff", "sam")
		},
		"corp:sam, which was taken for a person, has turned out to be a group: +0 -1": func(o *tiny.Office) {
			o.Get("sam").Kind = directory.Group
		},
		"a new object took the name corp:Staff: +1 -0; the group corp:Staff was deleted: +0 -1": func(o *tiny.Office) {
			o.Delete("Staff")
			o.Add("Crew", "cai")
			o.Get("Crew").DisplayName = "Staff"
		},
		"Deny GenericRead was set and Deny GenericContribute was cleared for corp:Interns on git:Main/Web/site: +1 -1": func(o *tiny.Office) {
			o.Edit("GenericContribute", "GenericRead")
		},
	} {
		expect.Equal(t, "the causes", inBrief(impactOf(tiny.NewOffice(t), edit).Causes(report.CauseApplied)), want)
	}
}

func TestACauseNamesItsMostTellingPermissionAndWhatALogCouldTellOfIt(t *testing.T) {
	o := tiny.NewOffice(t)
	impact := impactOf(o, func(o *tiny.Office) { o.Add("Release", "cai"); o.Add("Devs", "bob") })
	impact.Traced = true
	cause := impact.Causes(report.CauseApplied)[0]
	expect.Equal(t, "the highlight", *cause.Gain,
		report.Highlight{Permission: "Force push", Object: tiny.Branch, Scope: "Web", People: 1, Sensitive: true})
	expect.Equal(t, "the first grant", cause.Rows[0].Gained[0],
		report.Grant{Object: tiny.Branch, Permissions: []string{"ForcePush"}, Sensitive: true})
	joining := state.MemberJoins(o.Ref("Release"), "cai")
	expect.Equal(t, "the deeds", cause.Deeds, []state.Deed{joining.Deed()})
	expect.Equal(t, "the changes without effect", impact.WithoutEffect(), 1)
	expect.Text(t, inBrief(impact.IdleCauses(report.CauseHeld)), "corp:bob was added to corp:Devs")
}

func TestVeryManyCausesOfOneKindAreMerged(t *testing.T) {
	o := tiny.NewOffice(t)
	const teams = 20_001
	for i := range teams {
		o.Add("Staff", fmt.Sprint("Team", i))
	}
	causes := impactOf(o, func(o *tiny.Office) {
		for i := range teams {
			o.Add(fmt.Sprint("Team", i), "cai")
		}
	}).Causes(report.CauseApplied)
	expect.Equal(t, "the causes", inBrief(causes), "20,001 memberships were added to 20,001 groups: +1 -0")
}

func TestAnExpiryIsDatedByTheClock(t *testing.T) {
	date := time.Date(2026, 3, 3, 0, 0, 0, 0, time.UTC)
	impact := impactOf(tiny.NewOffice(t), func(o *tiny.Office) { o.Get("ann").Status, o.Get("ann").Expires = directory.Expired, date })
	causes := impact.Causes(report.CauseApplied)
	impact.DateExpiries(causes)
	expect.Equal(t, "when, and by what", fmt.Sprint(causes[0].At, causes[0].ByClock), fmt.Sprint(date, true))
}

func TestEditsOfSafeguardsAreTold(t *testing.T) {
	o := tiny.NewOffice(t)
	o.Policy += `expect: [{who: "corp:Staff", cannot: ForcePush, object: "git:Main/Web"}]`
	impact := impactOf(o, func(o *tiny.Office) {
		o.Policy = tiny.OfficePolicy + "waivers: [{check: public-project, project: Web, reason: open, until: 2030-01-01}]"
	})
	expect.Equal(t, "the edits", impact.SafeguardEdits(), []string{
		`the policy drops the expectation "corp:Staff cannot ForcePush on git:Main/Web"`,
		"the policy adds a waiver of public-project for Web until 2030-01-01",
	})
}

func TestANewWayIntoAGroupIsACause(t *testing.T) {
	o := tiny.NewOffice(t)
	o.Rules[state.SurveyKey("corp")] = state.SurveyRule{ListsRead: true, EligibilitiesRead: true}
	o.Rules[state.ControlKey(o.Ref("Admins"))] = state.ControlRule{}
	impact := impactOf(o, func(o *tiny.Office) {
		list := control.List{{Trustee: directory.ID(o.Get("Devs").SID), Powers: control.RewriteList}}
		o.Rules[state.ControlKey(o.Ref("Admins"))] = state.ControlRule{List: list.Store()}
		o.Rules[state.EligibleKey(o.Ref("Release"), "sam")] = state.EligibleRule{}
	})
	_, alerts := explain.Openings(impact.Before, impact.After)
	expect.Equal(t, "the alert", alerts[0].Text,
		"corp:Devs (2 people) can now add anyone to corp:Admins, by rewriting its permissions; that leads to administering Main")
	eligibility := impact.Causes(report.CauseHeld)[0]
	expect.Equal(t, "the eligibility", eligibility.Summary+": "+eligibility.LeadsTo,
		"corp:sam became eligible for corp:Release in PIM: ForcePush on "+tiny.Branch)
	activation := impactOf(o, func(o *tiny.Office) { o.Add("Release", "sam") })
	expect.Equal(t, "its activation", inBrief(activation.Causes(report.CauseApplied)),
		"corp:sam was added to corp:Release, being eligible in PIM: +1 -0")
}
