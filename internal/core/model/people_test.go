package model_test

import (
	"fmt"
	"testing"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/tiny"
)

func identity(t *testing.T, w *model.World, name string) evaluator.Identity {
	t.Helper()
	return must.Have(w.FindIdentity(name))(t)
}

func TestWhoBreaksEachFormOfExpectation(t *testing.T) {
	for expectation, want := range map[string]string{
		`{who: "corp:Devs", can: GenericContribute, object: "git:Main/Web/site"}`:                                "corp:Devs [corp:bob]",
		`{who: "corp:Devs", cannot: GenericContribute, object: "git:Main/Web/site"}`:                             "corp:Devs [corp:ann]",
		`{only: ["corp:Admins"], can: ForcePush, object: "git:Main/Web", below: true}`:                           "corp:Admins [corp:rel]",
		`{only: ["corp:Admins"], can: ForcePush, object: "git:Main/Web"}`:                                        "",
		`{apart: [{can: GenericContribute, object: "git:Main/Web"}, {can: DELETE, object: "project:Main/Web"}]}`: " [corp:root]",
	} {
		o := tiny.NewOffice(t)
		o.Policy += "expect: [" + expectation + "]"
		var got string
		for _, breach := range o.World().Breaches() {
			got += fmt.Sprint(breach.Subject, " ", breach.Who)
		}
		expect.Equal(t, expectation, got, want)
	}
}

func TestBreakingAnExpectationInOnePlaceIsNoLicenceForTheNext(t *testing.T) {
	o := tiny.NewOffice(t)
	o.Policy += `expect: [{only: ["corp:Admins"], can: ForcePush, object: "git:Main/Web", below: true}]`
	before := o.World()
	o.Add("Release", "ann")
	joined := o.World()
	expect.Equal(t, "after ann has joined", tiny.Names(joined, joined.NewBreakers(joined.Expectations[0], before)), "ann")
	o.Edit(`deny: {"corp:Interns": GenericContribute}`, `allow: {"corp:rel": ForcePush}`)
	widened := o.World()
	expect.Equal(t, "after rel has got more", tiny.Names(widened, widened.NewBreakers(widened.Expectations[0], joined)), "rel")
}

func TestWhatBeingInAGroupCanDo(t *testing.T) {
	o := tiny.NewOffice(t)
	o.Add("Choir", "cai")
	o.Add("Vendors", "vic")
	o.Add("OnCall", "oli")
	o.Policy += `expect: [{who: "corp:Vendors", cannot: ForcePush, object: "git:Main/Web"}]`
	o.Rules[state.EligibleKey(o.Ref("Release"), "OnCall")] = state.EligibleRule{}
	w := o.World()
	influence, isMapped := model.Influences(w), w.Mapped()
	for group, want := range map[string]model.Influence{
		"Devs": model.Gives, "Interns": model.Gives | model.Takes, "Vendors": model.Watched, "OnCall": model.Gives, "Choir": 0,
	} {
		id := identity(t, w, group)
		expect.Equal(t, group, influence(id), want)
		expect.Equal(t, group+" is mapped", isMapped(id), group == "Devs" || group == "Interns")
		expect.Equal(t, group+" is in a security group", w.IsInASecurityGroup(id), isMapped(id))
	}
	expect.Equal(t, "who has any access", tiny.Names(w, w.WithAnyAccess()), "ann bob rel root sam")

	expect.Equal(t, "once activated", tiny.Holders(t, must.Have(w.Activated())(t), "ForcePush", tiny.Branch), "oli rel")
	for member, want := range map[directory.ID]bool{"oli": true, "cai": false, "OnCall": false} {
		joining := state.MemberJoins(o.Ref("Release"), member)
		expect.Equal(t, string(member)+" joining is an activation", w.IsActivation(&joining), want)
	}
}

func TestAHostsMembersAreTheDomainsOwn(t *testing.T) {
	o := tiny.NewOffice(t)
	standIn := func(name string, kind directory.Kind) *directory.Principal {
		return &directory.Principal{ID: directory.ID("name:corp\\" + name), Name: name, Domain: "CORP", Kind: kind, Traits: directory.StandIn}
	}
	bySID, byName, gone := directory.ID(o.Get("cai").SID), standIn("Staff", directory.Group), standIn("left", directory.User)
	o.Others["host"] = tiny.Snapshot(t, byName, gone, tiny.User("local"),
		tiny.Group("Builders", bySID, byName.ID, gone.ID, "dn:cn=rel,dc=corp"), tiny.Group("Users", "S-1-5-11"))
	w := o.World()
	expect.Equal(t, "by SID, name and DN", tiny.Names(w, w.ActiveMembers(identity(t, w, "Builders"))), "cai rel sam")
	expect.Equal(t, "all who sign in", tiny.Names(w, w.ActiveMembers(identity(t, w, "Users"))), "ann bob cai rel root sam host:local")
	expect.Equal(t, "in the order of their names", w.NamesAlong(w.ByName(w.ActiveMembers(identity(t, w, "Builders")))),
		[]string{"corp:cai", "corp:rel", "corp:sam"})
	_, err := w.FindIdentity("host:left")
	expect.Error(t, "one whom the domain lacks", err, "its own directory no longer has it")
}

func TestWhatIsNotKnownOfMembers(t *testing.T) {
	o := tiny.NewOffice(t)
	o.Get("Staff").Traits = directory.Unreadable
	o.Get("cai").SIDHistory = []directory.SID{o.Get("root").SID}
	w := o.World()
	expect.Equal(t, "the groups", w.NamesAlong(w.PartlyKnown()), []string{"corp:Staff"})
	expect.Equal(t, "the carriers", w.Carriers(),
		[]model.Carrier{{Identity: identity(t, w, "cai"), Owner: identity(t, w, "root"), SID: o.Get("root").SID}})
	o.Get("cai").Status = directory.Disabled
	expect.Equal(t, "a disabled carrier", o.World().Carriers(), nil)
}

func TestWhenAnAccessLevelIsOnlyAssumed(t *testing.T) {
	o := tiny.NewOffice(t)
	o.AddServer()
	doubt := func(who string) model.LevelDoubt {
		w := o.World()
		expect.Equal(t, who+"'s level", w.HighestLevel(identity(t, w, who)), evaluator.Basic)
		return w.DoubtOfLevel(identity(t, w, who), w.Scopes["/main/web"])
	}
	expect.Equal(t, "where the server tells none", doubt("corp:ann"), model.LevelsUnread)
	o.License("bob", state.LicenceRule{Unsure: true})
	expect.Equal(t, "without an entitlement", doubt("corp:ann"), model.NoEntitlement)
	expect.Equal(t, "with an unclear one", doubt("corp:bob"), model.UnclearEntitlement)
	expect.Equal(t, "of a group", doubt("corp:Devs"), model.LevelIsKnown)
}
