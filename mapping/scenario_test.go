package mapping_test

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/txtar"

	"permsync/directory"
	"permsync/directory/export"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
	"permsync/mapping"
)

// A scenario is a policy.yaml, a file for each source, and any of these:
//
//	answers   lines of: yes or no, who, permission, object, setting, ground
//	findings  for each lint finding in order, its check and a part of its text
//	errors    a part of each error that the policy must give
func TestScenarios(t *testing.T) {
	paths, _ := filepath.Glob("testdata/scenarios/*.txtar")
	if len(paths) == 0 {
		t.Fatal("no scenarios")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			archive, err := txtar.ParseFile(path)
			must(t, err)
			files := map[string]string{}
			for _, file := range archive.Files {
				files[file.Name] = string(file.Data)
			}
			w, err := build(t, files)
			if files["errors"] != "" {
				wantErrors(t, err, files["errors"])
				return
			}
			must(t, err)
			for _, line := range table(t, files["answers"]) {
				checkAnswer(t, w, line)
			}
			if want, listed := files["findings"]; listed {
				checkFindings(t, mapping.Lint(w), table(t, want))
			}
		})
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func table(t *testing.T, text string) [][]string {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comment, reader.FieldsPerRecord, reader.TrimLeadingSpace = '#', -1, true
	lines, err := reader.ReadAll()
	must(t, err)
	return lines
}

func build(t *testing.T, files map[string]string) (*model.World, error) {
	sources := state.Sources{}
	for name, content := range files {
		if source, kind, _ := strings.Cut(name, "."); kind == "csv" || kind == "ldif" {
			path := filepath.Join(t.TempDir(), name)
			must(t, os.WriteFile(path, []byte(content), 0o600))
			file, err := export.New(export.Config{Paths: []string{path}})
			must(t, err)
			reading, err := file.Read(t.Context(), directory.Request{})
			must(t, err)
			sources[source] = reading.Snapshot
		}
	}
	sources = state.Observe(nil, sources, time.Now())
	policy, err := mapping.Parse("policy.yaml", []byte(files["policy.yaml"]))
	if err != nil {
		return nil, err
	}
	rules, _, err := policy.Rules(mapping.Inputs{Sources: sources})
	if err != nil {
		return nil, err
	}
	return model.Compile(state.State{Sources: sources, Rules: rules})
}

func wantErrors(t *testing.T, err error, parts string) {
	for part := range strings.Lines(parts) {
		if err == nil || !strings.Contains(err.Error(), strings.TrimSpace(part)) {
			t.Errorf("no error has %q in:\n%v", part, err)
		}
	}
}

// checkAnswer asks one question in three ways.
func checkAnswer(t *testing.T, w *model.World, line []string) {
	want, q := line[0] == "yes", answer.Question{Who: line[1], Permission: line[2], Object: line[3]}
	x, err := answer.Why(ledger.Whole(w), q)
	must(t, err)
	if got := []string{string(x.Setting), string(x.DecidedBy)}; x.Allowed != want || !slices.Equal(got[:len(line)-4], line[4:]) {
		t.Errorf("%q: allowed=%v, %q: %s", line, x.Allowed, got, x.Reason)
	}
	holders, err := answer.Who(ledger.Whole(w), q.Permission, q.Object, answer.Window{})
	must(t, err)
	if slices.ContainsFunc(holders.People, func(p report.Person) bool { return p.ID == x.Who.ID }) != want {
		t.Errorf("%q: who disagrees", line)
	}
	access, err := answer.AccessOf(ledger.Whole(w), q.Who)
	must(t, err)
	target, err := w.FindObject(q.Object)
	must(t, err)
	if slices.ContainsFunc(access.Objects, func(o answer.ObjectAccess) bool {
		return o.Object == target.Name && slices.Contains(o.Permissions, x.Permission)
	}) != want {
		t.Errorf("%q: access disagrees", line)
	}
}

func checkFindings(t *testing.T, got []mapping.Finding, want [][]string) {
	if !slices.EqualFunc(got, want, func(f mapping.Finding, w []string) bool { return f.Check == w[0] && strings.Contains(f.Message, w[1]) }) {
		t.Errorf("findings:\n%q\nwant:\n%q", got, want)
	}
}
