package state_test

import (
	"slices"
	"strings"
	"testing"

	"permsync/directory"
	"permsync/internal/core/state"
	"permsync/testenv/expect"
	"permsync/testenv/tiny"
)

var (
	annRef   = state.Ref{Source: "corp", ID: "ann"}
	devsRef  = state.Ref{Source: "corp", ID: "Devs"}
	imported = state.Origin{Import: state.ImportSource("Main")}
)

func statusChange(was, is directory.Status) state.Change {
	user := func(status directory.Status) *directory.Principal {
		return &directory.Principal{ID: "ann", Kind: directory.User, Status: status}
	}
	return state.PrincipalChange(state.StatusFacet, annRef, user(was), user(is))
}

func ruleChange(kind state.RuleKind, was, is state.Rule) state.Change {
	return state.RuleChange(state.RuleKey{Kind: kind, Of: "x", Who: state.NameSubject("corp:Devs")}, was, is)
}

// describe names all that a change is.
func describe(c state.Change) string {
	var words []string
	for word, is := range map[string]bool{
		"creates": c.Creates(), "deletes": c.Deletes(), "removal": c.IsRemoval(), "ends": c.EndsAccount(), "rebinds": c.IsRebinding(),
		"policy": state.IsOfThePolicy(&c), "bookkeeping": c.IsBookkeeping(), "eligibility": c.AddsEligibility(),
		"log:" + string(c.Deed().Action): c.Deed().Action != "",
	} {
		if is {
			words = append(words, word)
		}
	}
	slices.Sort(words)
	return strings.Join(words, " ")
}

func TestWhatEachChangeIs(t *testing.T) {
	type example struct {
		change state.Change
		want   string
	}
	ann := tiny.User("ann")
	for name, c := range map[string]example{
		"a joiner":           {state.MemberJoins(devsRef, "ann"), "log:joined"},
		"a leaver":           {state.MemberLeaves(devsRef, "ann"), "log:left removal"},
		"a new account":      {state.PrincipalChange(state.ExistenceFacet, annRef, nil, ann), "creates log:created"},
		"a deletion":         {state.PrincipalChange(state.ExistenceFacet, annRef, ann, nil), "deletes ends log:deleted removal"},
		"a tombstone":        {statusChange(0, directory.Deleted), "deletes ends log:deleted removal"},
		"a disabling":        {statusChange(0, directory.Disabled), "ends log:disabled removal"},
		"an enabling":        {statusChange(directory.Disabled, 0), "log:enabled"},
		"an expiry":          {statusChange(0, directory.Expired), "ends removal"},
		"an unmapped group":  {ruleChange(state.KindMember, state.MemberRule{}, nil), "policy removal"},
		"a server's member":  {ruleChange(state.KindMember, nil, state.MemberRule{Origin: imported}), "log:joined policy"},
		"a server's entry":   {ruleChange(state.KindEntry, nil, state.EntryRule{Origin: imported}), "log:edited policy"},
		"a server's object":  {ruleChange(state.KindObject, nil, state.ObjectRule{Origin: imported}), "bookkeeping policy"},
		"inheritance off":    {ruleChange(state.KindObject, nil, state.ObjectRule{Origin: imported, NoInherit: true}), "policy"},
		"a server's group":   {ruleChange(state.KindGroup, nil, state.GroupRule{Origin: imported}), "policy"},
		"a licence":          {ruleChange(state.KindLicence, nil, state.LicenceRule{Origin: imported}), "bookkeeping policy"},
		"an expectation":     {ruleChange(state.KindExpect, nil, state.ExpectRule{}), "policy"},
		"a rebinding":        {ruleChange(state.KindBinding, state.BindingRule{Target: annRef}, state.BindingRule{Target: devsRef}), "rebinds"},
		"an eligibility":     {state.RuleChange(state.EligibleKey(devsRef, "ann"), nil, state.EligibleRule{}), "bookkeeping eligibility"},
		"a group's controls": {state.RuleChange(state.ControlKey(devsRef), nil, state.ControlRule{}), "bookkeeping"},
	} {
		expect.Equal(t, name, describe(c.change), c.want)
		expect.Equal(t, name+" is the same as itself", c.change.Same(c.change), true)
		expect.Equal(t, name+" is the same as its reverse", c.change.Same(c.change.Reversed()), false)
	}
}

func TestAChangeAndItsUndoingAreAboutOneFact(t *testing.T) {
	joins, leaves, other := state.MemberJoins(devsRef, "ann"), state.MemberLeaves(devsRef, "ann"), state.MemberJoins(devsRef, "bob")
	expect.Equal(t, "joining and leaving", joins.Deed().Fact, leaves.Deed().Fact)
	expect.Equal(t, "another member's is the same", joins.Deed().Fact == other.Deed().Fact, false)
	expired, disabled := statusChange(0, directory.Expired), statusChange(0, directory.Expired|directory.Disabled)
	expect.Equal(t, "a decision on an expiry stands for a disabling", expired.SameAim(disabled), false)
}
