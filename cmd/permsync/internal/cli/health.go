package cli

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"permsync/cmd/permsync/internal/config"
	"permsync/internal/words/report"
)

const healthTimeout = 10 * time.Second

func (cl *commandLine) healthCommand() *cobra.Command {
	var ready bool
	cmd := &cobra.Command{
		Use:   "health",
		Short: "Ask the service on this machine whether it is up; exit 1 if not",
		Long: `Ask the service at the config's http.listen whether it is up, and exit 1 if it
is not. It needs no token. For the health of the sources, see permsync status.`,
		Example: "  permsync health\n  permsync health --ready",
		Args:    exactly(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			c, err := config.Load(cl.configFile())
			if err != nil {
				return err
			}
			path, status := "/healthz", "up"
			if ready {
				path, status = "/readyz", "ready"
			}
			if err := probe(cmd.Context(), c, path); err != nil {
				return fmt.Errorf("the service at %s is not %s: %w", c.LocalURL(), status, err)
			}
			return show(cl, map[string]string{"status": status, "url": c.LocalURL()}, func(p *report.Page) {
				p.Wrapf("", "The service at %s is %s.", c.LocalURL(), status)
			})
		},
	}
	cmd.Flags().BoolVar(&ready, "ready", false, "also require that it has a baseline to answer from")
	return cmd
}

func probe(ctx context.Context, c *config.Config, path string) error {
	own, err := c.Certificate()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, healthTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.LocalURL()+path, nil)
	if err != nil {
		return err
	}
	// A bare transport uses no proxy and follows no redirect.
	response, err := (&http.Transport{TLSClientConfig: trusting(own), DisableKeepAlives: true}).RoundTrip(request)
	if errors.As(err, new(*tls.CertificateVerificationError)) {
		return fmt.Errorf("%w; it must serve the certificate in tls_cert_file, so reload it after a renewal", err)
	} else if err != nil {
		return fmt.Errorf("%w; start `permsync serve`, or read its log", err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		reason, _ := io.ReadAll(io.LimitReader(response.Body, 200))
		return fmt.Errorf("it answers %d, %q; read its log", response.StatusCode, strings.TrimSpace(string(reason)))
	}
	return nil
}

// trusting verifies the service by its own certificate, under one of that
// certificate's names, since these seldom include the loopback address.
func trusting(own *tls.Certificate) *tls.Config {
	if own == nil {
		return nil
	}
	settings := &tls.Config{RootCAs: x509.NewCertPool(), MinVersion: tls.VersionTLS12}
	settings.RootCAs.AddCert(own.Leaf)
	if names := own.Leaf.DNSNames; len(names) > 0 {
		settings.ServerName = strings.Replace(names[0], "*", "permsync", 1)
	} else if addresses := own.Leaf.IPAddresses; len(addresses) > 0 {
		settings.ServerName = addresses[0].String()
	}
	return settings
}
