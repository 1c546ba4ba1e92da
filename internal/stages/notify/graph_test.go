//go:build !noentra

package notify_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"permsync/internal/madeup/graph"
	"permsync/testenv/site"
	"permsync/testenv/smtp"
)

func TestMailByGraph(t *testing.T) {
	tenant, app := startTenant(t)
	tenant.Add("someone", "user")
	cloud := fmt.Sprintf("  - {name: cloud, type: entra, graph_url: %q, %s}\n", tenant.URL, app)
	s := site.New(t, site.Source+cloud+"email: {via: graph, credentials_from: cloud, from: "+graph.Mailbox+", to: admins@example.com}")
	s.Write("ca.pem", string(tenant.CertPEM()))
	s.Write("secret", graph.Secret)
	s.Resync(0)

	tenant.SetFaults(graph.Faults{Forbidden: true})
	s.Group("Release", "Staff")
	s.Publish()
	says(t, s.Run(3, "resync", "--source", "corp"), "Mail.Send", "stays in the outbox")
	tenant.SetFaults(graph.Faults{})
	s.Resync(3)
	m, err := smtp.Parse(slices.Concat(tenant.Sent()...))
	s.Must(err)
	if len(tenant.Sent()) != 1 || !strings.HasPrefix(m.Subject, "Held: 40") || !strings.Contains(m.Header.Get("To"), "admins@example.com") {
		t.Fatalf("%d sent: %+v", len(tenant.Sent()), m)
	}
	says(t, m.Parts["text/csv"], "corp:staff40")
}
