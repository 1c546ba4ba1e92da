package devops_test

import (
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"permsync/internal/words/report"
	"permsync/testenv/azdo"
	"permsync/testenv/site"
)

// onServerOnly is for tests that do not depend on the edition, or that nest corp's own groups.
func onServerOnly(t *testing.T, test func(*org)) {
	t.Parallel()
	test(newOrg(t, true))
}

func alerted(r report.Report, kind report.AlertKind) bool {
	return slices.ContainsFunc(r.Alerts, func(a report.Alert) bool { return a.Kind == kind })
}

func TestNestingAGroupCarriesNoRejectedChangeToTheServer(t *testing.T) {
	onServerOnly(t, func(o *org) {
		o.applying("")
		o.known("Writers")
		o.resync(0)
		o.Group("Writers", site.Names("staff", 40)[2:]...)
		o.resync(3)
		o.Run(0, "reject", "1")
		o.configure("apply: true, members: groups")
		for range 3 {
			o.resync(0)
			o.wantMembers("Web", "Readers", "staff1", "staff2")
			o.Run(2, "check", "corp:staff9", "GenericRead", "git:Main/Web")
		}
		o.Entry("Writers").Members = o.Entry("Writers").Members[:2]
		o.resync(0)
		o.wantMembers("Web", "Readers", "Writers")
		if causes := o.resync(0).Causes; len(causes) > 0 {
			o.t.Fatalf("%+v", causes)
		}
	})
}

func TestAGroupStaysUntilItsPeopleAreIn(t *testing.T) {
	onServerOnly(t, func(o *org) {
		o.applying("members: groups")
		o.known("Writers")
		o.resync(0)
		o.resync(0)
		o.configure("apply: true")
		o.server.SetFaults(azdo.Faults{RefuseMember: "staff2"})
		o.resync(1)
		o.contains(strings.Join(o.resync(1).Warnings, " "), "an addition that takes its place")
		o.wantMembers("Web", "Readers", "Writers", "staff1")
		o.server.SetFaults(azdo.Faults{})
		o.resync(0)
		o.resync(0)
		o.wantMembers("Web", "Readers", "staff1", "staff2")
	})
}

func TestARemovalThatAReadContradictsHasFailed(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.applying("")
		o.resync(0)
		o.resync(0)
		o.server.SetFaults(azdo.Faults{IgnoreRemovals: http.StatusNotFound})
		o.SetMember("Writers", "staff1", false)
		o.resync(0)
		if !alerted(o.resync(1), report.AlertWriteFailed) || alerted(o.resync(1), report.AlertWriteFailed) {
			o.t.Fatal("the failure was not alerted exactly once")
		}
		o.contains(o.Run(0, "check", "corp:staff1", "GenericRead", "git:Main/Web", "--json"), "a write has not been made")
		o.server.SetMember(o.server.Group("Web", "Readers"), o.known("staff1"), false)
		o.wantWrites(o.resync(0), "remove corp:staff1 confirmed")
	})
}

func TestARestoredStateWritesNothingBeforeItHasRead(t *testing.T) {
	onServerOnly(t, func(o *org) {
		o.applying("")
		o.resync(0)
		o.Group("Writers", site.Names("staff", 40)[2:]...)
		o.resync(3)
		o.Run(0, "backup", o.Path("backup.db"))
		o.SetDisabled("staff9", true)
		o.resync(3)
		o.Must(os.Rename(o.Path("backup.db"), o.Path("permsync.db")))

		o.contains(o.Run(0, "approve", "1", "--json"), "the state was restored")
		o.Run(0, "resync", "--source", "devops.Main")
		o.wantMembers("Web", "Readers", "staff1", "staff2")
		o.resync(0)
		if members := o.server.Members(o.server.Group("Web", "Readers")); len(members) != 39 || slices.Contains(members, "staff9") {
			o.t.Fatal(members)
		}
	})
}

func TestABaselineAlertsTheAdministratorThatItMakes(t *testing.T) {
	onServerOnly(t, func(o *org) {
		o.applying("")
		o.Write("policy.yaml", "collections: {Main: {groups: {Project Collection Administrators: [corp:root, corp:staff3]}}}")
		if r := o.resync(0); !alerted(r, report.AlertAdministrator) {
			o.t.Fatalf("%+v", r.Alerts)
		}
	})
}

func TestTurningRevertOnSaysWhatIsHeld(t *testing.T) {
	onServerOnly(t, func(o *org) {
		o.applying("")
		for _, name := range site.Names("staff", 40) {
			o.server.SetMember(o.server.Group("Web", "Readers"), o.known(name), true)
		}
		o.resync(0)
		o.configure("apply: true, revert: true")
		o.contains(o.resync(3).Holds[0].Where, `the members that it writes to [Web]\Readers`)
	})
}
