package cli

import (
	"path/filepath"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/config"
	"permsync/cmd/permsync/internal/winservice"
	"permsync/internal/words/report"
)

func (cl *commandLine) serviceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "service",
		Short:   "Install or uninstall the Windows service",
		Example: "  permsync service install\n  permsync service uninstall",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(&cobra.Command{
		Use:   "install",
		Short: "Register permsync serve as a Windows service",
		Long: `Register this program, with this config, as a Windows service that starts with
the machine, restarts after a failure and logs to the Application event log.
It runs as ` + winservice.Account + `. Needs an elevated prompt.`,
		Example: `  permsync service install --config C:\ProgramData\permsync\permsync.yaml`,
		Args:    exactly(0),
		RunE:    func(*cobra.Command, []string) error { return cl.installService() },
	}, &cobra.Command{
		Use:     "uninstall",
		Short:   "Stop and remove the Windows service; keep its config and state",
		Example: "  permsync service uninstall",
		Args:    exactly(0),
		RunE: func(*cobra.Command, []string) error {
			if err := winservice.Uninstall(); err != nil {
				return err
			}
			return show(cl, map[string]string{"service": winservice.Name}, func(p *report.Page) {
				p.Raw("Removed the service. Its config and state are kept.")
			})
		},
	})
	return cmd
}

func (cl *commandLine) installService() error {
	// A service starts in the system folder, where a relative path means nothing.
	configFile, err := filepath.Abs(cl.configFile())
	if err != nil {
		return err
	}
	if _, err := config.Load(configFile); err != nil {
		return err
	}
	args := []string{"serve", "--config", configFile}
	if cl.logLevel != "" {
		args = append(args, "--log-level", cl.logLevel)
	}
	if err := winservice.Install(args); err != nil {
		return err
	}
	return show(cl, map[string]string{"service": winservice.Name, "account": winservice.Account, "config": configFile}, func(p *report.Page) {
		p.Raw("Installed the service. Let it use its folder, and start it:")
		p.Raw(`  icacls "` + filepath.Dir(configFile) + `" /grant "` + winservice.Account + `:(OI)(CI)M"`)
		p.Raw("  sc.exe start " + winservice.Name)
	})
}
