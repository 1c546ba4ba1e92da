package devops_test

import (
	"slices"
	"strings"
	"testing"

	"permsync/internal/words/report"
	"permsync/testenv/azdo"
	"permsync/testenv/daemon"
	"permsync/testenv/site"
)

const managed = "collections: {Main: {projects: {Web: {groups: {Readers: ['corp:Writers']}}}}}"

func (o *org) wantMembers(project, group string, want ...string) {
	o.t.Helper()
	if got := o.server.Members(o.server.Group(project, group)); !slices.Equal(got, want) {
		o.t.Fatalf("%s has %q, want %q", group, got, want)
	}
}

func (o *org) wantWrites(r report.Report, want ...string) {
	o.t.Helper()
	var got []string
	for _, write := range r.Writes {
		got = append(got, write.Action+" "+write.Member+" "+string(write.State))
	}
	slices.Sort(got)
	if !slices.Equal(got, want) {
		o.t.Fatalf("writes %q, want %q; warnings %q", got, want, r.Warnings)
	}
}

// applying manages Readers, which the policy fills with staff1 and staff2.
func (o *org) applying(keys string) {
	for _, name := range site.Names("staff", 40) {
		o.known(name)
	}
	o.Group("Writers", "staff1", "staff2")
	o.Write("policy.yaml", managed)
	o.configure("apply: true, " + keys)
}

func TestNothingIsWrittenWithoutApply(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.applying("")
		o.configure("")
		o.contains(strings.Join(o.resync(0).Warnings, " "), "only with apply: true")
		o.wantMembers("Web", "Readers")
	})
}

func TestOnlyAcceptedStateIsWritten(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.applying("")
		o.configure("")
		o.resync(0)
		o.configure("apply: true")
		o.contains(o.Run(2, "plan"), `add corp:staff1 to [Web]\Readers (planned)`)
		o.wantMembers("Web", "Readers")

		o.server.Lag(true)
		o.wantWrites(o.resync(0), "add corp:staff1 sent", "add corp:staff2 sent")
		o.wantWrites(o.resync(0))
		o.server.Lag(false)
		o.wantWrites(o.resync(0), "add corp:staff1 confirmed", "add corp:staff2 confirmed")
		o.wantWrites(o.resync(0))

		o.Group("Writers", site.Names("staff", 40)[2:]...)
		o.SetDisabled("staff1", true)
		o.wantWrites(o.resync(3), "remove corp:staff1 sent")
		o.wantMembers("Web", "Readers", "staff2")
		o.Run(0, "approve", "1")
		if n := len(o.server.Members(o.server.Group("Web", "Readers"))); n != 39 {
			o.t.Fatalf("%d members after the approval", n)
		}
		o.wantMembers("Web", "Contributors", "Devs", "Web Team")

		// A group that the policy no longer names keeps its members.
		o.resync(0)
		o.Write("policy.yaml", "profile: current")
		if r := o.resync(0); r.PeopleLost != 0 || len(r.Writes) != 0 {
			o.t.Fatalf("%+v", r)
		}
	})
}

func TestAFailedWriteStaysQueued(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.applying("")
		o.server.SetFaults(azdo.Faults{FailWrites: true})
		o.resync(1)
		o.server.SetFaults(azdo.Faults{NoMembersRoute: true})
		if o.onPremises {
			o.contains(o.resync(1).Errors[0], "does not offer a route")
		}
		o.server.SetFaults(azdo.Faults{})
		o.resync(0)
		o.wantMembers("Web", "Readers", "staff1", "staff2")
	})
}

func TestTheServiceWrites(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.applying("schedule: '@every 1s'")
		o.resync(0)
		o.Serve()
		o.SetMember("Writers", "staff1", false)
		o.Publish()
		daemon.Await(o.t, "the removal", func() bool { return len(o.server.Members(o.server.Group("Web", "Readers"))) == 1 })
	})
}

func TestNestingAGroup(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.applying("members: groups")
		o.server.SetMember(o.server.Group("Web", "Contributors"), o.known("Devs"), false)
		group := map[bool]string{true: "corp:Devs", false: "cloud:Cloud Devs"}[o.onPremises]
		o.Write("policy.yaml", strings.Replace(managed, "corp:Writers", group, 1))
		o.wantWrites(o.resync(0), "add "+group+" sent")
		o.wantMembers("Web", "Readers", "Devs")
		o.Group("Devs", site.Names("staff", 40)...)
		if r := o.resync(0); r.Causes[0].State != report.CauseInForce {
			o.t.Fatalf("%+v", r)
		}
	})
}

func TestOutOfBandEdits(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.applying("")
		o.resync(0)
		o.resync(0)
		readers := o.server.Group("Web", "Readers")
		o.server.SetMember(readers, o.known("staff9"), true)
		o.server.SetMember(readers, o.known("staff1"), false)
		var alerts []string
		for range 4 {
			for _, alert := range o.resync(0).Alerts {
				alerts = append(alerts, alert.Text)
			}
		}
		if len(alerts) != 2 ||
			!strings.Contains(alerts[0], "corp:staff9 is, against the policy") ||
			!strings.Contains(alerts[1], "corp:staff1 was taken out") {
			o.t.Fatalf("%q", alerts)
		}
		o.wantMembers("Web", "Readers", "staff2", "staff9")
		o.Run(0, "check", "corp:staff9", "GenericRead", "git:Main/Web")

		o.configure("apply: true, revert: true")
		o.resync(0)
		o.wantMembers("Web", "Readers", "staff1", "staff2")
		o.Run(2, "check", "corp:staff9", "GenericRead", "git:Main/Web")
	})
}

func TestNeitherTheLastAdministratorNorWeAreRemoved(t *testing.T) {
	bothEditions(t, func(o *org) {
		const admins = "Project Collection Administrators"
		o.applying("revert: true")
		o.server.SetMember(o.server.Group("Web", "Readers"), o.server.Self, true)
		o.Write("policy.yaml", strings.Replace(managed, "Main: {", "Main: {groups: {"+admins+": [corp:staff3]}, ", 1))
		o.server.Lag(true)
		o.resync(0)
		o.contains(strings.Join(o.resync(0).Warnings, " "), "without an administrator", "permsync's own identity")
		o.wantMembers("", admins, "Project Collection Service Accounts", "root", "staff3")
		// Once a read shows the new administrator, the old one can go.
		o.server.Lag(false)
		o.resync(0)
		o.wantMembers("", admins, "staff3")
		o.wantMembers("Web", "Readers", "staff1", "staff2", azdo.NTLMUser)
	})
}
