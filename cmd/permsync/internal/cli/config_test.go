package cli

import (
	"os"
	"path/filepath"
	"testing"
)

func TestThePackagesConfigIsTheLastResort(t *testing.T) {
	original := packagedConfig
	t.Cleanup(func() { packagedConfig = original })
	packagedConfig = filepath.Join(t.TempDir(), "permsync.yaml")
	t.Chdir(t.TempDir())
	t.Setenv("PERMSYNC_CONFIG", "")
	want := func(file string) {
		t.Helper()
		if got := new(commandLine).configFile(); got != file {
			t.Fatalf("the config is %s, want %s", got, file)
		}
	}
	want(localConfig)
	for _, file := range []string{packagedConfig, localConfig} {
		if err := os.WriteFile(file, nil, 0o600); err != nil {
			t.Fatal(err)
		}
		want(file)
	}
	t.Setenv("PERMSYNC_CONFIG", "missing.yaml")
	want("missing.yaml")
}
