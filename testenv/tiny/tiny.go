// Package tiny builds small made-up states in memory, for the tests that stand beside the rules.
package tiny

import (
	"strings"
	"testing"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
	"permsync/mapping"
	"permsync/testenv/must"
)

// Policy lets Devs contribute to Web, and denies that to Interns on one repository.
const Policy = `collections:
  Main:
    projects:
      Web:
        groups: {Contributors: "corp:Devs"}
        permissions: [{object: "git:site", deny: {"corp:Interns": GenericContribute}}]
`

// User gives an active account whose id is its name.
func User(name string) *directory.Principal {
	return &directory.Principal{ID: directory.ID(name), Name: name, Kind: directory.User}
}

// Group gives a group whose id is its name.
func Group(name string, members ...directory.ID) *directory.Principal {
	return &directory.Principal{ID: directory.ID(name), Name: name, Kind: directory.Group, Members: members}
}

// Corp has ann in Devs, bob in Interns, which is in Devs, and cai in no group.
func Corp() []*directory.Principal {
	return []*directory.Principal{User("ann"), User("bob"), User("cai"), Group("Devs", "ann", "Interns"), Group("Interns", "bob")}
}

// Snapshot fails the test if the principals make none.
func Snapshot(t testing.TB, principals ...*directory.Principal) *directory.Snapshot {
	t.Helper()
	snapshot, err := directory.NewSnapshot(principals)
	if err != nil {
		t.Fatal(err)
	}
	return snapshot
}

// World compiles Policy over some sources, which must have corp:Devs and corp:Interns.
func World(t testing.TB, sources state.Sources) *model.World {
	t.Helper()
	policy, err := mapping.Parse("policy.yaml", []byte(Policy))
	if err != nil {
		t.Fatal(err)
	}
	rules, _, err := policy.Rules(mapping.Inputs{Sources: sources})
	if err != nil {
		t.Fatal(err)
	}
	w, err := model.Compile(state.State{Sources: sources, Rules: rules})
	if err != nil {
		t.Fatal(err)
	}
	return w
}

// CorpWorld is World over Corp and some more principals.
func CorpWorld(t testing.TB, more ...*directory.Principal) *model.World {
	t.Helper()
	return World(t, state.Sources{"corp": Snapshot(t, append(Corp(), more...)...)})
}

// Holders names, without their source, those who have a permission.
func Holders(t testing.TB, w *model.World, permission, object string) string {
	t.Helper()
	target := must.Have(w.FindObject(object))(t)
	found := must.Have(target.Kind.Find(permission))(t)
	return Names(w, w.Model.Holders(found.Bit, w.ObjectID(target.Object)))
}

// Names lists some people, without the source corp.
func Names(w *model.World, people evaluator.People) string {
	return strings.ReplaceAll(strings.Join(w.NamesOf(people), " "), "corp:", "")
}

// Listed is Names for the people in an answer.
func Listed(people []report.Person) string {
	var names []string
	for _, person := range people {
		names = append(names, strings.TrimPrefix(person.Name, "corp:"))
	}
	return strings.Join(names, " ")
}

// Text gives what the terminal shows of something.
func Text(value interface{ WriteText(*report.Page) }) string {
	var text strings.Builder
	value.WriteText(report.NewPage(&text))
	return text.String()
}
