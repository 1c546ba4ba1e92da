package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/app"
	"permsync/internal/words/report"
)

// proposal holds the what-if flags.
type proposal struct {
	add, to, remove, from           []string
	allow, deny, unset, permissions []string
	objects                         []string
}

func (p proposal) steps() ([]app.Step, error) {
	additions, badAdd := membershipSteps(app.Add, p.add, p.to)
	removals, badRemove := membershipSteps(app.Remove, p.remove, p.from)
	entries, badEntries := p.entrySteps()
	return slices.Concat(additions, removals, entries), cmp.Or(badAdd, badRemove, badEntries)
}

// membershipSteps takes a group for each member, or one group for all.
func membershipSteps(action app.Action, members, groups []string) (steps []app.Step, err error) {
	if len(groups) == 1 && len(members) > 1 {
		groups = slices.Repeat(groups, len(members))
	}
	if len(groups) != len(members) {
		return nil, errors.New("each --add needs a --to, and each --remove a --from")
	}
	for i, member := range members {
		steps = append(steps, app.Step{Action: action, Member: member, Group: groups[i]})
	}
	return steps, nil
}

// entrySteps refuses what the order of the flags would have to settle, since that order is not kept.
func (p proposal) entrySteps() (steps []app.Step, err error) {
	identities := len(p.allow) + len(p.deny) + len(p.unset)
	switch {
	case identities+len(p.permissions)+len(p.objects) == 0:
		return nil, nil
	case identities == 0 || len(p.permissions) == 0 || len(p.objects) == 0:
		return nil, errors.New("--allow, --deny and --unset go with --permission and --object")
	case len(p.objects) > 1:
		return nil, errors.New("give --object once; for entries on several objects, plan each by itself, or use the API")
	}
	actions := map[string]app.Action{}
	for action, identities := range map[app.Action][]string{app.Allow: p.allow, app.Deny: p.deny, app.Unset: p.unset} {
		for _, who := range identities {
			if earlier := actions[strings.ToLower(who)]; earlier != "" && earlier != action {
				return nil, fmt.Errorf("%s is given to more than one of --allow, --deny and --unset; choose one", who)
			}
			actions[strings.ToLower(who)] = action
		}
	}
	for _, who := range slices.Concat(p.allow, p.deny, p.unset) {
		for _, permission := range p.permissions {
			steps = append(steps, app.Step{Action: actions[strings.ToLower(who)], Who: who, Permission: permission, Object: p.objects[0]})
		}
	}
	return steps, nil
}

func (p proposal) plan(c call) (*report.Report, error) {
	steps, err := p.steps()
	switch {
	case err != nil:
		return nil, err
	case len(steps) == 0:
		return c.Plan(c.ctx, c.request)
	default:
		return c.WhatIf(c.ctx, c.request, steps)
	}
}

func (cl *commandLine) planCommand() *cobra.Command {
	var p proposal
	var all bool
	var output *format
	cmd := &cobra.Command{
		Use:   "plan",
		Short: "Show what a run, or a proposed change, would do",
		Long: `Show what a run would do, with another policy if --policy names one. With --add,
--remove, --allow, --deny or --unset, show what that change alone would do.
Nothing is written. Exits 2 if there are changes.`,
		Example: `  permsync plan --policy proposed.yaml
  permsync plan --policy proposed.yaml --format markdown > comment.md
  permsync plan --add "corp:Interns" --to "corp:Release Engineers"
  permsync plan --remove corp:alice --from "Web/Contributors"
  permsync plan --deny corp:Vendors --permission ForcePush --object git:Main/Web`,
		Args:    exactly(0),
		PreRunE: func(*cobra.Command, []string) error { return output.settle(cl) },
		RunE: cl.calling(app.AnyState, func(c call) error {
			result, err := p.plan(c)
			if err != nil {
				return err
			}
			if output.chosen == "markdown" {
				return cl.endReport(result, result.WriteMarkdown(cl.stdout, extentOf(all)))
			}
			return cl.showReport(result, all)
		}),
	}
	output = addFormatFlag(cmd, "text", "json", "markdown")
	flags := cmd.Flags()
	flags.StringVar(&cl.policy, "policy", "", "plan with this policy `file`")
	flags.StringArrayVar(&p.add, "add", nil, "`who` would join; can be repeated")
	flags.StringArrayVar(&p.to, "to", nil, "the `group` that they would join")
	flags.StringArrayVar(&p.remove, "remove", nil, "`who` would leave; can be repeated")
	flags.StringArrayVar(&p.from, "from", nil, "the `group` that they would leave")
	flags.StringArrayVar(&p.allow, "allow", nil, "`who` would get an Allow; can be repeated")
	flags.StringArrayVar(&p.deny, "deny", nil, "`who` would get a Deny; can be repeated")
	flags.StringArrayVar(&p.unset, "unset", nil, "`who` would have it not set; can be repeated")
	flags.StringArrayVar(&p.permissions, "permission", nil, "the `permission` of those entries; can be repeated")
	flags.StringArrayVar(&p.objects, "object", nil, "the `object` of those entries")
	flags.BoolVar(&all, "all", false, "list every person and permission")
	return cmd
}
