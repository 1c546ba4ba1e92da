package cli

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/config"
	"permsync/internal/base/phrase"
	"permsync/internal/stages/history"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

func (a *app) statusCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "status",
		Short:   "Show what is held or rejected, the sources and the last runs",
		Example: "  permsync status",
		Args:    exactly(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return a.withStore(cmd.Context(), store.Existing, func(c *config.Config, state *store.Store) error {
				status, err := store.View(cmd.Context(), state, func(tx *store.Tx) (*history.Status, error) {
					return history.StatusOf(tx, c.SourceNames()), nil
				})
				return showAnswer(a, status, err)
			})
		},
	}
}

func (a *app) historyCommand() *cobra.Command {
	var who string
	var filter store.RunFilter
	cmd := &cobra.Command{
		Use:     "history",
		Short:   "List past runs, or how one person's access came about",
		Example: "  permsync history --eventful\n  permsync history --who corp:alice",
		Args:    exactly(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if filter.Limit < 0 {
				return errors.New("--limit must be 0 or more")
			}
			return a.withStore(cmd.Context(), store.Existing, func(_ *config.Config, state *store.Store) error {
				if who != "" {
					history, err := history.HistoryOf(cmd.Context(), state, who)
					return showAnswer(a, history, err)
				}
				runs, err := store.View(cmd.Context(), state, func(tx *store.Tx) ([]store.Run, error) { return tx.Runs(filter), nil })
				if err != nil {
					return err
				}
				return show(a, map[string][]store.Run{"runs": runs}, func(p *report.Page) { history.WriteRuns(p, runs) })
			})
		},
	}
	cmd.Flags().StringVar(&who, "who", "", "show when, and through which change, this `person` got each access")
	cmd.Flags().BoolVar(&filter.Eventful, "eventful", false, "leave out the runs in which nothing happened")
	cmd.Flags().IntVar(&filter.Limit, "limit", 50, "list at most this many runs; 0 for all")
	return cmd
}

func (a *app) reportCommand() *cobra.Command {
	var output *format
	var by string
	var hold bool
	cmd := &cobra.Command{
		Use:     "report RUN",
		Short:   "Print the whole report of a past run, or of a hold",
		Example: "  permsync report 42\n  permsync report 42 --format csv > changes.csv\n  permsync report --hold 3",
		Args:    exactly(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			id, err := parseID("run", args[0])
			if err := cmp.Or(err, output.settle(a)); err != nil {
				return err
			}
			if by != "" && (by != "person" || output.chosen != "csv") {
				return errors.New("--by takes only person, and goes with --format csv")
			}
			return a.withStore(cmd.Context(), store.Existing, func(_ *config.Config, state *store.Store) error {
				r, err := store.View(cmd.Context(), state, func(tx *store.Tx) (*report.Report, error) {
					if hold {
						return history.HoldReport(tx, id)
					}
					return tx.Report(report.RunID(id))
				})
				if err != nil {
					return err
				}
				return a.writeReport(r, output.chosen, by != "")
			})
		},
	}
	output = addFormatFlag(cmd, "text", "json", "csv", "html", "markdown")
	cmd.Flags().StringVar(&by, "by", "", "write one CSV line for each `person` and cause, not for each object too")
	cmd.Flags().BoolVar(&hold, "hold", false, "the number is a hold's: show what approving it would do")
	return cmd
}

func (a *app) writeReport(r *report.Report, format string, byPerson bool) error {
	switch {
	case a.json:
		return writeJSON(a.stdout, r)
	case byPerson:
		return r.WriteCSVByPerson(a.stdout, 0)
	case format == "csv":
		return a.writeEveryLine(r)
	case format == "html":
		return r.Letter(report.Whole).WriteHTML(a.stdout)
	case format == "markdown":
		return r.WriteMarkdown(a.stdout, report.Whole)
	default:
		return r.Letter(report.Whole).WriteText(a.stdout)
	}
}

func (a *app) writeEveryLine(r *report.Report) error {
	lines := r.Lines()
	if lines <= report.ManyLines {
		return r.WriteCSV(a.stdout, 0)
	}
	total := phrase.Number(lines)
	report.NewPage(a.stderr).Raw("Writing " + total + " lines. --by person gives one line for each person and cause.")
	if a.sharesTerminal() {
		return r.WriteCSV(a.stdout, 0)
	}
	show := a.statusLine()
	defer show("")
	return r.WriteCSV(&lineCounter{out: a.stdout, tell: func(n int) { show("Line " + phrase.Number(n) + " of " + total) }}, 0)
}
