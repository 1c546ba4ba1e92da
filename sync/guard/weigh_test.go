package guard_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"permsync/directory"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
	"permsync/sync/guard"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/tiny"
)

// bench has the guard judge an office's edits, one run after another.
type bench struct {
	*tiny.Office
	guard.Limits
	*guard.Outcome
	t *testing.T
}

var now = time.Date(2026, 3, 3, 0, 0, 0, 0, time.UTC)

// newBench has six people in Sales, which is in no other group, and a limit of three.
func newBench(t *testing.T, prepare ...func(*tiny.Office)) *bench {
	b := &bench{Office: tiny.NewOffice(t), Limits: guard.Limits{MaxPeople: 3, MaxPercent: 100}, t: t}
	b.Crowd("Sales", 6)
	for _, edit := range prepare {
		edit(b.Office)
	}
	b.Outcome = must.Have(guard.Baseline(b.World().State))(t)
	return b
}

func (b *bench) weigh(r guard.Request) {
	b.t.Helper()
	r.Accepted, r.Observed, r.Ledger, r.Now = b.Accepted, b.State(), b.Ledger, now
	b.Outcome = must.Have(b.Weigh(r))(b.t)
}

func (b *bench) run() { b.t.Helper(); b.weigh(guard.Request{}) }

func (b *bench) decide(hold report.HoldID, status report.HoldStatus) {
	b.t.Helper()
	b.weigh(guard.Request{Decision: &report.Decision{Hold: hold, Status: status}})
}

// wantHeld wants a new hold for a reason, or none for "".
func (b *bench) wantHeld(reason string) {
	b.t.Helper()
	var reasons []string
	for _, hold := range b.Holds {
		if hold.New {
			reasons = append(reasons, hold.Reasons...)
		}
	}
	expect.Equal(b.t, fmt.Sprint("a hold is opened, for ", reasons), reasons != nil, reason != "")
	expect.Text(b.t, strings.Join(reasons, "\n"), reason)
}

func (b *bench) wantReaders(names string) {
	b.t.Helper()
	expect.Equal(b.t, "the readers", tiny.Holders(b.t, b.Accepted, "GenericRead", tiny.Repository), names)
}

func salesRead(o *tiny.Office) { o.Add("Staff", "Sales") }

func TestEachDangerIsHeldHoweverFewItTouches(t *testing.T) {
	for reason, edit := range map[string]func(*tiny.Office){
		"new administrator in":         func(o *tiny.Office) { o.Add("Admins", "ann") },
		"loses its last administrator": func(o *tiny.Office) { o.Remove("Admins", "root") },
		"is broken: corp:sam can":      func(o *tiny.Office) { o.Add("Release", "sam") },
		"a new one has its name":       func(o *tiny.Office) { o.Recreate("Release", "rel") },
		"can no longer view project:Main/Docs": func(o *tiny.Office) {
			o.Edit("Docs: {}", "Docs: {permissions: {object: project, deny: {Project Valid Users: GENERIC_READ}}}")
		},
		"": func(o *tiny.Office) { o.Add("Release", "ann") },
	} {
		b := newBench(t, func(o *tiny.Office) {
			o.Policy += `expect: {who: "corp:Staff", cannot: ForcePush, object: "` + tiny.Branch + `"}`
		})
		edit(b.Office)
		b.run()
		b.wantHeld(reason)
	}
}

func TestATighterLimitCountsOnlyItsOwnPermissions(t *testing.T) {
	b := newBench(t)
	b.Tighter = []guard.Limit{{Project: "Web", Permissions: []string{"Force push"}, MaxPeople: 1},
		{Project: "Shop", Permissions: []string{"Fly"}}}
	b.Add("Release", "ann", "bob")
	b.Add("Staff", "cai")
	b.run()
	b.wantHeld("2 people would gain Force push in Web, more than its limit of 1")
	b.wantReaders("ann bob cai root sam")
	expect.Text(t, strings.Join(b.Unmatched(b.Accepted), "\n"), `no project "Shop"`, `no permission "Fly"`)
}

func TestARejectedGainComesInOnlyThroughAPerson(t *testing.T) {
	b := newBench(t)
	salesRead(b.Office)
	b.run()
	b.decide(1, report.Rejected)
	b.Remove("Sales", "sales1", "sales2", "sales3", "sales4")
	b.run()
	b.wantReaders("ann bob root sam")

	b.Recreate("Sales", "sales5")
	salesRead(b.Office)
	b.run()
	b.wantHeld("a new group that has the name of one which a held or rejected change was about")
	b.decide(2, report.Rejected)
	b.decide(2, report.Reopened)
	b.wantReaders("ann bob root sales5 sam")
}

func TestWhatIsLeftOfARejectedRemovalTakesEffect(t *testing.T) {
	b := newBench(t, salesRead)
	b.Get("Sales").Members = nil
	b.run()
	b.wantHeld("6 people would lose permissions")
	b.decide(1, report.Rejected)
	b.Crowd("Sales", 5)
	b.run()
	b.wantReaders("ann bob root sales1 sales2 sales3 sales4 sales5 sam")
}

func TestAHoldThatIsPartlyUndoneIsWithdrawnOnceTheRestMayPass(t *testing.T) {
	b := newBench(t)
	b.Add("Staff", "sales1", "sales2", "sales3", "sales4")
	b.run()
	b.Remove("Staff", "sales3", "sales4")
	b.run()
	expect.Equal(t, "the holds that have ended", b.Closed, map[report.HoldID]report.HoldStatus{1: report.Withdrawn})
	b.wantReaders("ann bob root sales1 sales2 sam")
}

func TestAMassOfEndedAccountsIsHeldAndOneNever(t *testing.T) {
	b := newBench(t, salesRead)
	for i := range 4 {
		b.Delete(fmt.Sprint("sales", i+1))
	}
	b.run()
	b.wantHeld("4 people would lose permissions")
	b.Get("sam").Status = directory.Disabled
	b.run()
	b.wantReaders("ann bob root sales1 sales2 sales3 sales4 sales5 sales6")
}

func TestAMassOfExpiryDatesIsAlertedAndNotHeld(t *testing.T) {
	b := newBench(t, salesRead)
	for i := range 4 {
		b.Get(fmt.Sprint("sales", i+1)).Expires = now.Add(time.Hour)
	}
	b.run()
	b.wantHeld("")
	expect.Equal(t, "the alert", b.Alerts[0].Kind, report.AlertExpiries)
}

func TestTheSlicesOfAWatchAddUp(t *testing.T) {
	b := newBench(t)
	b.Add("Staff", "sales1", "sales2")
	b.weigh(guard.Request{Recent: &ledger.Passed{}})
	b.wantHeld("")
	b.Add("Staff", "sales3", "sales4")
	b.weigh(guard.Request{Recent: b.Passed})
	b.wantHeld("with those let through just before that makes 4")
}

func TestAnEligibilityIsJudgedAndItsActivationIsNot(t *testing.T) {
	b := newBench(t, func(o *tiny.Office) { o.Rules[state.SurveyKey("corp")] = state.SurveyRule{EligibilitiesRead: true} })
	b.Rules[state.EligibleKey(b.Ref("Admins"), "ann")] = state.EligibleRule{}
	b.run()
	b.wantHeld("once activated in PIM: new administrator")
	b.decide(1, report.Approved)
	b.Add("Admins", "ann")
	b.run()
	b.wantHeld("")
	expect.Equal(t, "the alert", b.Alerts[0].Kind, report.AlertAdministrator)
}

func TestWhatAServerFollowsByItselfIsAlertedAndNotHeld(t *testing.T) {
	b := newBench(t, func(o *tiny.Office) { o.AddServer() })
	b.Add("Devs", "Sales")
	b.run()
	b.wantHeld("")
	expect.Text(t, b.Alerts[0].Text, "6 people gained permissions", "could not be held")
}

func TestTheWritesOfABaselineHaveAHoldOfTheirOwn(t *testing.T) {
	b := newBench(t, func(o *tiny.Office) {
		o.AddServer()
		o.Management, o.Policy = &state.Management{Expanded: true}, `collections: {Main: {projects: {Web: {groups: {Readers: "corp:Sales"}}}}}`
	})
	servers := map[string]writes.Server{b.Importer.Source(): {Applies: true}}
	outcome, plan, err := b.PlanWrites(b.Outcome, writes.Input{Servers: servers, Now: now})
	must.Succeed(t, err)
	b.Outcome = outcome
	b.wantHeld("6 people would be added to groups on the server, more than the limit of 3")
	expect.Equal(t, "the writes in it", len(plan.Records.In(1)), 6)
}

func TestTheDeprecatedCallsStillJudgeAndDecide(t *testing.T) {
	b := newBench(t)
	salesRead(b.Office)
	judged := must.Have(b.Judge(b.Accepted, b.State(), b.Ledger))(t)            //nolint:staticcheck // They are released.
	b.Outcome = must.Have(b.Decide(judged.Accepted, judged.Ledger, 1, true))(t) //nolint:staticcheck // They are released.
	b.wantReaders("ann bob root sales1 sales2 sales3 sales4 sales5 sales6 sam")
}
