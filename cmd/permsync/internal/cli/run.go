package cli

import (
	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/app"
	"permsync/internal/words/report"
)

func extentOf(all bool) report.Extent {
	if all {
		return report.Whole
	}
	return report.Short
}

func (cl *commandLine) showReport(r *report.Report, all bool) error {
	if cl.json {
		return cl.endReport(r, writeJSON(cl.stdout, r))
	}
	return cl.endReport(r, r.Letter(extentOf(all)).WriteText(cl.stdout))
}

// endReport gives the exit code of a report that has been printed, or the error from printing it.
func (cl *commandLine) endReport(r *report.Report, err error) error {
	// Whoever keeps only stderr, as cron jobs do, must still learn why it failed.
	if !cl.sharesTerminal() {
		page := report.NewPage(cl.stderr)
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

func (cl *commandLine) resyncCommand() *cobra.Command {
	resync, all := app.Resync{Trigger: "resync"}, false
	cmd := &cobra.Command{
		Use:   "resync",
		Short: "Read the directories now, and report who gained or lost what",
		Long: `Read the directories now, apply the policy, and report who gained or lost what.
The first run is the baseline. Exits 1 if a source or the policy failed, and 3
while a change is held.`,
		Example: "  permsync resync\n  permsync resync --source corp --full --json",
		Args:    exactly(0),
		RunE: cl.calling(app.NewState, func(c call) error {
			return cl.commit(c, all, func() (*report.Report, error) { return c.Resync(c.ctx, c.request, resync) })
		}),
	}
	cmd.Flags().StringSliceVar(&resync.Sources, "source", nil, "read only this `source`; can be repeated")
	cmd.Flags().BoolVar(&resync.Full, "full", false, "read everything, not only what changed")
	cmd.Flags().BoolVar(&all, "all", false, "list every person and permission")
	return cmd
}

// commit runs something that changes the state, sends what is then due, and prints the report.
func (cl *commandLine) commit(c call, all bool, run func() (*report.Report, error)) error {
	cl.storing.Store(true)
	result, err := run()
	if err != nil {
		return err
	}
	if err := c.Deliver(c.ctx, result); err != nil {
		cl.warn(err.Error() + ". What is unsent stays in the outbox for the next run")
	}
	return cl.showReport(result, all)
}
