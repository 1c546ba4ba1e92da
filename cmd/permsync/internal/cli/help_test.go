package cli

import (
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestEveryCommandShowsAnExample(t *testing.T) {
	var walk func(*cobra.Command)
	walk = func(cmd *cobra.Command) {
		path := cmd.CommandPath()
		var help strings.Builder
		code := Run(t.Context(), append(strings.Fields(path)[1:], "--help"), &help, &help)
		hasOwnExample := strings.Contains(cmd.Example, path+" ") || strings.Contains(cmd.Example+"\n", path+"\n")
		if code != 0 || !hasOwnExample || !strings.Contains(help.String(), "Examples:\n"+cmd.Example) {
			t.Errorf("%s --help exits %d, and must show an example of that command:\n%s", path, code, &help)
		}
		for line := range strings.Lines(cmd.Example) {
			checkFlags(t, cmd.Root(), line)
		}
		for _, child := range cmd.Commands() {
			walk(child)
		}
	}
	walk((&commandLine{}).root())
}

// checkFlags checks that an example uses only flags that its command has.
func checkFlags(t *testing.T, root *cobra.Command, example string) {
	t.Helper()
	words := strings.Fields(example)
	cmd, rest, _ := root.Find(words[slices.Index(words, "permsync")+1:])
	for _, word := range rest {
		if name, isFlag := strings.CutPrefix(word, "--"); isFlag && cmd.Flag(name) == nil {
			t.Errorf("%s has no flag %s: %s", cmd.CommandPath(), word, example)
		}
	}
}

func TestWhereTheVersionComesFrom(t *testing.T) {
	for _, c := range []struct{ linked, module, want string }{
		{"1.2.0", "v1.1.0", "1.2.0"}, {"", "v1.1.0", "v1.1.0"}, {"", "(devel)", "devel"}, {"", "", "devel"},
	} {
		info := &debug.BuildInfo{Main: debug.Module{Version: c.module}, Settings: []debug.BuildSetting{{Key: "vcs.revision", Value: "abc"}}}
		if got := describeBuild(c.linked, info); got.Version != c.want || got.Commit != "abc" {
			t.Errorf("%+v gives %+v", c, got)
		}
	}
}
