package cli

import (
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/app"
	"permsync/internal/words/report"
)

func parseID(what, text string) (int64, error) {
	id, err := strconv.ParseInt(text, 10, 64)
	if err != nil || id < 1 {
		return 0, fmt.Errorf("%q is not the number of a %s; `permsync status` lists them", text, what)
	}
	return id, nil
}

func (cl *commandLine) decideCommand(verb, short string, status report.HoldStatus) *cobra.Command {
	var reason, code string
	cmd := &cobra.Command{
		Use:     verb + " ID",
		Short:   short,
		Example: "  permsync " + verb + ` 3 --match 5f0c2a91d7 --reason "see ticket OPS-1234"`,
		Args:    exactly(1),
	}
	cmd.RunE = cl.calling(app.ExistingState, func(c call) error {
		id, err := parseID("hold", c.args[0])
		if err != nil {
			return err
		}
		decision := app.Decision{Hold: report.HoldID(id), Verdict: status, Reason: reason}
		if cmd.Flags().Changed("match") {
			decision.Codes = []string{code}
		}
		return cl.commit(c, false, func() (*report.Report, error) { return c.Decide(c.ctx, c.request, decision) })
	})
	cmd.Flags().StringVar(&reason, "reason", "", "why; recorded with your name and the time")
	cmd.Flags().StringVar(&code, "match", "", "refuse unless the hold is the one that this `code` was made from")
	return cmd
}
