package cli

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/config"
	"permsync/internal/model"
	"permsync/internal/report"
	"permsync/internal/state"
	"permsync/internal/store"
	"permsync/sync/cycle"
)

func (a *app) showReport(r *report.Report, all bool) error {
	var err error
	switch {
	case a.json:
		err = writeJSON(a.stdout, r)
	case all:
		err = r.Letter(report.Whole).WriteText(a.stdout)
	default:
		err = r.Letter(report.Short).WriteText(a.stdout)
	}
	// Whoever keeps only stderr, as cron jobs do, must still learn why it failed.
	if !a.sharesTerminal() {
		page := report.NewPage(a.stderr)
		for _, problem := range r.Errors {
			page.Raw("permsync: " + problem)
		}
	}
	code, stops := map[report.Status]exitCode{report.Failed: exitError, report.Planned: exitNo, report.Held: exitHeld}[r.Status]
	// A reopening has done what was asked, even if it has opened a hold.
	return endWith(err, stops && (r.Decision == nil || r.Status != report.Held), code)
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
			return a.commit(cmd.Context(), store.Create, all, func(runner *cycle.Runner) (*report.Report, error) { return runner.Run(cmd.Context(), options) })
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

// proposal holds the what-if flags.
type proposal struct {
	add, to, remove, from []string
}

func (p proposal) changes(w *model.World) ([]state.Change, error) {
	var changes []state.Change
	for i, pair := range [][2][]string{{p.add, p.to}, {p.remove, p.from}} {
		members, groups := pair[0], pair[1]
		if len(groups) != len(members) && (len(groups) != 1 || len(members) == 0) {
			return nil, errors.New("each --add needs a --to, and each --remove a --from")
		}
		for j, member := range members {
			some, err := w.ProposeMember(member, groups[min(j, len(groups)-1)], i == 0)
			if err != nil {
				return nil, err
			}
			changes = append(changes, some...)
		}
	}
	return changes, nil
}

func (a *app) planCommand() *cobra.Command {
	var p proposal
	var policy string
	var all bool
	cmd := &cobra.Command{
		Use:   "plan",
		Short: "Show what a run, or a proposed change, would do",
		Long: `Show what a run would do, with another policy if --policy names one. With --add
or --remove, show what that change alone would do to the accepted state.
Nothing is written. Exits 2 if there are changes.`,
		Example: `  permsync plan --policy proposed.yaml
  permsync plan --add "corp:Interns" --to "corp:Release Engineers"
  permsync plan --remove corp:alice --from "Web/Contributors"`,
		Args: exactly(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return a.withPlanner(cmd.Context(), policy, func(_ *config.Config, runner *cycle.Runner) error {
				result, err := a.plan(cmd.Context(), runner, p, policy != "")
				if err != nil {
					return err
				}
				return a.showReport(result, all)
			})
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&policy, "policy", "", "plan with this policy `file`")
	flags.StringArrayVar(&p.add, "add", nil, "`who` would join; can be repeated")
	flags.StringArrayVar(&p.to, "to", nil, "the `group` that they would join")
	flags.StringArrayVar(&p.remove, "remove", nil, "`who` would leave; can be repeated")
	flags.StringArrayVar(&p.from, "from", nil, "the `group` that they would leave")
	flags.BoolVar(&all, "all", false, "list every person and permission")
	return cmd
}

func (a *app) plan(ctx context.Context, runner *cycle.Runner, p proposal, otherPolicy bool) (*report.Report, error) {
	options := cycle.Options{Progress: a.progress()}
	if len(p.add)+len(p.to)+len(p.remove)+len(p.from) == 0 {
		return runner.Plan(ctx, options)
	}
	var w *model.World
	err := store.ErrNoState
	if runner.Store != nil && !otherPolicy {
		w, err = runner.Store.WorldAt(ctx, time.Time{}, time.Now())
	}
	if errors.Is(err, store.ErrNoState) {
		w, _, err = runner.Preview(ctx, options)
	}
	if err != nil {
		return nil, err
	}
	changes, err := p.changes(w)
	if err != nil {
		return nil, err
	}
	return runner.WhatIf(w, changes)
}
