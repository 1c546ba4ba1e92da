package cli

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/app"
	"permsync/internal/base/phrase"
	"permsync/internal/words/report"
)

func (cl *commandLine) statusCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "status",
		Short:   "Show what is held or rejected, the sources and the last runs",
		Example: "  permsync status",
		Args:    exactly(0),
		RunE: cl.calling(app.ExistingState, func(c call) error {
			status, err := c.Status(c.ctx, c.request)
			return showAnswer(cl, status, err)
		}),
	}
}

func (cl *commandLine) historyCommand() *cobra.Command {
	var who string
	var page app.Page
	var eventful bool
	cmd := &cobra.Command{
		Use:     "history",
		Short:   "List past runs, or how one person's access came about",
		Example: "  permsync history --eventful\n  permsync history --who corp:alice",
		Args:    exactly(0),
		RunE: cl.calling(app.ExistingState, func(c call) error {
			if who != "" {
				history, err := c.History(c.ctx, c.request, who, app.Page{})
				return showAnswer(cl, history, err)
			}
			runs, err := c.Runs(c.ctx, c.request, page, eventful)
			return showAnswer(cl, runs, err)
		}),
	}
	cl.addAtFlag(cmd)
	cmd.Flags().StringVar(&who, "who", "", "show when, and through which change, this `person` got each access")
	cmd.Flags().BoolVar(&eventful, "eventful", false, "leave out the runs in which nothing happened")
	cmd.Flags().IntVar(&page.Limit, "limit", 50, "list at most this many runs; 0 for all. A person's history is always whole")
	return cmd
}

func (cl *commandLine) reportCommand() *cobra.Command {
	var output *format
	var by string
	var hold bool
	cmd := &cobra.Command{
		Use:     "report RUN",
		Short:   "Print the whole report of a past run, or of a hold",
		Example: "  permsync report 42\n  permsync report 42 --format csv > changes.csv\n  permsync report --hold 3",
		Args:    exactly(1),
		RunE: cl.calling(app.ExistingState, func(c call) error {
			id, err := parseID("run", c.args[0])
			if err := cmp.Or(err, output.settle(cl)); err != nil {
				return err
			}
			if by != "" && (by != "person" || output.chosen != "csv") {
				return errors.New("--by takes only person, and goes with --format csv")
			}
			var r *report.Report
			if hold {
				r, err = c.HoldReport(c.ctx, c.request, report.HoldID(id), "")
			} else {
				r, err = c.Report(c.ctx, c.request, report.RunID(id))
			}
			if err != nil {
				return err
			}
			return cl.writeReport(r, output.chosen, by != "")
		}),
	}
	output = addFormatFlag(cmd, "text", "json", "csv", "html", "markdown")
	cmd.Flags().StringVar(&by, "by", "", "write one CSV line for each `person` and cause, not for each object too")
	cmd.Flags().BoolVar(&hold, "hold", false, "the number is a hold's: show what approving it would do")
	return cmd
}

func (cl *commandLine) writeReport(r *report.Report, format string, byPerson bool) error {
	switch {
	case cl.json:
		return writeJSON(cl.stdout, r)
	case byPerson:
		return r.WriteCSVByPerson(cl.stdout, 0)
	case format == "csv":
		return cl.writeEveryLine(r)
	case format == "html":
		return r.Letter(report.Whole).WriteHTML(cl.stdout)
	case format == "markdown":
		return r.WriteMarkdown(cl.stdout, report.Whole)
	default:
		return r.Letter(report.Whole).WriteText(cl.stdout)
	}
}

func (cl *commandLine) writeEveryLine(r *report.Report) error {
	lines := r.Lines()
	if lines <= report.ManyLines {
		return r.WriteCSV(cl.stdout, 0)
	}
	total := phrase.Number(lines)
	report.NewPage(cl.stderr).Raw("Writing " + total + " lines. --by person gives one line for each person and cause.")
	if cl.sharesTerminal() {
		return r.WriteCSV(cl.stdout, 0)
	}
	show := cl.statusLine()
	defer show("")
	return r.WriteCSV(&lineCounter{out: cl.stdout, tell: func(n int) { show("Line " + phrase.Number(n) + " of " + total) }}, 0)
}
