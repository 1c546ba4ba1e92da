package console_test

import (
	"fmt"
	"strings"
	"testing"

	"permsync/testenv/oidc"
	"permsync/testenv/site"
)

// heldSite has hold 1 open: all of Staff would join Release. Admins may approve, and Devs read.
func heldSite(t *testing.T, more string) (*site.Site, *oidc.Provider) {
	provider := oidc.Start(t)
	const config = "  oidc: {issuer: %q, client_id: %s, client_secret_file: secret, readers: 'corp:Devs', approvers: 'corp:Admins'}\n%s%s"
	s := site.New(t, fmt.Sprintf(config,
		provider.URL, oidc.ClientID, strings.Replace(site.Source, "@every 1s", "@daily", 1), more))
	s.Write("secret", oidc.Secret)
	s.Resync(0)
	s.Group("Release", "Staff")
	s.Resync(3)
	return s, provider
}
