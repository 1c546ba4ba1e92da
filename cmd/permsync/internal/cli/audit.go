package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/config"
	"permsync/internal/base/phrase"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/audit"
	"permsync/internal/stages/evidence"
	"permsync/internal/stages/history"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
)

func (a *app) auditCommand() *cobra.Command {
	var at, policy string
	cmd := &cobra.Command{
		Use:   "audit",
		Short: "Find what is wrong with the set-up; exit 2 if anything is",
		Long: `Look for too many administrators, guests and broad groups with power, unprotected
branches, idle licences and more, in the accepted state. With --policy, or before
the first run, it reads the directories now. Nothing is written.`,
		Example: "  permsync audit\n  permsync audit --policy proposed.yaml --format sarif > audit.sarif",
		Args:    exactly(0),
	}
	output := addFormatFlag(cmd, "text", "json", "markdown", "sarif")
	addAtFlag(cmd, &at)
	cmd.Flags().StringVar(&policy, "policy", "", "audit this policy `file`")
	cmd.MarkFlagsMutuallyExclusive("at", "policy")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		when, err := answer.ParseTime(at)
		if err := cmp.Or(err, output.settle(a)); err != nil {
			return err
		}
		return a.withPlanner(cmd.Context(), policy, func(c *config.Config, runner *cycle.Runner) error {
			result, err := a.audit(cmd.Context(), runner, c.Prices(), when, policy != "")
			if err != nil {
				return err
			}
			switch output.chosen {
			case "markdown":
				err = result.WriteMarkdown(a.stdout)
			case "sarif":
				err = writeJSON(a.stdout, result.AsSARIF(thisBuild().Version, asURI(cmp.Or(c.Policy, c.Path))))
			default:
				err = show(a, result, result.WriteText)
			}
			return endWith(err, len(result.Findings) > 0, exitNo)
		})
	}
	return cmd
}

func (a *app) audit(
	ctx context.Context, runner *cycle.Runner, prices audit.Prices, at time.Time, otherPolicy bool,
) (*audit.Result, error) {
	var result *audit.Result
	err := store.ErrNoState
	if runner.Store != nil && !otherPolicy {
		result, err = history.Findings(ctx, runner.Store, at, prices)
	}
	if !errors.Is(err, store.ErrNoState) || !at.IsZero() {
		return result, err
	}
	w, run, err := runner.Preview(ctx, cycle.Options{Progress: a.progress()})
	if err != nil {
		return nil, err
	}
	result = audit.Audit(w, time.Now(), prices)
	result.Caveat = strings.Join(run.Errors, "; ")
	return result, nil
}

// asURI is relative to the working directory where it can be, as a code host expects.
func asURI(path string) string {
	if here, err := os.Getwd(); err == nil && filepath.IsAbs(path) {
		if relative, err := filepath.Rel(here, path); err == nil {
			path = relative
		}
	}
	return (&url.URL{Path: filepath.ToSlash(path)}).String()
}

func (a *app) evidenceCommand() *cobra.Command {
	var at, since string
	var request evidence.Request
	cmd := &cobra.Command{
		Use:   "evidence DIR",
		Short: "Write what an auditor asks for, as CSV files and a workbook",
		Long: `Write the administrators, the members of each security group, the holders of the
sensitive permissions, the period's changes and decisions, and the findings into
a new folder, with a manifest.`,
		Example: "  permsync evidence q1 --since 2026-01-01 --at 2026-03-31\n  permsync evidence web --project Web --permission ForcePush",
		Args:    exactly(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			var badAt, badSince error
			request.At, badAt = answer.ParseTime(at)
			request.Since, badSince = answer.ParseStart(since)
			if err := cmp.Or(badAt, badSince, evidence.CheckFolder(args[0])); err != nil {
				return err
			}
			return a.withStore(cmd.Context(), store.Existing, func(c *config.Config, state *store.Store) error {
				request.Prices = c.Prices()
				return a.writeEvidence(cmd.Context(), state, request, args[0])
			})
		},
	}
	addAtFlag(cmd, &at)
	flags := cmd.Flags()
	flags.StringVar(&since, "since", "", "list the changes and decisions from this `time` (default: all that are kept)")
	flags.StringVar(&request.Project, "project", "", "cover only this `project` or collection")
	flags.StringArrayVar(&request.Permissions, "permission", nil, "cover this `permission`, not the sensitive ones; can be repeated")
	flags.IntVar(&request.MaxRows, "max-rows", evidence.DefaultMaxRows, "refuse to write more than this many `rows`")
	return cmd
}

func (a *app) writeEvidence(ctx context.Context, state *store.Store, request evidence.Request, folder string) error {
	if request.MaxRows < 1 {
		return errors.New("--max-rows must be 1 or more")
	}
	gathered, err := evidence.Gather(ctx, state, request)
	if errors.Is(err, evidence.ErrTooLarge) {
		return fmt.Errorf("%w. The flags are --project, --permission and --since; --max-rows raises the limit", err)
	}
	if err != nil {
		return err
	}
	line, total := a.statusLine(), phrase.Number(gathered.Rows())
	gathered.Progress = func(rows int) { line(fmt.Sprintf("Writing row %s of %s", phrase.Number(rows), total)) }
	if gathered.Rows() > report.ManyLines {
		report.NewPage(a.stderr).Raw("Writing " + total + " rows.")
	}
	err = gathered.WriteFolder(ctx, folder)
	line("")
	return showAnswer(a, gathered.Manifest, err)
}
