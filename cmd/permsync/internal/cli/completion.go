package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/config"
)

func (cl *commandLine) completionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "completion SHELL",
		Short: "Print the completion script for bash, zsh, fish or powershell",
		Long: `Print the completion script for bash, zsh, fish or powershell. Put the line for
your shell in its start-up file. Bash needs the package bash-completion.`,
		Example: `  source <(permsync completion bash)
  source <(permsync completion zsh)
  permsync completion fish | source
  permsync completion powershell | Out-String | Invoke-Expression`,
		Args:      exactly(1),
		ValidArgs: []string{"bash", "zsh", "fish", "powershell"},
		RunE: func(cmd *cobra.Command, args []string) error {
			var script strings.Builder
			if err := writeCompletion(cmd.Root(), args[0], &script); err != nil {
				return err
			}
			if cl.json {
				return writeJSON(cl.stdout, map[string]string{"script": script.String()})
			}
			_, err := io.WriteString(cl.stdout, script.String())
			return err
		},
	}
}

func writeCompletion(root *cobra.Command, shell string, out io.Writer) error {
	switch shell {
	case "bash":
		return root.GenBashCompletionV2(out, true)
	case "zsh":
		return root.GenZshCompletion(out)
	case "fish":
		return root.GenFishCompletion(out, true)
	case "powershell":
		return root.GenPowerShellCompletionWithDesc(out)
	}
	return fmt.Errorf("the shell must be bash, zsh, fish or powershell, not %q", shell)
}

// addCompletions tells the shell what can follow a command and its flags, and
// those of the commands beneath it. File names are offered only where they fit.
func (cl *commandLine) addCompletions(cmd *cobra.Command) {
	words := func(choices ...string) cobra.CompletionFunc {
		return cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)
	}
	yamlFiles := cobra.FixedCompletions([]string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt)
	folders := cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	for name, complete := range map[string]cobra.CompletionFunc{
		"config": yamlFiles, "policy": yamlFiles, "dir": folders, "source": cl.completeSource,
		"log-level": words("debug", "info", "warn", "error"), "log-format": words("text", "json"),
	} {
		// This fails only where the command lacks the flag, or has it from its parent.
		_ = cmd.RegisterFlagCompletionFunc(name, complete)
	}
	if strings.HasSuffix(cmd.Use, " FILE") || strings.HasSuffix(cmd.Use, " DIR") {
		cmd.CompletionOptions.SetDefaultShellCompDirective(cobra.ShellCompDirectiveDefault)
	} else {
		cmd.CompletionOptions.SetDefaultShellCompDirective(cobra.ShellCompDirectiveNoFileComp)
	}
	for _, child := range cmd.Commands() {
		cl.addCompletions(child)
	}
}

func (cl *commandLine) completeSource(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	c, err := config.Load(cl.configFile())
	if err != nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	return c.SourceNames(), cobra.ShellCompDirectiveNoFileComp
}
