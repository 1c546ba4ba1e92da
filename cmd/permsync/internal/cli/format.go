package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// format is the value of a command's --format flag.
type format struct {
	chosen  string
	choices []string
}

// addFormatFlag takes the default first.
func addFormatFlag(cmd *cobra.Command, choices ...string) *format {
	f := &format{choices: choices}
	cmd.Flags().StringVar(&f.chosen, "format", choices[0], "`format`: "+f.list())
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)) // the flag is new
	return f
}

func (f *format) list() string {
	last := len(f.choices) - 1
	return strings.Join(f.choices[:last], ", ") + " or " + f.choices[last]
}

// settle checks the choice before any work is done, and makes JSON of it what --json does.
func (f *format) settle(cl *commandLine) error {
	if !slices.Contains(f.choices, f.chosen) {
		return fmt.Errorf("--format must be %s, not %q", f.list(), f.chosen)
	}
	cl.json = f.chosen == "json" || cl.json && f.chosen == "text"
	return nil
}
