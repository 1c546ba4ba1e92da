package cli

import (
	"context"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/config"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
)

func extentOf(all bool) report.Extent {
	if all {
		return report.Whole
	}
	return report.Short
}

func (a *app) showReport(r *report.Report, all bool) error {
	if a.json {
		return a.endReport(r, writeJSON(a.stdout, r))
	}
	return a.endReport(r, r.Letter(extentOf(all)).WriteText(a.stdout))
}

// endReport gives the exit code of a report that has been printed, or the error from printing it.
func (a *app) endReport(r *report.Report, err error) error {
	// Whoever keeps only stderr, as cron jobs do, must still learn why it failed.
	if !a.sharesTerminal() {
		page := report.NewPage(a.stderr)
		for _, problem := range r.Errors {
			page.Raw("permsync: " + problem)
		}
	}
	code := exitCodeOf(r)
	return endWith(err, code != 0, code)
}

func exitCodeOf(r *report.Report) exitCode {
	switch {
	case r.Status == report.Failed:
		return exitError
	case r.Status == report.Planned:
		return exitNo
	// A reopening has done what was asked, even if it has opened a hold.
	case r.Status == report.Held && r.Decision == nil:
		return exitHeld
	default:
		return 0
	}
}

func (a *app) resyncCommand() *cobra.Command {
	options, all := cycle.Options{Trigger: "resync"}, false
	cmd := &cobra.Command{
		Use:   "resync",
		Short: "Read the directories now, and report who gained or lost what",
		Long: `Read the directories now, apply the policy, and report who gained or lost what.
The first run is the baseline. Exits 1 if a source or the policy failed, and 3
while a change is held.`,
		Example: "  permsync resync\n  permsync resync --source corp --full --json",
		Args:    exactly(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			options.Progress = a.progress()
			resync := func(runner *cycle.Runner) (*report.Report, error) { return runner.Run(cmd.Context(), options) }
			return a.commit(cmd.Context(), store.Create, all, resync)
		},
	}
	cmd.Flags().StringSliceVar(&options.Only, "source", nil, "read only this `source`; can be repeated")
	cmd.Flags().BoolVar(&options.Full, "full", false, "read everything, not only what changed")
	cmd.Flags().BoolVar(&all, "all", false, "list every person and permission")
	return cmd
}

// commit runs something that changes the state, and prints its report.
func (a *app) commit(ctx context.Context, mode store.Mode, all bool, run func(*cycle.Runner) (*report.Report, error)) error {
	return a.withStore(ctx, mode, func(c *config.Config, state *store.Store) error {
		runner, err := c.Runner(state, a.log)
		if err != nil {
			return err
		}
		notifier, err := c.Notifier(a.log)
		if err != nil {
			return err
		}
		runner.Announce = notifier.Announce
		a.storing.Store(true)
		result, err := run(runner)
		if err != nil {
			return err
		}
		runner.PushInto(ctx, result)
		if err := notifier.Flush(ctx, state); err != nil {
			a.warn(err.Error() + ". What is unsent stays in the outbox for the next run")
		}
		return a.showReport(result, all)
	})
}
