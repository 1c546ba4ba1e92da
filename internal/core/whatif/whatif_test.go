package whatif_test

import (
	"fmt"
	"testing"

	"permsync/internal/core/whatif"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/tiny"
)

func membership(action whatif.Action, member, group string) whatif.Step {
	return whatif.Step{Action: action, Member: member, Group: group}
}

func entry(action whatif.Action, who, object string) whatif.Step {
	return whatif.Step{Action: action, Who: who, Permission: "GenericContribute", Object: object}
}

func TestWhoContributesAfterSomeSteps(t *testing.T) {
	const site, branch = "git:Main/Web/site", "git:Main/Web/site/refs/heads/main"
	for _, c := range []struct {
		steps []whatif.Step
		want  string
	}{
		{nil, "ann"},
		{[]whatif.Step{membership("add", "cai", "Devs"), membership("add", "ann", "Devs")}, "ann cai"},
		{[]whatif.Step{membership("add", "cai", "Web/Contributors")}, "ann cai"},
		{[]whatif.Step{membership("remove", "ann", "Devs"), membership("remove", "ann", "Devs")}, ""},
		{[]whatif.Step{membership("remove", "Devs", "Web/Contributors")}, ""},
		{[]whatif.Step{entry("unset", "Interns", site)}, "ann bob"},
		{[]whatif.Step{entry("allow", "bob", branch), entry("deny", "ann", branch)}, "bob"},
		// An entry of her own does not let in someone who is in no group.
		{[]whatif.Step{entry("allow", "cai", site)}, "ann"},
	} {
		w := must.Have(whatif.Take(tiny.CorpWorld(t), c.steps))(t)
		expect.Equal(t, fmt.Sprint(c.steps), tiny.Holders(t, w, "GenericContribute", branch), c.want)
	}
}

func TestAStepThatCannotBeTaken(t *testing.T) {
	w := tiny.CorpWorld(t)
	for step, want := range map[whatif.Step]string{
		{Action: "move"}:                                    "must be add, remove, allow, deny or unset",
		{Action: "add", Member: "cai"}:                      "give the member and the group",
		{Action: "deny", Who: "cai", Group: "Devs"}:         "give who, the permission and the object",
		membership("add", "cai", "Web/Project Valid Users"): "is computed, and cannot be edited",
		membership("add", "Web/Readers", "Devs"):            "which its directory does not know",
		membership("add", "cai", "ann"):                     "ann",
		membership("remove", "bob", "Devs"):                 "is not directly in corp:Devs, but in corp:Interns",
		membership("remove", "cai", "Devs"):                 "corp:cai is not in corp:Devs",
		entry("allow", "zed", "git:Main/Web"):               "nobody and no group is named",
		entry("allow", "cai", "git:Main/Nowhere"):           "Nowhere",
		entry("allow", "cai", "project:Main/Web"):           "GenericContribute",
	} {
		err := step.Check()
		if err == nil {
			_, err = step.Changes(w)
		}
		expect.Error(t, fmt.Sprint(step), err, want)
	}
}
