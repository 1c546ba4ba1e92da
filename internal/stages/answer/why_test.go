package answer_test

import (
	"fmt"
	"testing"
	"time"

	"permsync/directory"
	"permsync/internal/core/state"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/ledger"
	"permsync/testenv/azdo"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/tiny"
)

func ask(t *testing.T, o *tiny.Office, who, permission, object string) *answer.Explanation {
	t.Helper()
	return must.Have(answer.Why(ledger.Whole(o.World()), answer.Question{Who: who, Permission: permission, Object: object}))(t)
}

func TestWhyShowsTheEntriesAndEveryChain(t *testing.T) {
	o := tiny.NewOffice(t)
	o.Add("Devs", "bob")
	o.Add("Summer", "bob")
	o.Add("Interns", "Summer")
	x := ask(t, o, "bob", "Contribute", tiny.Branch)
	expect.Equal(t, "the setting", x.Setting, answer.InheritedDeny)
	expect.Equal(t, "the chain", tiny.Listed(x.Winner.Chain), "bob Interns")
	expect.Equal(t, "the other chain", tiny.Listed(x.Winner.OtherChains[0]), "bob Summer Interns")
	expect.Text(t, tiny.Text(x), "Denied: corp:bob does not have GenericContribute",
		"The entry that won: Deny for corp:Interns on git:Main/Web/site (a parent)", `It beat: Allow for [Web]\Contributors`, "and also:")
}

func TestChainsHaveABound(t *testing.T) {
	o := tiny.NewOffice(t)
	for i := range 20 {
		team := fmt.Sprint("Team", i)
		o.Add(team, "cai", "Devs")
		o.Add("Devs", team)
	}
	winner := ask(t, o, "cai", "Contribute", tiny.Branch).Winner
	expect.Equal(t, "the other chains, and whether there are more", fmt.Sprint(len(winner.OtherChains), winner.MoreChains), "10 true")
}

func TestTheGroundsBesideEntries(t *testing.T) {
	o := tiny.NewOffice(t)
	o.Add("Admins", "bob")
	o.Get("Mailing").Status = directory.Distribution
	o.Edit("      Docs: {}", `      Docs: {groups: {Contributors: "corp:Devs"},
        permissions: [{object: project, deny: {"corp:ann": GENERIC_READ}},
        {object: "area:Closed", inherit: false}, {object: project, deny: {"corp:bob": DELETE}}]}`)
	o.Policy += `access_levels: {stakeholder: "corp:Staff"}`
	for _, c := range []struct {
		who, permission, object string
		ground                  answer.Ground
		text                    string
	}{
		{"ann", "Contribute", "git:Main/Docs", answer.ByGate, "As for GENERIC_READ on project:Main/Docs: The entry that won: Deny for corp:ann"},
		{"cai", "Read", "git:Main/Web", answer.ByGate, "is in no security group"},
		{"sam", "Read", "git:Main/Web", answer.ByLevel, "The access level comes from: corp:sam is in corp:Staff"},
		{"Mailing", "Read", "git:Main/Web", answer.ByAccount, "a distribution group, which passes nothing on"},
		{"rel", "WORK_ITEM_READ", "area:Main/Docs/Closed", answer.ByNothing, "Inheritance is off on area:Main/Docs/Closed"},
		{"bob", "DELETE", "project:Main/Docs", answer.ByEntry, "Skipped for an administrator: Deny for corp:bob"},
	} {
		x := ask(t, o, c.who, c.permission, c.object)
		expect.Equal(t, c.who, x.DecidedBy, c.ground)
		expect.Text(t, tiny.Text(x), c.text)
	}
	expect.Equal(t, "what the entries alone say of the administrator", ask(t, o, "bob", "DELETE", "project:Main/Docs").PlainSetting,
		answer.Deny)
}

func TestOnlyAnAnswerThatUnknownMembersCouldAlterHasTheirCaveat(t *testing.T) {
	o := tiny.NewOffice(t)
	o.Get("Interns").Traits = directory.Incomplete
	o.Get("cai").SIDHistory = []directory.SID{o.Get("rel").SID}
	expect.Text(t, ask(t, o, "ann", "Contribute", site).Caveat, "not all members of corp:Interns are known")
	expect.Equal(t, "one who is known to be in it", ask(t, o, "bob", "Contribute", site).Caveat, "")
	expect.Equal(t, "another permission", ask(t, o, "ann", "ForcePush", site).Caveat, "")
	expect.Text(t, ask(t, o, "cai", "ForcePush", tiny.Branch).Caveat, "corp:cai", "corp:rel", "sIDHistory")
}

func TestWhatAServerAddsToAnAnswer(t *testing.T) {
	o := tiny.NewOffice(t)
	server := o.AddServer()
	server.SetFaults(azdo.Faults{ForbidAt: "policy/configurations"})
	x := ask(t, o, "corp:ann", contribute, tiny.Branch)
	expect.Text(t, tiny.Text(x), "Not read: the branch policies of Main/Web", "the access level is unknown, and is taken to be Basic")
	expect.Equal(t, "the doubts", len(x.Doubts()), 1)

	server.SetFaults(azdo.Faults{})
	o.Protect(2, false)
	o.AddSecrets(true)
	server.Set(azdo.Git, tiny.RepositoryToken, o.Known("bob"), tiny.PolicyExempt, 0)
	expect.Equal(t, "ann's push is stopped", ask(t, o, "corp:ann", contribute, tiny.Branch).BranchPolicies.StopsPush, true)
	expect.Text(t, ask(t, o, "corp:bob", contribute, tiny.Branch).BranchPolicies.Note, "corp:bob has PolicyExempt, and so can push past")
	expect.Text(t, tiny.Text(ask(t, o, "corp:ann", "Use", "library:Main/Web/secrets")), "is open to all pipelines", "as the role User")

	o.License("bob", state.LicenceRule{Unsure: true})
	expect.Text(t, ask(t, o, "corp:ann", contribute, site).Caveat, "they have no entitlement yet")
	v := ledger.Whole(o.World())
	expect.Text(t, must.Have(answer.Who(v, contribute, site, answer.Window{}))(t).Caveat, "the access level is unknown for 3 people")
	expect.Text(t, tiny.Text(must.Have(answer.AccessOf(v, "corp:bob"))(t)), "is assumed to have the access level Basic", "does not settle it")

	server.SetPublic("Web", true)
	expect.Text(t, ask(t, o, "corp:cai", "GenericRead", site).Caveat, "Main/Web is a public project")
}

func TestTimes(t *testing.T) {
	day := time.Date(2026, 3, 3, 0, 0, 0, 0, time.Local)
	for text, want := range map[string]time.Time{
		"": {}, "2026-03-03": day.Add(24*time.Hour - time.Millisecond), "2026-03-03 14:00": day.Add(14 * time.Hour),
		"2026-03-03T14:00:00+02:00": time.Date(2026, 3, 3, 12, 0, 0, 0, time.UTC),
	} {
		expect.Equal(t, text, must.Have(answer.ParseTime(text))(t).UTC(), want.UTC())
	}
	expect.Equal(t, "the start of a day", must.Have(answer.ParseStart("2026-03-03"))(t), day)
	_, err := answer.ParseStart("3/3/26")
	expect.Error(t, "a date that could mean two", err, "is not a time")
}
