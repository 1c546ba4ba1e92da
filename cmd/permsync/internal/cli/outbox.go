package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/config"
	"permsync/internal/base/phrase"
	"permsync/internal/stages/notify"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

func (a *app) outboxCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "outbox",
		Short:   "List the mails and webhook calls that have not been sent",
		Example: "  permsync outbox\n  permsync outbox drop --all",
		Args:    exactly(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return a.withStore(cmd.Context(), store.Existing, func(_ *config.Config, state *store.Store) error {
				messages, err := store.View(cmd.Context(), state, func(tx *store.Tx) ([]notify.Unsent, error) { return notify.Outbox(tx), nil })
				if err != nil {
					return err
				}
				return show(a, map[string][]notify.Unsent{"messages": messages}, func(p *report.Page) { writeOutbox(p, messages) })
			})
		},
	}
	cmd.AddCommand(a.dropCommand())
	return cmd
}

func writeOutbox(p *report.Page, messages []notify.Unsent) {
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

func (a *app) dropCommand() *cobra.Command {
	var all bool
	cmd := &cobra.Command{
		Use:     "drop ID...",
		Short:   "Give up unsent messages",
		Example: "  permsync outbox drop 000000000042.000000.MZXW6YTBOI2D\n  permsync outbox drop --all",
		RunE: func(cmd *cobra.Command, ids []string) error {
			if all == (len(ids) > 0) {
				return errors.New("give the ids that `permsync outbox` lists, or --all")
			}
			return a.withStore(cmd.Context(), store.Existing, func(_ *config.Config, state *store.Store) error {
				var dropped []notify.Unsent
				a.storing.Store(true)
				err := state.Write(cmd.Context(), func(tx *store.Tx) (err error) {
					dropped, err = drop(tx, ids)
					return err
				})
				if err != nil {
					return err
				}
				return show(a, map[string][]notify.Unsent{"dropped": dropped}, func(p *report.Page) {
					p.Wrapf("", "Dropped %s.", phrase.Count(len(dropped), "message", "messages"))
				})
			})
		},
	}
	cmd.Flags().BoolVar(&all, "all", false, "drop every unsent message")
	return cmd
}

// drop takes some messages out of the outbox, or with no ids all.
func drop(tx *store.Tx, ids []string) ([]notify.Unsent, error) {
	messages := notify.Outbox(tx)
	for _, id := range ids {
		if !slices.ContainsFunc(messages, func(m notify.Unsent) bool { return m.ID == id }) {
			return nil, fmt.Errorf("the outbox has no message %q, so nothing was dropped; `permsync outbox` lists those that it has", id)
		}
	}
	messages = slices.DeleteFunc(messages, func(m notify.Unsent) bool { return len(ids) > 0 && !slices.Contains(ids, m.ID) })
	for _, m := range messages {
		tx.Delivered(m.ID)
	}
	return messages, nil
}
