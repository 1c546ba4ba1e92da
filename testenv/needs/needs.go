// Package needs lets a test say what it cannot run without. On a laptop the
// test is then skipped; in CI it fails.
package needs

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing skips the test with the reason, or fails it in CI.
func Missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatal("cannot be skipped in CI: " + reason)
	}
	t.Skip(reason)
}

// Program gives the path of a program, looking in the given folders too.
func Program(t testing.TB, name string, folders ...string) string {
	t.Helper()
	for _, folder := range folders {
		if found, _ := filepath.Glob(filepath.Join(folder, name)); len(found) > 0 {
			return found[len(found)-1]
		}
	}
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, name+" is not installed; .ci/run lists the packages")
	}
	return path
}

// Root skips unless the test runs as root.
func Root(t testing.TB, why string) {
	t.Helper()
	if os.Geteuid() != 0 {
		Missing(t, "needs root: "+why)
	}
}

// Checkout gives the top folder of the source tree, which the tests run inside.
func Checkout() string {
	folder, _ := os.Getwd()
	for ; folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if _, err := os.Stat(filepath.Join(folder, "cmd", "permsync")); err == nil {
			break
		}
	}
	return folder
}

// Recordings gives a path among the public recordings, which are not part of the project. PERMSYNC_RECORDINGS
// names their folder. A clone without them leaves the test out, in CI too, and notes that in the file PERMSYNC_LEFT_OUT.
func Recordings(t testing.TB, path string) string {
	t.Helper()
	named := os.Getenv("PERMSYNC_RECORDINGS")
	folder := cmp.Or(named, filepath.Join(Checkout(), "..", "shared"))
	if _, err := os.Stat(folder); err != nil && named == "" {
		noteLeftOut(t)
		t.Skip("the public recordings are not here; set PERMSYNC_RECORDINGS to their folder")
	}
	path = filepath.Join(folder, path)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "the public recordings lack "+path)
	}
	return path
}

func noteLeftOut(t testing.TB) {
	t.Helper()
	list := os.Getenv("PERMSYNC_LEFT_OUT")
	if list == "" {
		return
	}
	here, _ := os.Getwd()
	pkg, _ := filepath.Rel(Checkout(), here)
	file, err := os.OpenFile(list, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	if err == nil {
		_, err = fmt.Fprintln(file, pkg, t.Name())
		err = errors.Join(err, file.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
}
