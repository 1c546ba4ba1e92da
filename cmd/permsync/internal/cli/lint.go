package cli

import (
	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/app"
)

func (cl *commandLine) lintCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lint",
		Short: "Check the policy against the directories for likely mistakes",
		Long: `Check the policy against the directories as they are now. Nothing is written.
Exits 1 if the policy has errors, and 2 if there are findings.`,
		Example: "  permsync lint\n  permsync lint --policy proposed.yaml --json",
		Args:    exactly(0),
		RunE: cl.calling(app.AnyState, func(c call) error {
			lint, err := c.LintFile(c.ctx, c.request)
			if err != nil {
				return err
			}
			return endWith(showAnswer(cl, lint, nil), len(lint.Findings) > 0, exitNo)
		}),
	}
	cmd.Flags().StringVar(&cl.policy, "policy", "", "check this policy `file`")
	return cmd
}
