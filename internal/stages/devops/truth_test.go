package devops_test

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"permsync/internal/stages/answer"
	"permsync/internal/words/report"
	"permsync/testenv/azdo"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/site"
)

const webCode = "git:Main/Web"

// nestedAndManaged has Devs in Contributors, both on the server and by the policy.
func (o *org) nestedAndManaged() {
	o.applying("")
	for _, name := range site.Names("dev", 8) {
		o.known(name)
	}
	o.Write("policy.yaml", "collections: {Main: {projects: {Web: {groups: {Contributors: ['corp:Devs']}}}}}")
}

// embargo adds a group that may not push.
func (o *org) embargo() *azdo.Identity {
	group := o.server.AddGroup("Web", "Embargo")
	o.server.Set(azdo.Git, "repoV2/"+azdo.GUID("Web"), group, 0, 4)
	return group
}

func (o *org) evidence() (manifest, changes string) {
	folder := filepath.Join(o.t.TempDir(), "evidence")
	o.Run(0, "evidence", folder)
	return must.Read(o.t, filepath.Join(folder, "manifest.json")), must.Read(o.t, filepath.Join(folder, "changes.csv"))
}

func alertsOf(r report.Report, kind report.AlertKind) (texts []string) {
	for _, alert := range r.Alerts {
		if alert.Kind == kind {
			texts = append(texts, alert.Text)
		}
	}
	return texts
}

func TestARejectionDoesNotHideWhatTheServerFollowsByItself(t *testing.T) {
	onServerOnly(t, func(o *org) {
		o.nestedAndManaged()
		o.resync(0)
		before := o.Moment()
		o.Group("Devs", "Staff")
		r := o.resync(3)
		expect.Equal(t, "the gain that is in force", r.Holds[0].GainedInForce, 40)
		expect.Text(t, o.Run(0, "reject", "1"), "Hold 1 rejected, which undoes nothing")

		var holders answer.Holders
		_, printed, _ := o.Try("who", "GenericContribute", webCode, "--json")
		must.Succeed(t, json.Unmarshal([]byte(printed), &holders))
		expect.Equal(t, "on the server, and in the accepted state", []int{holders.Total, *holders.AcceptedTotal}, []int{49, 9})
		expect.Text(t, o.Run(0, "check", "corp:staff1", "GenericContribute", webCode),
			"the accepted state denies this", "it follows the directory, which the rejection of hold 1 cannot stop")
		o.Run(2, "check", "corp:staff1", "GenericContribute", webCode, "--at", before)
		manifest, changes := o.evidence()
		expect.Text(t, manifest, "the accepted state differs from that for 40 people")
		expect.Text(t, changes, "corp:Staff was nested in corp:Devs")
	})
}

func TestARemovalPassesWhereHoldingItWouldGiveAccess(t *testing.T) {
	onServerOnly(t, func(o *org) {
		o.applying("")
		o.Write("policy.yaml", "collections: {Main: {projects: {Web: {groups: {Web Team: ['corp:Staff']}}}}}")
		o.server.SetMember(o.embargo(), o.known("Staff"), true)
		o.resync(0)
		o.resync(0)

		o.Entry("Staff").Members = nil
		o.Group("Former", site.Names("staff", 40)...)
		r := o.Resync(0)
		o.wantMembers("Web", "Web Team")
		o.Run(2, "check", "corp:staff1", "GenericContribute", webCode)
		expect.Text(t, alertsOf(r, report.AlertInForce)[0], "the removal of 40 people has passed unheld")
		expect.Equal(t, "the hold", r.Hold, 0)
	})
}

func TestAFailedDenyKeepsItsAllowBack(t *testing.T) {
	onServerOnly(t, func(o *org) {
		o.applying("")
		o.embargo()
		o.Write("policy.yaml", "collections: {Main: {projects: {Web: {groups: {Web Team: ['corp:Writers'], Embargo: ['corp:Writers']}}}}}")
		o.server.SetFaults(azdo.Faults{ForbidAt: o.server.Group("Web", "Embargo").ID() + "/Members/"})
		o.resync(1)
		o.wantMembers("Web", "Web Team")

		o.server.SetFaults(azdo.Faults{})
		o.Pass(time.Hour)
		o.resync(0)
		order := func() (groups []string) {
			for _, change := range o.server.TakeChanges() {
				groups = append(groups, change.Group)
			}
			return slices.Compact(groups)
		}
		expect.Equal(t, "the order of the additions", order(), []string{"Embargo", "Web Team"})
		o.resync(0)
		o.SetMember("Writers", "staff1", false)
		o.resync(0)
		expect.Equal(t, "the order of the removals", order(), []string{"Web Team", "Embargo"})
	})
}

func TestAnEditAndItsRevertAreBothInTheHistory(t *testing.T) {
	onServerOnly(t, func(o *org) {
		o.applying("revert: true")
		o.resync(0)
		o.resync(0)
		o.server.SetMember(o.server.Group("Web", "Readers"), o.known("staff9"), true)
		r := o.resync(0)
		expect.Text(t, r.Verdict(), "1 person gained")
		o.resync(0)
		o.wantMembers("Web", "Readers", "staff1", "staff2")
		added, removed := `corp:staff9 was added to [Web]\Readers`, `permsync undoes an edit of [Web]\Readers`
		expect.Text(t, o.Run(0, "history", "--who", "corp:staff9"), added, removed)
		_, changes := o.evidence()
		expect.Text(t, changes, added, removed)
	})
}

func TestTurningApplyAndRevertOnIsToldOnce(t *testing.T) {
	onServerOnly(t, func(o *org) {
		o.nestedAndManaged()
		o.configure("")
		o.server.SetMember(o.server.Group("Web", "Contributors"), o.known("staff1"), true)
		o.resync(0)
		var applies, reverts []string
		for _, keys := range []string{"apply: true", "apply: true, revert: true"} {
			o.configure(keys)
			for range 4 {
				r := o.resync(0)
				expect.Equal(t, "edits by hand", alertsOf(r, report.AlertOutOfBand), nil)
				applies, reverts = append(applies, alertsOf(r, report.AlertApplyBegun)...), append(reverts, alertsOf(r, report.AlertRevertBegun)...)
			}
		}
		expect.Equal(t, "the messages", []int{len(applies), len(reverts)}, []int{1, 1})
		expect.Text(t, applies[0], "nested there (corp:Devs)", "cannot hold it", "set revert: true", "2 other members")
		expect.Text(t, reverts[0], "removed 3 members", "corp:Devs", "corp:staff1")
	})
}

func TestAnAccountThatAnExportLacksStaysWithACaveat(t *testing.T) {
	onServerOnly(t, func(o *org) {
		o.server.SetMember(o.server.Group("Web", "Readers"), o.known("staff1"), true)
		o.resync(0)
		expect.NoText(t, o.Run(0, "who", "GenericRead", webCode), "may have been deleted")
		o.Delete("staff1")
		o.server.SetMember(o.server.Group("Web", "Readers"), o.server.Known("early", string(o.SID("root").Sibling(7777)), false), true)
		o.resync(0)
		expect.Text(t, o.Run(0, "who", "GenericRead", webCode), "11 people", "corp:staff1, ", "early may have been deleted")
		_, findings, _ := o.Try("audit")
		expect.Text(t, findings, "account-not-in-directory", "staff1", "early")
	})
}

func TestALeaverOfAnExportIsTakenOffTheServer(t *testing.T) {
	onServerOnly(t, func(o *org) {
		o.applying("")
		o.resync(0)
		o.resync(0)
		o.Delete("staff1")
		r := o.resync(0)
		o.wantMembers("Web", "Readers", "staff2")
		expect.Equal(t, "the cause", r.Causes[0].Summary, "corp:staff1 was deleted")
		o.Run(2, "check", "corp:staff1", "GenericRead", webCode)
		expect.Equal(t, "the causes of the next run", len(o.resync(0).Causes), 0)
	})
}

func TestOnlyTheCollectionsGateIsADoubtfulReason(t *testing.T) {
	onServerOnly(t, func(o *org) {
		o.server.Set(azdo.Instance, "FrameworkGlobalSecurity", o.known("dev1"), 0, 1)
		o.resync(0)
		const doubt = "only the collection's gate shuts out corp:dev1"
		expect.Text(t, o.Run(2, "check", "corp:dev1", "GenericRead", webCode), doubt)
		expect.Text(t, o.Run(0, "who", "GenericRead", webCode), doubt)
		expect.NoText(t, o.Run(2, "check", "corp:dev1", "ForcePush", webCode), doubt)
		expect.NoText(t, o.Run(2, "check", "corp:staff1", "GenericRead", webCode), "gate shuts out")
	})
}

func TestAWriteThatWouldGiveWhatIsHeldProtectsNobody(t *testing.T) {
	onServerOnly(t, func(o *org) {
		o.nestedAndManaged()
		embargo := o.embargo()
		o.server.Set(azdo.Git, "repoV2/"+azdo.GUID("Web"), embargo, 8, 4)
		o.Write("policy.yaml", "collections: {Main: {projects: {Web: {groups: {Embargo: ['corp:Devs']}}}}}")
		o.resync(0)
		o.resync(0)
		o.Group("Devs", "Staff")
		r := o.resync(3)
		o.wantMembers("Web", "Embargo", site.Names("dev", 8)...)
		o.Run(2, "check", "corp:staff1", "ForcePush", webCode)
		expect.Text(t, strings.Join(alertsOf(r, report.AlertInForce), " "), "the server gives 40 people", "neither the directories nor")
		expect.Equal(t, "the alerts of the next run", len(o.resync(3).Alerts), 0)
	})
}

func TestAHoldNoLongerClaimsWhatHasSinceComeIntoForce(t *testing.T) {
	onServerOnly(t, func(o *org) {
		o.applying("")
		o.resync(0)
		o.Group("Writers", site.Names("staff", 40)...)
		o.resync(3)
		o.Run(0, "approve", "1")
		o.Entry("Writers").Members = nil
		expect.Equal(t, "those who would lose", o.resync(3).Holds[0].PeopleLost, 40)
		for _, name := range site.Names("staff", 40) {
			o.SetDisabled(name, true)
		}
		expect.Equal(t, "those who would lose now", o.resync(3).Holds[0].PeopleLost, 0)
	})
}

func TestAWhatIfSaysWhereOneEditIsNotEnough(t *testing.T) {
	onServerOnly(t, func(o *org) {
		o.nestedAndManaged()
		o.resync(0)
		o.resync(0)
		expect.Text(t, o.Run(2, "plan", "--remove", "corp:Devs", "--from", "Web/Contributors"), "this takes two edits")
		expect.Text(t, o.Run(2, "plan", "--add", "corp:staff1", "--to", "Web/Contributors"), "[by permsync's writes]")
	})
}
