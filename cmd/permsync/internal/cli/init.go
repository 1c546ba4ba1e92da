package cli

import (
	"cmp"
	"crypto/rand"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/config"
	"permsync/internal/words/report"
)

//go:embed starter
var starter embed.FS

func (cl *commandLine) initCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "init",
		Short:   "Write a starter config and policy",
		Example: "  permsync init\n  permsync init --config /etc/permsync/permsync.yaml",
		Args:    exactly(0),
		RunE: func(*cobra.Command, []string) error {
			configFile := cmp.Or(cl.namedConfig(), localConfig)
			folder := filepath.Dir(configFile)
			policy := filepath.Join(folder, "policy.yaml")
			password := filepath.Join(folder, "secrets", "ldap")
			token := filepath.Join(folder, "secrets", "token")
			if err := writeStarter(configFile, policy); err != nil {
				return err
			}
			// The password's file is made here so that it is private before it holds anything.
			if err := errors.Join(writeSecret(password, ""), writeSecret(token, rand.Text()+"\n")); err != nil {
				return err
			}
			return show(cl, map[string]string{"config": configFile, "policy": policy}, func(p *report.Page) {
				p.Wrapf("", "Wrote %s and %s. Next:", configFile, policy)
				p.Wrapf("  1. ", "In %s, set urls and bind_user, and ca_file if your domain has its own certificate authority.", configFile)
				p.Wrapf("  2. ", "Put that account's password in %s.", password)
				p.Wrapf("  3. ", "In %s, name your projects and their directory groups.", policy)
				p.Wrap("  4. ", "Run `permsync doctor`, then `permsync plan` and `permsync resync`.")
				p.Wrapf("  5. ", "Run `permsync serve`, open http://%s, and sign in with the token in %s.", config.DefaultListen, token)
			})
		},
	}
}

func writeStarter(configFile, policy string) error {
	files := map[string]string{"permsync.yaml": configFile, "policy.yaml": policy}
	for _, path := range []string{configFile, policy} {
		if _, err := os.Lstat(path); err == nil {
			return fmt.Errorf("%s exists already, and is never overwritten; edit it, or move it away", path)
		}
	}
	for name, path := range files {
		content, err := starter.ReadFile("starter/" + name)
		if err == nil {
			err = writeNew(path, content, 0o644)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// writeSecret leaves one that exists as it is.
func writeSecret(path, content string) error {
	if err := writeNew(path, []byte(content), 0o600); !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil
}
