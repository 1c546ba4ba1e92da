package explain_test

import (
	"testing"

	"permsync/internal/core/risk"
	"permsync/internal/core/state"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
	"permsync/testenv/expect"
	"permsync/testenv/tiny"
)

func TestAStepOnTheServersLeavesThePolicysCollectionsOut(t *testing.T) {
	o := tiny.NewOffice(t)
	o.AddServer()
	o.Policy = `collections: {Own: {projects: {Lab: {groups: {Readers: "corp:Staff"}}}}}`
	impact := impactOf(o, func(o *tiny.Office) { o.Add("Devs", "cai"); o.Add("Staff", "dee") })
	step := explain.OnServers(impact.Before, impact.After)
	expect.Equal(t, "who gains", tiny.Names(impact.After, step.Tally().Gained), "cai")
	expect.Equal(t, "why", inBrief(step.Impact().CausesOfEffects(report.CauseInForce)), "corp:cai was added to corp:Devs: +1 -0")

	elsewhere := impact.Within(func(scope string) bool { return !step.Covers(scope) })
	expect.Equal(t, "who gains elsewhere", tiny.Names(impact.After, elsewhere.Tally().Gained), "dee")

	corrected := step.As(report.Motive{Kind: report.Correction, Summary: "a correction"})
	expect.Equal(t, "as one cause", inBrief(corrected.CausesOfEffects(report.CauseInForce)), "a correction: +1 -0")
	expect.Equal(t, "which nobody need have done", corrected.Doubtful().Gained.Len(), 1)
	expect.Text(t, explain.Exposure(impact.After, step.Tally().Gained).Text, "the server gives 1 person (corp:cai)")
}

func TestAWriteIsToldUnderTheChangeThatItWasMadeFor(t *testing.T) {
	o := tiny.NewOffice(t)
	server := o.AddServer()
	inTheDirectory := impactOf(o, func(o *tiny.Office) { o.Add("Interns", "cai"); o.Remove("Devs", "ann") })
	w, motives := inTheDirectory.After, inTheDirectory.Motives()
	devs := w.Identity(o.Ref("Devs"))
	joining := motives(devs, w.Identity(o.Ref("cai")), true)
	expect.Equal(t, "through a nested group", joining.Summary, "corp:cai was added to corp:Interns")
	expect.Equal(t, "leaving", motives(devs, w.Identity(o.Ref("ann")), false).Summary, "corp:ann was removed from corp:Devs")
	expect.Equal(t, "someone who has not moved", motives(devs, w.Identity(o.Ref("bob")), true), report.Motive{})

	server.SetMember(server.Group("Web", "Readers"), o.Known("sam"), true)
	step := explain.OnServers(w, o.World())
	step.Motives = map[state.RuleKey]report.Motive{}
	for _, change := range step.Changes {
		if change.Rule.Kind == state.KindMember {
			step.Motives[change.Rule] = joining
		}
	}
	expect.Equal(t, "the cause", inBrief(step.Impact().CausesOfEffects(report.CauseApplied)), joining.Summary+": +1 -0")
}

func TestALimitThatAServerHasPassedIsNotWordedWithWould(t *testing.T) {
	reasons := []risk.Reason{risk.TooMany{People: 6}, risk.LastAdministrator{Group: "Admins"}}
	expect.Text(t, explain.Reasons(reasons)[0], "6 people would gain")
	expect.Text(t, explain.ReasonsInForce(reasons)[0], "by this change 6 people gain")
	alerts := explain.Alerts(reasons)
	expect.Equal(t, "the limit's alert", alerts[0].Kind, report.AlertInForce)
	expect.Equal(t, "the danger's alert", alerts[1].Kind, report.AlertDanger)
}
