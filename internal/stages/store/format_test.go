package store_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"permsync/cmd/permsync/testenv/program"
)

// TestAStateOfFormat1Opens guards the promise that a released state opens whole.
// Its file is never written again: a new format gets a folder of its own.
func TestAStateOfFormat1Opens(t *testing.T) {
	folder := t.TempDir()
	if err := os.CopyFS(folder, os.DirFS("testdata/format1")); err != nil {
		t.Fatal(err)
	}
	const branch = " ForcePush git:Main/Web/site"
	for _, step := range []struct {
		command string
		code    int
		says    string
	}{
		{"doctor", 0, "every name resolves"},
		{"status --json", 0, `"unsent": 2`},
		{"why bob" + branch, 0, "is in corp:Devs is in corp:Release"},
		{"check ann" + branch, 2, "disabled"},
		{"check --at 2026-12-20T02:36:54Z ann" + branch, 0, "Allowed"},
		{"check --at 2026-12-20T02:36:54Z bob" + branch, 2, "Denied"},
		{"report 2", 0, "corp:Devs was nested in corp:Release"},
		{"report --hold 1", 0, "not agreed"},
		{"resync", 3, "Hold 2"},
		{"approve 2", 0, "1 person gained"},
		{"members Admins", 0, "2 people are in corp:Admins corp:dee corp:root"},
		{"resync", 0, "Nobody's permissions changed"},
	} {
		var output strings.Builder
		args := append(strings.Fields(step.command), "--config", filepath.Join(folder, "permsync.yaml"))
		code := program.Run(t.Context(), args, &output, &output)
		if code != step.code || !strings.Contains(strings.Join(strings.Fields(output.String()), " "), step.says) {
			t.Fatalf("%s: want exit code %d and %q, got %d:\n%s", step.command, step.code, step.says, code, &output)
		}
	}
}
