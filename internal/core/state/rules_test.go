package state_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"permsync/internal/core/state"
	"permsync/testenv/expect"
	"permsync/testenv/tiny"
)

func TestARenameReachesEveryMentionOfTheSource(t *testing.T) {
	build := func(source string) state.State {
		group, name := state.Ref{Source: source, ID: "Devs"}, state.NameSubject(source+":Devs")
		rules := state.Rules{state.EligibleKey(group, "ann"): state.EligibleRule{}, state.SurveyKey(source): state.SurveyRule{}}
		rules.PutBinding(name, state.BindingRule{Name: source + ":Devs", Target: group})
		rules.PutMember("g", name, state.MemberRule{})
		rules.PutEntry("o", state.PrincipalSubject(group), state.EntryRule{Allow: 1})
		rules.PutExpectation("e", state.GroupSubject("g"), state.ExpectRule{Allowed: state.ListOf([]state.Subject{name, "g:corp:x"})})
		rules.PutProtection("/main", "7", state.ProtectionRule{Approvers: state.ListOf([]state.Subject{state.PrincipalSubject(group)})})
		return state.State{Sources: state.Sources{source: tiny.Snapshot(t, tiny.Corp()...)}, Rules: rules}
	}
	before, after := build("corp"), build("hq")
	renames := state.FindRenames(before.Sources, state.Sources{"hq": after.Sources["hq"], "other": tiny.Snapshot(t, tiny.User("ann"))})
	expect.Equal(t, "what was found", renames, state.Renames{"corp": "hq"})
	expect.Equal(t, "what differs after it", state.Diff(renames.State(before), after), nil)

	var renamed []state.Change
	for _, change := range state.Diff(state.State{}, before) {
		renamed = append(renamed, renames.Change(change))
	}
	expect.Equal(t, "what differs after the renamed changes", state.Diff(state.State{}.Apply(renamed), after), nil)
	expect.Equal(t, "two renames", renames.Then(state.Renames{"hq": "main"}), state.Renames{"corp": "main", "hq": "main"})
	expect.Equal(t, "a name as typed", renames.Name("CORP :ann"), "hq:ann")
}

func TestWhichBranchesAPolicyCovers(t *testing.T) {
	refs := []string{"refs/heads/main", "refs/heads/release/1", "refs/heads/released"}
	for rule, want := range map[state.ProtectionRule][]string{
		{Match: state.ExactRef, Ref: refs[0]}:                        refs[:1],
		{Match: state.ExactRef, Ref: refs[0], Repository: "another"}: nil,
		{Match: state.DefaultRef, Repository: "site"}:                refs[:1],
		{Match: state.RefFolder, Ref: "refs/heads/release"}:          refs[1:2],
		{Match: state.WholeRepository}:                               nil,
	} {
		isNotCovered := func(ref string) bool { return !rule.Covers("site", refs[0], ref) }
		expect.Equal(t, fmt.Sprint(rule.Match, rule.Repository), slices.DeleteFunc(slices.Clone(refs), isNotCovered), want)
	}
}

func TestWhichMembershipsOfAServerCount(t *testing.T) {
	rules := state.Rules{}
	rules.PutManaged("shared", state.ManagedRule{})
	rules.PutManaged("exclusive", state.ManagedRule{Management: state.Management{Exclusive: true}})
	byHand, written := state.MemberRule{Origin: imported}, state.MemberRule{Origin: imported, Managed: true}
	for group, want := range map[string][]bool{"unmanaged": {false, false}, "shared": {false, true}, "exclusive": {true, true}} {
		expect.Equal(t, group+": those by hand and ours are dormant", []bool{rules.Dormant(group, byHand), rules.Dormant(group, written)}, want)
	}
	for rule, want := range map[state.MemberRule]bool{byHand: true, {Managed: true}: true, {Managed: true, Expanded: true}: false, {}: false} {
		expect.Equal(t, fmt.Sprintf("the server follows %+v", rule), state.ServerFollows(rule), want)
	}
}

func TestASubjectLeadsToItsPrincipal(t *testing.T) {
	rules := state.Rules{}
	rules.PutBinding(state.NameSubject("corp:Devs"), state.BindingRule{Target: devsRef})
	for subject, want := range map[state.Subject]state.Ref{
		state.NameSubject(" CORP:devs"): devsRef, state.PrincipalSubject(annRef): annRef, state.GroupSubject("g"): {},
	} {
		found, _ := rules.Principal(subject)
		expect.Equal(t, string(subject), found, want)
	}
	host, _ := state.HostOf(state.OnHost("build1", "S-1-5-32-544"))
	expect.Equal(t, "a host's group", host, state.Ref{Source: "build1", ID: "S-1-5-32-544"})
	expect.Equal(t, "the group of a control", state.ControlKey(devsRef).Controlled(), devsRef)
}

func TestADeletedAccountStaysEndedWhileItHasACopy(t *testing.T) {
	ann, cloudCopy := tiny.User("ann"), tiny.User("copy")
	ann.SID, cloudCopy.SyncedFrom = "S-1-5-21-1-2-3-4", "S-1-5-21-1-2-3-4"
	before := state.Sources{"corp": tiny.Snapshot(t, ann, tiny.User("bob")), "cloud": tiny.Snapshot(t, cloudCopy)}
	observed := state.Observe(before, state.Sources{"corp": tiny.Snapshot(t), "cloud": before["cloud"]}, time.Time{})
	expect.Equal(t, "what is left", len(observed["corp"].Principals()), 1)
	expect.Equal(t, "she is marked, and not live", observed.Find(annRef) != nil && !observed.Live(annRef), true)
}

func TestSignInIsOneOfThree(t *testing.T) {
	var setting state.SignIn
	expect.Error(t, "Entra", setting.UnmarshalText([]byte("Entra")), "")
	expect.Equal(t, "Entra", setting, state.ThroughEntra)
	expect.Error(t, "ldap", setting.UnmarshalText([]byte("ldap")), "must be ad, entra or any")
}
