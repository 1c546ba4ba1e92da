package history_test

import (
	"strings"
	"testing"
	"time"

	"permsync/testenv/must"
	"permsync/testenv/site"
)

func wantIn(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

const onlyRelease = `expect: [{only: ["corp:Release"], can: ForcePush, object: "git:Main/Web", below: true}]` + "\n"

func allowing(entries string) string {
	return strings.Replace(site.Policy, "permissions: [", "permissions: ["+entries+", ", 1)
}

func TestAHoldThatMovesNothingNamesItsChange(t *testing.T) {
	s := site.New(t, site.Source)
	s.Group("Devs", "rel")
	s.Write("policy.yaml", strings.Replace(site.Policy, "Release Managers: ForcePush", `"corp:rel": ForcePush`, 1)+onlyRelease)
	s.Resync(0)
	s.SetMember("Release", "rel", false)
	s.Resync(3)
	wantIn(t, s.Run(0, "report", "--hold", "1"), "corp:rel was removed from corp:Release")
}

func TestBreakingAnExpectationOnceIsNoLicence(t *testing.T) {
	s := site.New(t, site.Source)
	const tools = `{object: "git:tools", allow: {"corp:dev1": ForcePush}}`
	s.Write("policy.yaml", allowing(tools)+onlyRelease)
	s.Resync(0)
	s.Write("policy.yaml", allowing(tools+`, {object: "git:prod", allow: {"corp:dev1": ForcePush}}`)+onlyRelease)
	s.Resync(3)

	s.Write("other.yaml", allowing(tools)+"waivers: [{check: lone-administrator, reason: small team, until: 2099-01-01}]")
	wantIn(t, s.Run(2, "plan", "--policy", s.Path("other.yaml"), "--format", "markdown"),
		`drops the expectation "only corp:Release can`, "adds a waiver of lone-administrator for everything until 2099-01-01")
}

func TestNobodyApprovesAnExpiry(t *testing.T) {
	s := site.New(t, site.Source)
	expiry := s.Now().Add(time.Hour).Truncate(time.Second)
	s.Entry("dev3").Expires = expiry
	s.Resync(0)
	s.Group("Admins", "dev1")
	s.Resync(3)
	s.Pass(2 * time.Hour)
	wantIn(t, s.Run(0, "approve", "1", "--reason", "ticket 42"), "corp:dev3 expired")
	s.Run(0, "evidence", s.Path("out"))
	changes := must.Read(t, s.Path("out/changes.csv"))
	wantIn(t, changes, ",,,,"+expiry.UTC().Format(time.RFC3339))
	for line := range strings.Lines(changes) {
		if strings.Contains(line, "expired") && strings.Contains(line, "ticket") {
			t.Error(line)
		}
	}
}

func TestAnEndedAccountCannotApprove(t *testing.T) {
	s := site.New(t, site.Source+"guard: {approval: {approvers: 2, accounts: {'token:boss': 'corp:dev2'}}}")
	s.SetDisabled("dev2", true)
	s.Resync(0)
	s.Group("Admins", "dev1")
	s.Resync(3)
	s.Serve()
	_, reply := s.Call(site.ApproverToken, "POST", "/api/v1/holds/1/approve", `{"reason": "agreed"}`)
	wantIn(t, reply, "corp:dev2 has ended")
}

func TestAFindingListsOnlyHolders(t *testing.T) {
	s := site.New(t, site.Source)
	s.Write("policy.yaml", allowing(`{object: "git:tools", allow: {Contributors: ForcePush}, deny: {"corp:dev1": ForcePush}}`))
	s.Resync(0)
	wantIn(t, s.Run(2, "audit"), "(7 people) has ForcePush")
	s.Write("policy.yaml", allowing(`{object: "git:tools", allow: {Contributors: ForcePush}, deny: {"corp:Devs": ForcePush}}`))
	s.Resync(0)
	wantIn(t, s.Run(2, "audit"), "Something else stops each of its people")
}

func TestAnothersSIDIsACaveat(t *testing.T) {
	s := site.New(t, site.Source)
	domain := must.Read(t, s.Path("corp.ldif"))
	s.Write("corp.ldif", strings.Replace(domain, "sAMAccountName: dev1\n", "sAMAccountName: dev1\nsIDHistory: "+string(s.SID("rel"))+"\n", 1))
	const doubt = "corp:dev1 has the SID of corp:rel"
	wantIn(t, s.Run(0, "resync"), doubt)
	wantIn(t, s.Run(0, "who", "ForcePush", site.Branch), doubt)
	wantIn(t, s.Run(2, "check", "dev1", "ForcePush", site.Branch), doubt)
}
