package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/user"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
)

func parseID(what, text string) (int64, error) {
	id, err := strconv.ParseInt(text, 10, 64)
	if err != nil || id < 1 {
		return 0, fmt.Errorf("%q is not the number of a %s; `permsync status` lists them", text, what)
	}
	return id, nil
}

// operator names whoever runs the command, also through sudo.
func operator() report.Actor {
	name := "uid " + strconv.Itoa(os.Getuid())
	if account, err := user.Current(); err == nil {
		name = cmp.Or(account.Username, name)
	}
	if caller := os.Getenv("SUDO_USER"); caller != "" && caller != name {
		return report.Actor{Name: caller, As: name}
	}
	return report.Actor{Name: name}
}

func (a *app) decideCommand(verb, short string, status report.HoldStatus) *cobra.Command {
	decision := report.Decision{Status: status}
	cmd := &cobra.Command{
		Use:     verb + " ID",
		Short:   short,
		Example: "  permsync " + verb + ` 3 --match 5f0c2a91d7 --reason "see ticket OPS-1234"`,
		Args:    exactly(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			id, err := parseID("hold", args[0])
			if err != nil {
				return err
			}
			if cmd.Flags().Changed("match") && strings.TrimSpace(decision.Match) == "" {
				return errors.New("--match is empty; give the code from the hold's message, or leave the flag out")
			}
			decision.Hold, decision.Actor = report.HoldID(id), operator()
			return a.commit(cmd.Context(), store.Existing, false, func(runner *cycle.Runner) (*report.Report, error) {
				return runner.Decide(cmd.Context(), decision)
			})
		},
	}
	cmd.Flags().StringVar(&decision.Reason, "reason", "", "why; recorded with your name and the time")
	cmd.Flags().StringVar(&decision.Match, "match", "", "refuse unless the hold is the one that this `code` was made from")
	return cmd
}
