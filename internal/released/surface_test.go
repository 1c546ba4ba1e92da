package released_test

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

var record = flag.String("record", "", "write this checkout's surface to testdata/surface/`NAME`.txt")

// surface lists, one to a line, all that a user's program can rely on.
func surface(t *testing.T) []string {
	lines := slices.Concat(goAPI(t), commands(t), fileKeys(t), apiDescription(t), namesInSource(t), printedJSON(t))
	slices.Sort(lines)
	return slices.Compact(lines)
}

// TestNothingReleasedIsLost compares this checkout with each release. A release's
// file is written once, with -record, and never edited.
func TestNothingReleasedIsLost(t *testing.T) {
	if testing.Short() {
		return // it loads every package, and holds nothing for the race detector
	}
	today := surface(t)
	if *record != "" {
		path := filepath.Join("testdata", "surface", *record+".txt")
		must(t, os.WriteFile(path, []byte(strings.Join(today, "\n")+"\n"), 0o600))
	}
	releases, err := filepath.Glob("testdata/surface/*.txt")
	must(t, err)
	if len(releases) == 0 {
		t.Fatal("no release is recorded")
	}
	for _, release := range releases {
		for line := range strings.Lines(read(t, release)) {
			line = strings.TrimSpace(line)
			if _, kept := slices.BinarySearch(today, line); !kept {
				t.Errorf("lost since %s: %s", filepath.Base(release), line)
			}
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}
