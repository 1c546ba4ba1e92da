package cli

import (
	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/app"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/browse"
)

// lookup completes a command that asks about the present, or with --at about another time.
func lookup[T app.Listing](cl *commandLine, cmd *cobra.Command, ask func(call) (T, error)) *cobra.Command {
	cl.addAtFlag(cmd)
	cmd.RunE = cl.calling(app.ExistingState, func(c call) error {
		result, err := ask(c)
		return showAnswer(cl, result, err)
	})
	return cmd
}

func (c call) question() answer.Question {
	return answer.Question{Who: c.args[0], Permission: c.args[1], Object: c.args[2]}
}

const exampleQuestion = ` corp:alice ForcePush git:Main/Web/site/refs/heads/main`

func (cl *commandLine) lookupCommands() []*cobra.Command {
	return []*cobra.Command{
		cl.checkCommand(),
		lookup(cl, &cobra.Command{
			Use: "why WHO PERMISSION OBJECT", Short: "Show the groups and entries behind an answer", Args: exactly(3),
			Example: "  permsync why" + exampleQuestion,
		}, func(c call) (*answer.Explanation, error) { return c.Why(c.ctx, c.request, c.question()) }),
		cl.whoCommand(),
		lookup(cl, &cobra.Command{
			Use: "access WHO", Short: "List all that someone may do", Args: exactly(1), Example: "  permsync access corp:alice",
		}, func(c call) (*answer.Access, error) { return c.Access(c.ctx, c.request, c.args[0], answer.Window{}) }),
		cl.membersCommand(),
		lookup(cl, &cobra.Command{
			Use: "groups WHO", Short: "List someone's directory groups and security groups", Args: exactly(1),
			Example: `  permsync groups 'CORP\alice'`,
		}, func(c call) (*answer.Groups, error) { return c.Groups(c.ctx, c.request, c.args[0], answer.Window{}) }),
	}
}

func (cl *commandLine) checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "check WHO PERMISSION OBJECT", Short: "Say whether someone has a permission; exit 2 if not", Args: exactly(3),
		Example: "  permsync check" + exampleQuestion,
		RunE: cl.calling(app.ExistingState, func(c call) error {
			verdict, err := c.Check(c.ctx, c.request, c.question())
			if err != nil {
				return err
			}
			return endWith(showAnswer(cl, verdict, nil), !verdict.Allowed, exitNo)
		}),
	}
	cl.addAtFlag(cmd)
	return cmd
}

func (cl *commandLine) membersCommand() *cobra.Command {
	var all bool
	cmd := lookup(cl, &cobra.Command{
		Use: "members GROUP", Short: "List the active people in a group, through every nesting", Args: exactly(1),
		Example: "  permsync members Web/Contributors\n  permsync members \"corp:Web Developers\" --all",
	}, func(c call) (*answer.Membership, error) {
		return c.Members(c.ctx, c.request, c.args[0], all, answer.Window{})
	})
	cmd.Flags().BoolVar(&all, "all", false, "add disabled, expired and deleted accounts")
	return cmd
}

func (cl *commandLine) whoCommand() *cobra.Command {
	var below, could bool
	cmd := lookup(cl, &cobra.Command{
		Use: "who PERMISSION OBJECT", Short: "List the people who have a permission", Args: exactly(2),
		Example: `  permsync who ForcePush git:Main/Web/site
  permsync who ForcePush collection:Main --below
  permsync who ForcePush git:Main/Web/site --could
  permsync who Contribute git:Main/Web/site/refs/heads/main --at 2026-03-03`,
	}, func(c call) (app.Listing, error) {
		return c.WhoAs(c.ctx, c.request, app.WhoQuestion{Permission: c.args[0], Object: c.args[1]}, below, could)
	})
	cmd.Flags().BoolVar(&below, "below", false, "list those who have it there or anywhere beneath, and where")
	cmd.Flags().BoolVar(&could, "could", false, "list those who lack it and can give it to themselves, and how")
	return cmd
}

func (cl *commandLine) searchCommand() *cobra.Command {
	var limit uint
	cmd := lookup(cl, &cobra.Command{
		Use: "search TEXT", Short: "Find people, deleted accounts, groups and objects by a part of their name", Args: exactly(1),
		Example: "  permsync search alice\n  permsync search refs/heads/main",
	}, func(c call) (*browse.Matches, error) {
		found, err := c.Search(c.ctx, c.request, c.args[0])
		if err != nil {
			return nil, err
		}
		return found.Part(answer.Window{Limit: int(limit)}), nil
	})
	cmd.Flags().UintVar(&limit, "limit", 100, "list at most this many of each sort; 0 for all")
	return cmd
}
