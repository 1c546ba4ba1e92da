package cli

import (
	"time"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/config"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/history"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

func questionIn(args []string) answer.Question {
	return answer.Question{Who: args[0], Permission: args[1], Object: args[2]}
}

func (a *app) lookup(cmd *cobra.Command, ask func(w ledger.View, args []string) error) *cobra.Command {
	var at string
	addAtFlag(cmd, &at)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		when, err := answer.ParseTime(at)
		if err != nil {
			return err
		}
		return a.withStore(cmd.Context(), store.Existing, func(_ *config.Config, state *store.Store) error {
			w, err := state.ViewAt(cmd.Context(), when, time.Now())
			if err != nil {
				return err
			}
			if when.IsZero() {
				if err := state.Read(cmd.Context(), a.warnIfBehind); err != nil {
					return err
				}
			}
			return ask(w, args)
		})
	}
	return cmd
}

func (a *app) warnIfBehind(tx *store.Tx) error {
	for _, reason := range history.Behind(tx) {
		a.warn(reason)
	}
	return nil
}

func (a *app) lookupCommands() []*cobra.Command {
	const question = ` corp:alice ForcePush git:Main/Web/site/refs/heads/main`
	explain := func(brief bool) func(ledger.View, []string) error {
		return func(w ledger.View, args []string) error {
			x, err := answer.Why(w, questionIn(args))
			switch {
			case err != nil:
				return err
			case brief:
				return endWith(show(a, x.Verdict, x.Verdict.WriteText), !x.Allowed, exitNo)
			}
			return show(a, x, x.WriteText)
		}
	}
	var all bool
	members := a.lookup(&cobra.Command{
		Use: "members GROUP", Short: "List the active people in a group, through every nesting", Args: exactly(1),
		Example: "  permsync members Web/Contributors\n  permsync members \"corp:Web Developers\" --all",
	}, func(w ledger.View, args []string) error {
		result, err := answer.Members(w, args[0], all, answer.Window{})
		return showAnswer(a, result, err)
	})
	members.Flags().BoolVar(&all, "all", false, "add disabled, expired and deleted accounts")
	return []*cobra.Command{
		a.lookup(&cobra.Command{
			Use: "check WHO PERMISSION OBJECT", Short: "Say whether someone has a permission; exit 2 if not", Args: exactly(3),
			Example: "  permsync check" + question,
		}, explain(true)),
		a.lookup(&cobra.Command{
			Use: "why WHO PERMISSION OBJECT", Short: "Show the groups and entries behind an answer", Args: exactly(3),
			Example: "  permsync why" + question,
		}, explain(false)),
		a.whoCommand(),
		a.lookup(&cobra.Command{
			Use: "access WHO", Short: "List all that someone may do", Args: exactly(1), Example: "  permsync access corp:alice",
		}, func(w ledger.View, args []string) error {
			result, err := answer.AccessOf(w, args[0])
			return showAnswer(a, result, err)
		}),
		members,
		a.lookup(&cobra.Command{
			Use: "groups WHO", Short: "List someone's directory groups and security groups", Args: exactly(1),
			Example: `  permsync groups 'CORP\alice'`,
		}, func(w ledger.View, args []string) error {
			result, err := answer.GroupsOf(w, args[0])
			return showAnswer(a, result, err)
		}),
	}
}

func showAnswer[T interface{ WriteText(*report.Page) }](a *app, result T, err error) error {
	if err != nil {
		return err
	}
	return show(a, result, result.WriteText)
}

func addAtFlag(cmd *cobra.Command, at *string) {
	cmd.Flags().StringVar(at, "at", "", "answer as at this `time`: 2026-03-03, \"2026-03-03 14:00\" or RFC 3339")
}

func (a *app) whoCommand() *cobra.Command {
	var below, could bool
	cmd := a.lookup(&cobra.Command{
		Use: "who PERMISSION OBJECT", Short: "List the people who have a permission", Args: exactly(2),
		Example: `  permsync who ForcePush git:Main/Web/site
  permsync who ForcePush collection:Main --below
  permsync who ForcePush git:Main/Web/site --could
  permsync who Contribute git:Main/Web/site/refs/heads/main --at 2026-03-03`,
	}, func(w ledger.View, args []string) error {
		if could {
			result, err := answer.WhoCould(w, args[0], args[1], answer.Window{})
			return showAnswer(a, result, err)
		}
		if below {
			result, err := answer.WhoBelow(w, args[0], args[1], answer.Window{})
			return showAnswer(a, result, err)
		}
		result, err := answer.Who(w, args[0], args[1], answer.Window{})
		return showAnswer(a, result, err)
	})
	cmd.Flags().BoolVar(&below, "below", false, "list those who have it there or anywhere beneath, and where")
	cmd.Flags().BoolVar(&could, "could", false, "list those who lack it and can give it to themselves, and how")
	cmd.MarkFlagsMutuallyExclusive("below", "could")
	return cmd
}
