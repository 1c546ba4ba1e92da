package answer_test

import (
	"testing"

	"permsync/internal/stages/answer"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/tiny"
)

func check(t *testing.T, v ledger.View, who, permission, object string) *answer.Verdict {
	t.Helper()
	return must.Have(answer.Check(v, answer.Question{Who: who, Permission: permission, Object: object}))(t)
}

func TestAnAdministratorsExceptionOnTFVCHasACaveat(t *testing.T) {
	o := tiny.NewOffice(t)
	o.Edit("        permissions:\n", `        permissions:
          - {object: "tfvc:Locked", deny: {"corp:root": Checkin}}
          - {object: "git:locked", deny: {"corp:root": GenericContribute}}
`)
	v := ledger.Whole(o.World())
	const doubt = "a Deny on TFVC is skipped for corp:root"
	excepted := check(t, v, "root", "Checkin", "tfvc:Main/Web/Locked")
	expect.Equal(t, "the rule stays", excepted.Allowed, true)
	expect.Text(t, excepted.Caveat, doubt)
	expect.Text(t, must.Have(answer.Who(v, "Checkin", "tfvc:Main/Web/Locked", everything))(t).Caveat, doubt)
	expect.Text(t, must.Have(answer.AccessOf(v, "root"))(t).Caveat, doubt)
	expect.Equal(t, "where no Deny is skipped", check(t, v, "root", "Checkin", "tfvc:Main/Web").Caveat, "")
	expect.Equal(t, "on Git", check(t, v, "root", contribute, "git:Main/Web/locked").Caveat, "")
}

func TestADisagreementIsACaveatOfItsKindAlone(t *testing.T) {
	o := tiny.NewOffice(t)
	o.AddServer()
	v := must.Have(ledger.Of(o.World()))(t)
	dispute := report.Dispute{Kind: "git", Example: "corp:bob on git:Main/Web"}
	v.Lag.Verified = map[string]report.Verification{o.Importer.Source(): {Collection: "Main", Disputes: []report.Dispute{dispute}}}
	const doubt = "the server of Main disagrees with permsync about corp:bob on git:Main/Web"
	expect.Text(t, check(t, v, "ann", contribute, site).Caveat, doubt)
	expect.Text(t, must.Have(answer.Who(v, contribute, site, everything))(t).Caveat, doubt)
	expect.Text(t, must.Have(answer.AccessOf(v, "ann"))(t).Caveat, doubt)
	expect.NoText(t, check(t, v, "ann", "GENERIC_READ", "project:Main/Web").Caveat, doubt)
}

func TestAServerIsAnsweredForWithWhatIsKeptOut(t *testing.T) {
	o := tiny.NewOffice(t)
	o.AddServer()
	accepted := o.World()
	o.Add("Devs", "Staff")
	v := keptOut(t, accepted, o, ledger.Standing{Hold: 3})

	verdict := check(t, v, "sam", contribute, site)
	expect.Equal(t, "on the server, and as accepted", []bool{verdict.Allowed, *verdict.AcceptedAllowed}, []bool{true, false})
	expect.Text(t, verdict.Caveat, "the accepted state denies this, and the server differs because it follows the directory, which hold 3")
	expect.Equal(t, "what would be", verdict.KeptOut, "")
	expect.Equal(t, "where the states agree", check(t, v, "ann", contribute, site).AcceptedAllowed, nil)

	members := must.Have(answer.Members(v, "Devs", false, everything))(t)
	expect.Equal(t, "a group that the server follows", tiny.Listed(members.People), "ann bob sam")
	expect.Text(t, members.Caveat, "the accepted state leaves 1 person off this list (corp:sam)")
	expect.Text(t, must.Have(answer.GroupsOf(v, "sam"))(t).Caveat, "the accepted state lacks", `[Web]\Contributors`)
	expect.Text(t, answer.DoubtsOfCounts(v, v.AllScopes()), "accepted state")
}

func TestWherePermsyncIsTheAuthorityItSaysWhatTheDirectoryHas(t *testing.T) {
	o := tiny.NewOffice(t)
	accepted := o.World()
	o.Add("Devs", "Staff")
	verdict := check(t, keptOut(t, accepted, o, ledger.Standing{Hold: 3}), "sam", contribute, site)
	expect.Equal(t, "the answer", verdict.Allowed, false)
	expect.Equal(t, "what is kept out", verdict.KeptOut,
		"this would be allowed, but for what is held in hold 3; in the directory already, corp:Staff is in corp:Devs")
}
