package answer_test

import (
	"fmt"
	"testing"
	"time"

	"permsync/directory"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/core/whatif"
	"permsync/internal/library/control"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/tiny"
)

var everything answer.Window

// keptOut gives a view of a world, out of which a standing keeps all that the office has changed since.
func keptOut(t *testing.T, accepted *model.World, o *tiny.Office, standing ledger.Standing) ledger.View {
	t.Helper()
	var kept ledger.Ledger
	for _, change := range state.Diff(accepted.State, o.State()) {
		kept.Pending = append(kept.Pending, standing.Keep(change))
	}
	return must.Have(ledger.NewKeptOut(accepted, kept).With(nil).At(time.Time{}, time.Time{}))(t)
}

func TestMembersAndGroups(t *testing.T) {
	o := tiny.NewOffice(t)
	o.Add("Interns", "dee")
	o.Get("dee").Status = directory.Disabled
	o.Get("Staff").Traits = directory.Unreadable
	v := ledger.Whole(o.World())
	expect.Equal(t, "the active", tiny.Listed(must.Have(answer.Members(v, "Web/Contributors", false, everything))(t).People), "ann bob")
	last := must.Have(answer.Members(v, "Devs", true, answer.Window{Offset: 2, Limit: 5}))(t)
	expect.Text(t, tiny.Text(last), "3 people are in corp:Devs corp:dee (disabled)")
	expect.Text(t, must.Have(answer.Members(v, "Web/Readers", false, everything))(t).Caveat, "not all members of corp:Staff are known")
	expect.Text(t, tiny.Text(must.Have(answer.GroupsOf(v, "bob"))(t)),
		"corp:Devs via corp:Interns", `[Web]\Contributors via corp:Devs`, "this list may differ if they are one")
	_, err := answer.Members(v, "ann", false, everything)
	expect.Error(t, "a person's members", err, "is an account, not a group")
}

func TestAccessListsWhatDiffersFromTheParent(t *testing.T) {
	o := tiny.NewOffice(t)
	o.Add("Hotfix", "ann")
	o.Edit("allow: {Release Managers: ForcePush}", `allow: {"corp:Hotfix": ForcePush}`)
	v := ledger.Whole(o.World())
	text := tiny.Text(must.Have(answer.AccessOf(v, "bob"))(t))
	expect.Text(t, text, "git:Main/Web GenericRead, GenericContribute", "git:Main/Web/site GenericRead, CreateBranch")
	expect.NoText(t, text, tiny.Branch)
	expect.Text(t, tiny.Text(must.Have(answer.AccessOf(v, "cai"))(t)), "corp:cai has no access")
	expect.Text(t, tiny.Text(must.Have(answer.AccessOf(v, "Hotfix"))(t)), tiny.Branch+" ForcePush",
		"only for members whom another group lets in")
}

func TestWhoHoldsItBelowAndWhere(t *testing.T) {
	v := ledger.Whole(tiny.NewOffice(t).World())
	below := must.Have(answer.WhoBelow(v, contribute, "project:Main/Web", everything))(t)
	expect.Text(t, tiny.Text(below), "3 people have", "On git:Main/Web: corp:ann corp:root",
		"On git:Main/Web, but not on git:Main/Web/site: corp:bob")
	_, err := answer.WhoBelow(v, contribute, "git:Main/Web/s*e", everything)
	expect.Error(t, "a star within a name", err, "is no wildcard")
	_, err = answer.WhoBelow(v, contribute, "git:Main/Wbe", everything)
	expect.Error(t, "a slip", err, "did you mean")
	_, err = answer.Who(v, contribute, "git:Main/Web/*", everything)
	expect.Error(t, "a star without below", err, `use `+"`"+`permsync who GenericContribute "git:Main/Web" --below`)
}

func TestWhoCouldAndHow(t *testing.T) {
	o := tiny.NewOffice(t)
	v := ledger.Whole(o.World())
	able := must.Have(answer.WhoCould(v, "ForcePush", tiny.Branch, everything, report.ActionNames))(t)
	expect.Text(t, tiny.Text(able), "1 person lacks ForcePush", "corp:root", "who can change the groups of corp is not known")

	owns := control.List{{Trustee: directory.ID(o.Get("sam").SID), Powers: control.Own}}
	leaves := control.List{{Trustee: directory.ID(o.Get("bob").SID), Powers: control.AddAnyone}}
	o.Rules[state.SurveyKey("corp")] = state.SurveyRule{ListsRead: true, Gap: "PIM was refused"}
	o.Rules[state.ControlKey(o.Ref("Release"))] = state.ControlRule{List: owns.Store()}
	o.Rules[state.ControlKey(o.Ref("Interns"))] = state.ControlRule{List: leaves.Store()}
	o.Add("Devs", "bob")
	v = ledger.Whole(o.World())
	able = must.Have(answer.WhoCould(v, "ForcePush", tiny.Branch, everything, report.ActionNames))(t)
	expect.Text(t, tiny.Text(able), "add themselves to corp:Release: corp:sam can", "has not been read", "since PIM was refused")
	able = must.Have(answer.WhoCould(v, contribute, site, everything, report.ActionNames))(t)
	expect.Text(t, tiny.Text(able), "take themselves out of corp:Interns")
}

func TestTheSheetOfAnObject(t *testing.T) {
	sheet := must.Have(answer.SheetOf(ledger.Whole(tiny.NewOffice(t).World()), site))(t)
	expect.Equal(t, "its parent", sheet.Parent, "git:Main/Web")
	own := sheet.Entries[0]
	expect.Equal(t, "its own entry", fmt.Sprint(own.Who.Name, own.Deny, own.From), "corp:Interns[GenericContribute]")
	standings := must.Have(sheet.Standings("Contribute"))(t)
	var sorted [][]string
	for _, list := range []answer.List[*answer.Verdict]{standings.Holders, standings.Refused, standings.Unset} {
		var names []string
		for _, verdict := range list.Part(everything) {
			names = append(names, verdict.Who.Name)
		}
		sorted = append(sorted, names)
	}
	expect.Equal(t, "who holds it, is refused it, or has it unset", fmt.Sprint(sorted),
		"[[corp:ann corp:root] [corp:bob] [corp:cai corp:rel corp:sam]]")
	verdicts := must.Have(sheet.VerdictsFor("bob"))(t)
	for i, count := range sheet.Counts() {
		if count.Name == contribute {
			expect.Equal(t, "the counts, and bob's verdict", fmt.Sprint(count.Holders, count.Refused, verdicts[i].Allowed), "2 1 false")
		}
	}
}

func TestEachListSaysHowAHoldAltersIt(t *testing.T) {
	o := tiny.NewOffice(t)
	accepted := o.World()
	o.Add("Release", "ann", "newcomer")
	o.Remove("Release", "rel")
	v := keptOut(t, accepted, o, ledger.Standing{Hold: 3, Rejected: true})
	const moves = "2 people would join this list (corp:ann, corp:newcomer) and 1 person would leave this list (corp:rel), " +
		"but for what is rejected in hold 3"

	who := must.Have(answer.Who(v, "ForcePush", tiny.Branch, everything))(t)
	expect.Equal(t, "the totals", []int{who.Total, *who.ObservedTotal}, []int{1, 2})
	expect.Text(t, tiny.Text(who), moves)
	expect.Text(t, must.Have(answer.WhoBelow(v, "ForcePush", site, everything))(t).Note, moves)
	expect.Text(t, must.Have(answer.Members(v, "Release", false, everything))(t).Note, moves)
	expect.Text(t, must.Have(answer.AccessOf(v, "ann"))(t).Note, "this list would gain ForcePush on "+tiny.Branch)
	expect.Text(t, must.Have(answer.GroupsOf(v, "rel"))(t).Note, "this list would lose")
	expect.Text(t, must.Have(answer.SheetOf(v, tiny.Branch))(t).KeptOut, "some people's permissions here would differ")
	expect.Equal(t, "a list that it leaves alone", must.Have(answer.Who(v, contribute, site, everything))(t).Otherwise, answer.Otherwise{})
	_, err := answer.AccessOf(v, "newcomer")
	expect.Error(t, "someone whose creation is kept out", err, "It could be looked up, but for what is rejected in hold 3")
}

func TestAWhatIfSaysWhatAHoldWouldMakeOfIt(t *testing.T) {
	o := tiny.NewOffice(t)
	o.Add("Helpers", "cai")
	accepted := o.World()
	o.Add("Release", "Staff")
	v := keptOut(t, accepted, o, ledger.Standing{Hold: 1})
	propose := func(step whatif.Step) answer.Proposal { return must.Have(answer.Propose(v, []whatif.Step{step}))(t) }
	expect.Equal(t, "cai into Staff", must.Have(propose(whatif.Step{Action: "add", Member: "cai", Group: "Staff"}).KeptOut())(t),
		"1 person would gain permissions, but for what is held in hold 1")
	expect.Equal(t, "what the hold does already", must.Have(propose(whatif.Step{Action: "add", Member: "sam", Group: "Release"}).KeptOut())(t),
		"nobody's permissions would change, but for what is held in hold 1")
	slip := propose(whatif.Step{Action: "deny", Who: "ann", Permission: "Read", Object: "git:Main/Web/stie"})
	expect.Text(t, slip.Caveat, "did you mean git:Main/Web/site?")
}

func TestWarningsAboutTheState(t *testing.T) {
	o := tiny.NewOffice(t)
	warningsOf := func(lag ledger.Lag) []string {
		return answer.WarningsOf(ledger.View{Worlds: ledger.Alone(o.World()), Lag: lag}).Warns()
	}
	for want, lag := range map[string]ledger.Lag{
		"source corp is stale": {Stale: []string{"corp"}}, "a held change": {OpenHolds: 1, KeepsUnheld: true},
		"rejected or waiting": {KeepsUnheld: true}, "yet to come": {IsAhead: true},
	} {
		warnings := warningsOf(lag)
		expect.Equal(t, "how many for "+want, len(warnings), 1)
		expect.Text(t, warnings[0], want)
	}
	o.AddServer()
	expect.Text(t, warningsOf(ledger.Lag{OpenHolds: 1})[0], "answers about a server are what it does all the same")
}
