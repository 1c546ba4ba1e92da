package cli

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/app"
	"permsync/internal/base/phrase"
	"permsync/internal/words/report"
)

func (cl *commandLine) auditCommand() *cobra.Command {
	var q app.AuditQuestion
	cmd := &cobra.Command{
		Use:   "audit",
		Short: "Find what is wrong with the set-up; exit 2 if anything is",
		Long: `Look for too many administrators, guests and broad groups with power, unprotected
branches, idle licences and more. With --policy, or before the first run, it
reads the directories now. Nothing is written.`,
		Example: "  permsync audit\n  permsync audit --policy proposed.yaml --format sarif > audit.sarif",
		Args:    exactly(0),
	}
	output := addFormatFlag(cmd, "text", "json", "markdown", "sarif")
	cl.addAtFlag(cmd)
	cmd.Flags().StringVar(&cl.policy, "policy", "", "audit this policy `file`")
	cmd.Flags().StringSliceVar(&q.Checks, "check", nil, "show only the findings of this `check`; can be repeated")
	cmd.Flags().StringSliceVar(&q.Severities, "severity", nil, "show only the findings of this `severity`; can be repeated")
	cmd.Flags().StringVar(&q.Project, "project", "", "audit only this `project` or collection, with the scopes above it")
	cmd.MarkFlagsMutuallyExclusive("at", "policy")
	cmd.PreRunE = func(*cobra.Command, []string) error { return output.settle(cl) }
	cmd.RunE = cl.calling(app.AnyState, func(c call) error {
		result, err := c.Audit(c.ctx, c.request, q, app.ActionNames)
		if err != nil {
			return err
		}
		switch output.chosen {
		case "markdown":
			err = result.WriteMarkdown(cl.stdout)
		case "sarif":
			err = writeJSON(cl.stdout, result.AsSARIF(thisBuild().Version, asURI(cmp.Or(c.Config.Policy, c.Config.Path))))
		default:
			err = show(cl, result, result.WriteText)
		}
		return endWith(err, len(result.Findings) > 0, exitNo)
	})
	return cmd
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

func (cl *commandLine) evidenceCommand() *cobra.Command {
	var q app.EvidenceQuestion
	cmd := &cobra.Command{
		Use:   "evidence DIR",
		Short: "Write what an auditor asks for, as CSV files and a workbook",
		Long: `Write the administrators, the members of each security group, the holders of the
sensitive permissions, the period's changes and decisions, and the findings into
a new folder, with a manifest.`,
		Example: "  permsync evidence q1 --since 2026-01-01 --at 2026-03-31\n  permsync evidence web --project Web --permission ForcePush",
		Args:    exactly(1),
		RunE: cl.calling(app.ExistingState, func(c call) error {
			q.Folder = c.args[0]
			return cl.writeEvidence(c, q)
		}),
	}
	cl.addAtFlag(cmd)
	flags := cmd.Flags()
	flags.StringVar(&q.Since, "since", "", "list the changes and decisions from this `time` (default: all that are kept)")
	flags.StringVar(&q.Project, "project", "", "cover only this `project` or collection")
	flags.StringArrayVar(&q.Permissions, "permission", nil, "cover this `permission`, not the sensitive ones; can be repeated")
	flags.IntVar(&q.MaxRows, "max-rows", app.DefaultMaxRows, "refuse to write more than this many `rows`")
	return cmd
}

func (cl *commandLine) writeEvidence(c call, q app.EvidenceQuestion) error {
	if q.MaxRows < 1 {
		return errors.New("--max-rows must be 1 or more")
	}
	gathered, err := c.Evidence(c.ctx, c.request, q)
	if errors.Is(err, app.ErrTooLarge) {
		return fmt.Errorf("%w. The flags are --project, --permission and --since; --max-rows raises the limit", err)
	}
	if err != nil {
		return err
	}
	line, total := cl.statusLine(), phrase.Number(gathered.Rows())
	gathered.Progress = func(rows int) { line(fmt.Sprintf("Writing row %s of %s", phrase.Number(rows), total)) }
	if gathered.Rows() > report.ManyLines {
		report.NewPage(cl.stderr).Raw("Writing " + total + " rows.")
	}
	err = gathered.WriteFolder(c.ctx, q.Folder)
	line("")
	return showAnswer(cl, gathered.Manifest, err)
}
