package cli

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/config"
	"permsync/cmd/permsync/internal/demo"
	"permsync/cmd/permsync/internal/service"
	"permsync/internal/words/report"
)

func (cl *commandLine) demoCommand() *cobra.Command {
	var folder, listen string
	var serving bool
	cmd := &cobra.Command{
		Use:     "demo",
		Short:   "Play the whole story on a made-up company; needs no set-up",
		Example: "  permsync demo\n  permsync demo --serve",
		Args:    exactly(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			folder, err := emptyFolder(folder)
			if err != nil {
				return err
			}
			stage, err := demo.SetUp(cmd.Context(), folder, cl.log)
			if err != nil {
				return err
			}
			defer stage.Close()
			story, err := stage.Play(cmd.Context())
			if err != nil {
				return err
			}
			tell := func() error { return show(cl, story, func(p *report.Page) { story.Tell(p, programName()) }) }
			if !serving && listen == "" {
				if err := stage.Approve(cmd.Context(), story); err != nil {
					return err
				}
				return tell()
			}
			if listen == "" {
				listen = demoAddress(cmd.Context())
			}
			token, err := stage.OpenConsole(listen)
			if err != nil {
				return err
			}
			return cl.serve(cmd.Context(), service.Options{ConfigFile: story.Config, Log: cl.log, TokenInLink: true, Listening: func(url string) {
				story.Link = strings.Replace(url, "[::]", "127.0.0.1", 1) + "/sign-in?token=" + token
				_ = tell() // the console is of use even if stdout is closed
			}})
		},
	}
	cmd.Flags().StringVar(&folder, "dir", "", "keep the company in this new or empty `folder` (default: a temporary one)")
	cmd.Flags().BoolVar(&serving, "serve", false, "leave the hold open, serve the console, and print a link that signs in")
	cmd.Flags().StringVar(&listen, "listen", "", "serve on this `address` (default "+config.DefaultListen+", or a free port)")
	return cmd
}

// demoAddress is the usual one, unless a real service is there.
func demoAddress(ctx context.Context) string {
	listener, err := (&net.ListenConfig{}).Listen(ctx, "tcp", config.DefaultListen)
	if err != nil {
		return "127.0.0.1:0"
	}
	defer listener.Close()
	return listener.Addr().String()
}

func emptyFolder(folder string) (string, error) {
	if folder == "" {
		return os.MkdirTemp("", "permsync-demo-")
	}
	if entries, _ := os.ReadDir(folder); len(entries) > 0 {
		return "", fmt.Errorf("%s is not empty; choose a new folder", folder)
	}
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return "", err
	}
	return filepath.Abs(folder)
}

// programName gives the command that starts permsync the way it was started now.
func programName() string {
	if strings.Contains(os.Args[0], "go-build") {
		return "go run ./cmd/permsync"
	}
	return os.Args[0]
}
