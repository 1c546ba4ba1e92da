// Package cli is the command line.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"permsync/internal/words/report"
)

// exitCode ends a command whose result has been printed.
type exitCode int

const (
	exitError exitCode = 1
	// exitNo is denied, changes found, findings, or disagreement.
	exitNo   exitCode = 2
	exitHeld exitCode = 3
)

func (e exitCode) Error() string { return fmt.Sprint("exit code ", int(e)) }

// commandLine holds what all commands share.
type commandLine struct {
	stdout, stderr io.Writer

	now func() time.Time

	configPath string
	// at and policy are the flags of those names, where a command has them.
	at, policy string
	json       bool
	logLevel   string
	logFormat  string
	log        *zap.Logger

	// These say what a stop would cut short: the service, or a change to the state.
	serving, storing atomic.Bool
}

// Run runs one command.
func Run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	return RunWithClock(ctx, time.Now, args, stdout, stderr)
}

// RunWithClock is Run with a clock of the caller's.
func RunWithClock(ctx context.Context, now func() time.Time, args []string, stdout, stderr io.Writer) int {
	return (&commandLine{stdout: stdout, stderr: stderr, now: now}).run(ctx, args)
}

func (cl *commandLine) run(ctx context.Context, args []string) int {
	stdout, stderr := cl.stdout, cl.stderr
	root := cl.root()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	err := root.ExecuteContext(ctx)
	if code, printed := errors.AsType[exitCode](err); printed || err == nil {
		return int(code)
	}
	if errors.Is(err, context.Canceled) || ctx.Err() != nil {
		err = errors.New("interrupted; nothing was changed")
	}
	page := report.NewPage(stderr)
	for line := range strings.SplitSeq(strings.TrimSpace(err.Error()), "\n") {
		line = strings.TrimSpace(line)
		if line != "" {
			page.Raw("permsync: " + line)
		}
	}
	if cl.json {
		_ = writeJSON(stdout, map[string]string{"error": err.Error()})
	}
	return int(exitError)
}

func (cl *commandLine) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "permsync",
		Short: "Who can do this in Azure DevOps, why, and what changed last night?",
		Long: `permsync reads group trees from Active Directory, Entra ID and Windows hosts,
maps them into Azure DevOps security groups, and says who gained or lost which
permission because of which change. A dangerous change waits for a person.

Exit codes: 0 done or allowed; 1 error; 2 denied, changes found, findings or
disagreement; 3 held.`,
		Example:           "  permsync demo\n  permsync init && permsync doctor && permsync resync",
		Version:           thisBuild().String(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return cl.setUpLog(cmd.Name() == "serve") },
	}
	root.SetVersionTemplate("{{.Version}}\n")
	root.Flags().Bool("version", false, "print the version")
	flags := root.PersistentFlags()
	flags.StringVar(&cl.configPath, "config", "", "config `file` (default $PERMSYNC_CONFIG, or permsync.yaml here or in /etc/permsync)")
	flags.BoolVar(&cl.json, "json", false, "print the result as JSON")
	flags.StringVar(&cl.logLevel, "log-level", "", "`level`: debug, info, warn or error (default warn; serve: info)")
	flags.StringVar(&cl.logFormat, "log-format", "text", "`format` of the log on stderr: text or json")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
	})
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Getting started:", []*cobra.Command{cl.demoCommand(), cl.initCommand(), cl.doctorCommand(), cl.lintCommand()}},
		{"Syncing:", []*cobra.Command{
			cl.planCommand(), cl.resyncCommand(), cl.serveCommand(), cl.statusCommand(), cl.healthCommand(),
			cl.decideCommand("approve", "Apply exactly what a hold shows", report.Approved),
			cl.decideCommand("reject", "Keep a hold's changes out until the directory changes them", report.Rejected),
			cl.decideCommand("reopen", "Have a rejected hold's changes judged again", report.Reopened),
		}},
		{"Asking:", append(cl.lookupCommands(), cl.searchCommand(), cl.historyCommand(), cl.reportCommand())},
		{"Auditing:", []*cobra.Command{cl.auditCommand(), cl.evidenceCommand()}},
		{"Upkeep:", []*cobra.Command{cl.devopsCommand(), cl.outboxCommand(), cl.backupCommand(), cl.moveCommand(), cl.serviceCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, command := range group.commands {
			command.GroupID = group.title
			root.AddCommand(command)
		}
	}
	root.AddCommand(cl.versionCommand(), cl.completionCommand())
	root.InitDefaultHelpCmd()
	if help, _, err := root.Find([]string{"help"}); err == nil {
		help.Example = "  permsync help plan"
	}
	cl.addCompletions(root)
	return root
}

// exactly checks the number of arguments against the command's usage line.
func exactly(n int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) == n {
			return nil
		}
		hint := ""
		if len(args) > n && n > 0 {
			hint = "; put names with spaces in quotes"
		}
		return fmt.Errorf("usage: %s%s", cmd.UseLine(), hint)
	}
}
