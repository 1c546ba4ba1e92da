package explain_test

import (
	"fmt"
	"slices"
	"testing"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/state"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
	"permsync/testenv/tiny"
)

func TestTheCausesOfSomeEdits(t *testing.T) {
	type edits = map[directory.ID]*directory.Principal
	cases := map[string]struct {
		edits edits
		want  []string
	}{
		"a joiner": {
			edits{"Devs": tiny.Group("Devs", "Interns", "ann", "cai")},
			[]string{"corp:cai was added to corp:Devs: +1 -0"},
		},
		"leaving a group that is denied is a gain": {
			edits{"Devs": tiny.Group("Devs", "ann", "bob"), "Interns": tiny.Group("Interns")},
			[]string{"corp:bob was removed from corp:Interns: +1 -0"},
		},
		"a deleted account's memberships go with it": {
			edits{"ann": nil, "Devs": tiny.Group("Devs", "Interns")},
			[]string{"corp:ann was deleted: +0 -1"},
		},
		"a group that no rule reaches is no cause": {
			edits{"Choir": tiny.Group("Choir", "ann")},
			nil,
		},
	}
	before := tiny.CorpWorld(t)
	for name, c := range cases {
		after := state.State{Sources: state.Sources{"corp": before.Sources["corp"].With(c.edits)}, Rules: before.Rules}
		impact, err := explain.Assess(before, state.Diff(before.State, after), evaluator.CompareOptions{})
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, cause := range impact.Causes(report.CauseApplied) {
			got = append(got, fmt.Sprintf("%s: +%d -%d", cause.Summary, cause.PeopleGained, cause.PeopleLost))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: %q, want %q", name, got, c.want)
		}
	}
}
