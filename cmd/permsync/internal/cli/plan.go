package cli

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/config"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/core/whatif"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
)

// proposal holds the what-if flags.
type proposal struct {
	add, to, remove, from []string
}

func (p proposal) changes(w *model.World) ([]state.Change, error) {
	additions, err := proposeEach(w, whatif.Add, p.add, p.to)
	if err != nil {
		return nil, err
	}
	removals, err := proposeEach(w, whatif.Remove, p.remove, p.from)
	return append(additions, removals...), err
}

type membershipEdit func(w *model.World, who, group string) ([]state.Change, error)

// proposeEach takes a group for each member, or one group for all.
func proposeEach(w *model.World, edit membershipEdit, members, groups []string) (changes []state.Change, err error) {
	if len(groups) == 1 && len(members) > 1 {
		groups = slices.Repeat(groups, len(members))
	}
	if len(groups) != len(members) {
		return nil, errors.New("each --add needs a --to, and each --remove a --from")
	}
	for i, member := range members {
		some, err := edit(w, member, groups[i])
		if err != nil {
			return nil, err
		}
		changes = append(changes, some...)
	}
	return changes, nil
}

func (a *app) planCommand() *cobra.Command {
	var p proposal
	var policy string
	var all bool
	var output *format
	cmd := &cobra.Command{
		Use:   "plan",
		Short: "Show what a run, or a proposed change, would do",
		Long: `Show what a run would do, with another policy if --policy names one. With --add
or --remove, show what that change alone would do to the accepted state.
Nothing is written. Exits 2 if there are changes.`,
		Example: `  permsync plan --policy proposed.yaml
  permsync plan --policy proposed.yaml --format markdown > comment.md
  permsync plan --add "corp:Interns" --to "corp:Release Engineers"
  permsync plan --remove corp:alice --from "Web/Contributors"`,
		Args: exactly(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := output.settle(a); err != nil {
				return err
			}
			return a.withPlanner(cmd.Context(), policy, func(_ *config.Config, runner *cycle.Runner) error {
				result, err := a.plan(cmd.Context(), runner, p, policy != "")
				if err != nil {
					return err
				}
				if output.chosen == "markdown" {
					return a.endReport(result, result.WriteMarkdown(a.stdout, extentOf(all)))
				}
				return a.showReport(result, all)
			})
		},
	}
	output = addFormatFlag(cmd, "text", "json", "markdown")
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
