// Package cli is the command line.
package cli

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"permsync/cmd/permsync/internal/config"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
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

// app holds what all commands share.
type app struct {
	stdout, stderr io.Writer

	configPath string
	json       bool
	logLevel   string
	logFormat  string
	log        *zap.Logger

	// These say what a stop would cut short: the service, or a change to the state.
	serving, storing atomic.Bool
}

// Run runs one command.
func Run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	return (&app{stdout: stdout, stderr: stderr}).run(ctx, args)
}

func (a *app) run(ctx context.Context, args []string) int {
	stdout, stderr := a.stdout, a.stderr
	root := a.root()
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
	if a.json {
		_ = writeJSON(stdout, map[string]string{"error": err.Error()})
	}
	return int(exitError)
}

func (a *app) root() *cobra.Command {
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
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return a.setUpLog(cmd.Name() == "serve") },
	}
	root.SetVersionTemplate("{{.Version}}\n")
	root.Flags().Bool("version", false, "print the version")
	flags := root.PersistentFlags()
	flags.StringVar(&a.configPath, "config", "", "config `file` (default $PERMSYNC_CONFIG, or permsync.yaml here or in /etc/permsync)")
	flags.BoolVar(&a.json, "json", false, "print the result as JSON")
	flags.StringVar(&a.logLevel, "log-level", "", "`level`: debug, info, warn or error (default warn; serve: info)")
	flags.StringVar(&a.logFormat, "log-format", "text", "`format` of the log on stderr: text or json")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
	})
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Getting started:", []*cobra.Command{a.demoCommand(), a.initCommand(), a.doctorCommand(), a.lintCommand()}},
		{"Syncing:", []*cobra.Command{
			a.planCommand(), a.resyncCommand(), a.serveCommand(), a.statusCommand(), a.healthCommand(),
			a.decideCommand("approve", "Apply exactly what a hold shows", report.Approved),
			a.decideCommand("reject", "Keep a hold's changes out until the directory changes them", report.Rejected),
			a.decideCommand("reopen", "Have a rejected hold's changes judged again", report.Reopened),
		}},
		{"Asking:", append(a.lookupCommands(), a.historyCommand(), a.reportCommand())},
		{"Auditing:", []*cobra.Command{a.auditCommand(), a.evidenceCommand()}},
		{"Upkeep:", []*cobra.Command{a.devopsCommand(), a.outboxCommand(), a.backupCommand(), a.moveCommand(), a.serviceCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, command := range group.commands {
			command.GroupID = group.title
			root.AddCommand(command)
		}
	}
	root.AddCommand(a.versionCommand(), a.completionCommand())
	root.InitDefaultHelpCmd()
	if help, _, err := root.Find([]string{"help"}); err == nil {
		help.Example = "  permsync help plan"
	}
	a.addCompletions(root)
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

const localConfig = "permsync.yaml"

// packagedConfig is where the Debian package and the container keep the config.
var packagedConfig = "/etc/permsync/permsync.yaml"

// namedConfig gives the config that a flag or the environment names, or "".
func (a *app) namedConfig() string { return cmp.Or(a.configPath, os.Getenv("PERMSYNC_CONFIG")) }

// configFile falls back on the package's config, so that a mail's commands work as printed.
func (a *app) configFile() string {
	if named := a.namedConfig(); named != "" {
		return named
	}
	if _, err := os.Lstat(localConfig); err == nil {
		return localConfig
	}
	// If it may not be read, the error must say that, and not that there is none.
	if _, err := os.Stat(packagedConfig); !errors.Is(err, fs.ErrNotExist) {
		return packagedConfig
	}
	return localConfig
}

// withStore opens the config and the state for the length of use.
func (a *app) withStore(ctx context.Context, mode store.Mode, use func(*config.Config, *store.Store) error) error {
	c, err := config.Load(a.configFile())
	if err != nil {
		return err
	}
	state, err := store.Open(ctx, c.State, mode)
	if err != nil {
		return err
	}
	defer state.Close()
	return use(c, state)
}

// withPlanner is for commands that write nothing, and so create no state.
func (a *app) withPlanner(ctx context.Context, policy string, use func(*config.Config, *cycle.Runner) error) error {
	c, err := config.Load(a.configFile())
	if err != nil {
		return err
	}
	c.Policy = cmp.Or(policy, c.Policy)
	runner, err := c.Runner(nil, a.log)
	if err != nil {
		return err
	}
	runner.Store, err = store.Open(ctx, c.State, store.Existing)
	if errors.Is(err, store.ErrNoState) {
		return use(c, runner)
	}
	if err != nil {
		return err
	}
	defer runner.Store.Close()
	return use(c, runner)
}

func writeJSON[T any](out io.Writer, value T) error {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	_, err := out.Write(report.EscapeControls(text.Bytes()))
	return err
}

// show prints a result as JSON or as text.
func show[T any](a *app, value T, text func(*report.Page)) error {
	if a.json {
		return writeJSON(a.stdout, value)
	}
	page := report.NewPage(a.stdout)
	text(page)
	return page.Err()
}

// endWith gives err, or else the code if the condition holds.
func endWith(err error, condition bool, code exitCode) error {
	if err == nil && condition {
		return code
	}
	return err
}

func (a *app) warn(text string) { report.NewPage(a.stderr).Wrap("warning: ", text) }
