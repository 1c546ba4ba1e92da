package cli

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/app"
	"permsync/internal/base/phrase"
	"permsync/internal/words/report"
)

func (cl *commandLine) outboxCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "outbox",
		Short:   "List the mails and webhook calls that have not been sent",
		Example: "  permsync outbox\n  permsync outbox drop --all",
		Args:    exactly(0),
		RunE: cl.calling(app.ExistingState, func(c call) error {
			messages, err := c.Outbox(c.ctx, c.request)
			if err != nil {
				return err
			}
			return show(cl, map[string][]app.Message{"messages": messages}, func(p *report.Page) { writeOutbox(p, messages) })
		}),
	}
	cmd.AddCommand(cl.dropCommand())
	return cmd
}

func writeOutbox(p *report.Page, messages []app.Message) {
	if len(messages) == 0 {
		p.Raw("The outbox is empty.")
		return
	}
	for _, m := range messages {
		p.Raw(m.ID)
		p.Wrap("  ", m.Subject)
		by := strings.TrimSuffix(m.Channel+" to "+strings.Join(m.To, ", "), " to ")
		p.Wrapf("  ", "By %s, since %s, %s.", by, m.Created.Local().Format(report.TimeLayout), phrase.Count(m.Attempts, "attempt", "attempts"))
		if m.Error != "" {
			p.Wrap("  ", report.Sentence(m.Error)+".")
		}
		p.Blank()
	}
	p.Wrap("", "Each run tries them again, with the config as it is then. `permsync outbox drop ID` gives one up.")
}

func (cl *commandLine) dropCommand() *cobra.Command {
	var all bool
	cmd := &cobra.Command{
		Use:     "drop ID...",
		Short:   "Give up unsent messages",
		Example: "  permsync outbox drop 000000000042.000000.MZXW6YTBOI2D\n  permsync outbox drop --all",
		RunE: cl.calling(app.ExistingState, func(c call) error {
			if all == (len(c.args) > 0) {
				return errors.New("give the ids that `permsync outbox` lists, or --all")
			}
			cl.storing.Store(true)
			dropped, err := c.Drop(c.ctx, c.request, c.args)
			if err != nil {
				return err
			}
			return show(cl, map[string][]app.Message{"dropped": dropped}, func(p *report.Page) {
				p.Wrapf("", "Dropped %s.", phrase.Count(len(dropped), "message", "messages"))
			})
		}),
	}
	cmd.Flags().BoolVar(&all, "all", false, "drop every unsent message")
	return cmd
}
