package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/config"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

func (a *app) backupCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "backup FILE",
		Short: "Copy the state into a new SQLite file, also while the service runs",
		Long: `Copy one moment of the state into a new SQLite file, and check the copy. To
restore it, stop the service and put the copy in the state file's place.`,
		Example: "  permsync backup /var/lib/permsync/backups/monday.db",
		Args:    exactly(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if store.IsPostgres(args[0]) {
				return errors.New("a backup is a file; to copy the state into PostgreSQL, use `permsync move-state`")
			}
			return a.withStore(cmd.Context(), store.Existing, func(_ *config.Config, state *store.Store) error {
				if err := state.CopyTo(cmd.Context(), args[0]); err != nil {
					return err
				}
				return show(a, map[string]string{"backup": args[0]}, func(p *report.Page) { p.Wrapf("", "Wrote and checked %s.", args[0]) })
			})
		},
	}
}

func (a *app) moveCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "move-state URL",
		Short: "Copy the state into an empty PostgreSQL database",
		Long: `Copy the state, with its history and holds, into an empty PostgreSQL database.
Stop the service first, and set state in the config to the URL afterwards. The
password is best given in PGPASSWORD or PGPASSFILE.`,
		Example: "  permsync move-state postgres://permsync@db.example.com/permsync",
		Args:    exactly(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if !store.IsPostgres(args[0]) {
				return errors.New("give a postgres:// URL; to copy the state into a file, use `permsync backup`")
			}
			return a.withStore(cmd.Context(), store.Existing, func(c *config.Config, state *store.Store) error {
				err := state.TryDuty(cmd.Context(), store.Syncing, func(ctx context.Context) error { return state.CopyTo(ctx, args[0]) })
				if errors.Is(err, store.ErrTaken) {
					return errors.New("the service is running, and its next runs would be left behind; stop it first")
				} else if err != nil {
					return err
				}
				return show(a, map[string]string{"copied": state.Name()}, func(p *report.Page) {
					p.Wrapf("", "Copied and checked. Now set state in %s to that URL.", c.Path)
				})
			})
		},
	}
}
