package released_test

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"permsync/testenv/must"
)

var record = flag.String("record", "", "write this checkout's surface to testdata/surface/`NAME`.txt")

// surface lists, one to a line, all that a user's program can rely on.
func surface(t *testing.T) []string {
	declared := slices.Concat(goAPI(t), commands(t), fileKeys(t), apiDescription(t), namesInSource(t))
	lines := slices.Concat(declared, printedJSON(t), printedOfABusyState(t))
	slices.Sort(lines)
	return slices.Compact(lines)
}

// corrected are the lines of a release that came of a wrong result: it allowed what a failed write had not given.
var corrected = []string{
	"printed busy check op3 GenericRead git:Server/Ops: exit code 0",
	"printed busy check op3 GenericRead git:Server/Ops: .access_level_assumed bool",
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
		must.Succeed(t, os.WriteFile(path, []byte(strings.Join(today, "\n")+"\n"), 0o600))
	}
	releases, err := filepath.Glob("testdata/surface/*.txt")
	must.Succeed(t, err)
	if len(releases) == 0 {
		t.Fatal("no release is recorded")
	}
	for _, release := range releases {
		for line := range strings.Lines(must.Read(t, release)) {
			line = strings.TrimSpace(line)
			if _, kept := slices.BinarySearch(today, line); !kept && !slices.Contains(corrected, line) {
				t.Errorf("lost since %s: %s", filepath.Base(release), line)
			}
		}
	}
}
