package mapping_test

import (
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"permsync/directory"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/mapping"
)

func FuzzPolicy(f *testing.F) {
	paths, _ := filepath.Glob("testdata/scenarios/*.txtar")
	for _, path := range paths {
		archive, err := txtar.ParseFile(path)
		if err != nil {
			f.Fatal(err)
		}
		for _, file := range archive.Files {
			if file.Name == "policy.yaml" {
				f.Add(file.Data)
			}
		}
	}
	snapshot, err := directory.NewSnapshot([]*directory.Principal{
		{ID: "1", Kind: directory.User, Name: "ann"}, {ID: "2", Kind: directory.Group, Name: "Devs", Members: []directory.ID{"1"}},
	})
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		policy, err := mapping.Parse("policy.yaml", text)
		if err != nil {
			return
		}
		facts := state.State{Sources: state.Sources{"corp": snapshot}}
		if facts.Rules, _, err = policy.Rules(mapping.Inputs{Sources: facts.Sources}); err != nil {
			return
		}
		w, err := model.Compile(facts)
		must(t, err)
		mapping.Lint(w)
		again, _, err := policy.Rules(mapping.Inputs{Sources: facts.Sources, Accepted: facts.Rules, Observed: facts.Rules})
		must(t, err)
		if len(state.Diff(facts, state.State{Sources: facts.Sources, Rules: again})) > 0 {
			t.Fatal("reading the same policy again changes the rules")
		}
	})
}

func FuzzObjectName(f *testing.F) {
	for _, seed := range []string{"server", "git:Main/Web/site/refs/heads/Main", `area:Main\Web\Team A/`, ":", "x: / /y", "GİT:Ａ/\xff"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		name, err := model.ParseObjectName(text)
		if err != nil || len(name.String()) > 1000 {
			return
		}
		if again, err := model.ParseObjectName(name.String()); err != nil || again.Key() != name.Key() {
			t.Fatalf("%q reads as %q, and that as %q: %v", text, name, again, err)
		}
	})
}
