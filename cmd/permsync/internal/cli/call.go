package cli

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"os/user"
	"strconv"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/words/report"
)

const localConfig = "permsync.yaml"

// packagedConfig is where the Debian package and the container keep the config.
var packagedConfig = "/etc/permsync/permsync.yaml"

// namedConfig gives the config that a flag or the environment names, or "".
func (cl *commandLine) namedConfig() string {
	return cmp.Or(cl.configPath, os.Getenv("PERMSYNC_CONFIG"))
}

// configFile falls back on the package's config, so that a mail's commands work as printed.
func (cl *commandLine) configFile() string {
	if named := cl.namedConfig(); named != "" {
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

func (cl *commandLine) options() app.Options {
	return app.Options{ConfigFile: cl.configFile(), Policy: cl.policy, Log: cl.log, Now: cl.now, Progress: cl.progress()}
}

// call is one command's request, with the application that answers it.
type call struct {
	*app.App
	ctx     context.Context
	request app.Request
	args    []string
}

// calling makes a command's RunE, which opens the application for the length of use.
// Whoever can open the state can edit it, so the operator may do everything.
func (cl *commandLine) calling(need app.Need, use func(call) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		opened, err := app.Open(cmd.Context(), cl.options(), need)
		if err != nil {
			return err
		}
		defer opened.Close()
		return use(call{opened, cmd.Context(), app.Request{By: app.Asker{Actor: operator(), Role: signin.Approver}, At: cl.at}, args})
	}
}

func (cl *commandLine) addAtFlag(cmd *cobra.Command) {
	cmd.Flags().StringVar(&cl.at, "at", "", "answer as at this `time`: 2026-03-03, \"2026-03-03 14:00\" or RFC 3339")
}
