package cli

import (
	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/app"
	"permsync/internal/words/report"
)

func (cl *commandLine) backupCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "backup FILE",
		Short: "Copy the state into a new SQLite file, also while the service runs",
		Long: `Copy one moment of the state into a new SQLite file, and check the copy. To
restore it, stop the service and put the copy in the state file's place.`,
		Example: "  permsync backup /var/lib/permsync/backups/monday.db",
		Args:    exactly(1),
		RunE: cl.calling(app.ExistingState, func(c call) error {
			if err := c.Backup(c.ctx, c.request, c.args[0]); err != nil {
				return err
			}
			return show(cl, map[string]string{"backup": c.args[0]}, func(p *report.Page) { p.Wrapf("", "Wrote and checked %s.", c.args[0]) })
		}),
	}
}

func (cl *commandLine) moveCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "move-state URL",
		Short: "Copy the state into an empty PostgreSQL database",
		Long: `Copy the state, with its history and holds, into an empty PostgreSQL database.
Stop the service first, and set state in the config to the URL afterwards. The
password is best given in PGPASSWORD or PGPASSFILE.`,
		Example: "  permsync move-state postgres://permsync@db.example.com/permsync",
		Args:    exactly(1),
		RunE: cl.calling(app.ExistingState, func(c call) error {
			copied, err := c.MoveState(c.ctx, c.request, c.args[0])
			if err != nil {
				return err
			}
			return show(cl, map[string]string{"copied": copied}, func(p *report.Page) {
				p.Wrapf("", "Copied and checked. Now set state in %s to that URL.", c.Config.Path)
			})
		}),
	}
}
