package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/service"
	"permsync/cmd/permsync/internal/winservice"
)

func (cl *commandLine) serveCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "serve",
		Short: "Run as a service: schedules, mail, the API and the console",
		Long: `Read each source on its schedule, send mail, and serve the API, the console and
metrics. SIGHUP or a changed file reloads the config and the policy. SIGTERM
stops it. All other commands work the same while it runs.`,
		Example: "  permsync serve --config /etc/permsync/permsync.yaml --log-format json",
		Args:    exactly(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			options := service.Options{ConfigFile: cl.configFile(), Log: cl.log, Now: cl.now}
			if winservice.Managed() {
				return winservice.Serve(cmd.Context(), options)
			}
			if cl.json {
				options.Listening = func(url string) { _ = writeJSON(cl.stdout, map[string]string{"url": url}) }
			}
			return cl.serve(cmd.Context(), options)
		},
	}
}

func (cl *commandLine) serve(ctx context.Context, options service.Options) error {
	cl.serving.Store(true)
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	hangUps, reload := make(chan os.Signal, 1), make(chan struct{})
	signal.Notify(hangUps, syscall.SIGHUP)
	defer signal.Stop(hangUps)
	go func() {
		for ctx.Err() == nil {
			select {
			case <-ctx.Done():
			case <-hangUps:
				select {
				case <-ctx.Done():
				case reload <- struct{}{}:
				}
			}
		}
	}()
	options.Reload = reload
	return service.Serve(ctx, options)
}
