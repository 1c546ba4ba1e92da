package cli

import (
	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/config"
	"permsync/internal/base/phrase"
	"permsync/internal/words/report"
	"permsync/mapping"
	"permsync/sync/cycle"
)

func (a *app) lintCommand() *cobra.Command {
	var policy string
	cmd := &cobra.Command{
		Use:   "lint",
		Short: "Check the policy against the directories for likely mistakes",
		Long: `Check the policy against the directories as they are now. Nothing is written.
Exits 1 if the policy has errors, and 2 if there are findings.`,
		Example: "  permsync lint\n  permsync lint --policy proposed.yaml --json",
		Args:    exactly(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return a.withPlanner(cmd.Context(), policy, func(_ *config.Config, runner *cycle.Runner) error {
				w, run, err := runner.Preview(cmd.Context(), cycle.Options{Progress: a.progress()})
				if err != nil {
					return err
				}
				for _, warning := range append(run.Errors, run.Warnings...) {
					a.warn(warning)
				}
				findings := mapping.Lint(w)
				return endWith(show(a, map[string][]mapping.Finding{"findings": findings}, func(p *report.Page) {
					for _, finding := range findings {
						p.Raw(finding.Check)
						p.Wrap("  ", report.Sentence(finding.Message)+".")
						p.Wrap("  ", finding.Advice)
						p.Blank()
					}
					p.Raw(phrase.Count(len(findings), "finding", "findings") + ".")
				}), len(findings) > 0, exitNo)
			})
		},
	}
	cmd.Flags().StringVar(&policy, "policy", "", "check this policy `file`")
	return cmd
}
