package tree_test

import (
	"slices"
	"testing"

	"permsync/directory"
	"permsync/directory/internal/tree"
	"permsync/directory/testenv/rows"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/tiny"
)

func TestADraftLeavesItsBaseAsItWas(t *testing.T) {
	base := tiny.Snapshot(t, tiny.Corp()...)
	draft := tree.NewDraft(base)
	draft.Put(*tiny.User("dee"))
	draft.Put(directory.Principal{ID: "Interns", Name: "Trainees", Kind: directory.Group})
	draft.Edit("bob").Status = directory.Disabled
	draft.Delete("ann")
	firstWords := []bool{draft.SetMember("Devs", "dee", false), draft.SetMember("Devs", "dee", true), draft.SetMember("Unknown", "dee", true)}
	draft.Put(*tiny.Group("Ops"))
	draft.ReplaceMembers("Ops", []directory.ID{"cai", "Devs"})

	expect.Equal(t, "which words were the first on their membership", firstWords, []bool{true, false, true})
	expect.Equal(t, "the deleted one is found", draft.Find("ann") != nil, false)
	expect.Equal(t, "how many there are", len(slices.Collect(draft.All())), 6)
	expect.Equal(t, "the result", rows.Outline(must.Have(draft.Snapshot())(t)), "Devs: Trainees dee; Ops: Devs cai; Trainees: bob(disabled)")
	expect.Equal(t, "the base", rows.Outline(base), "Devs: Interns ann; Interns: bob")
}
