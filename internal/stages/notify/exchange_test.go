package notify_test

import (
	"fmt"
	"strings"
	"testing"

	"permsync/internal/madeup/graph"
	"permsync/testenv/site"
	"permsync/testenv/smtp"
)

func says(t *testing.T, output string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(strings.Join(strings.Fields(output), " "), part) {
			t.Fatalf("%q is not in:\n%s", part, output)
		}
	}
}

// startTenant gives the keys of an app whose every address is the tenant's on loopback.
func startTenant(t *testing.T) (tenant *graph.Server, keys string) {
	tenant = graph.Start()
	t.Cleanup(tenant.Close)
	return tenant, fmt.Sprintf("tenant_id: %s, client_id: %s, client_secret_file: secret, login_url: %q, ca_file: ca.pem",
		graph.TenantID, graph.ClientID, tenant.URL)
}

func TestMailByXOAUTH2(t *testing.T) {
	tenant, app := startTenant(t)
	server := smtp.Start(t, "starttls")
	exchange := smtp.Exchange{Mailbox: graph.Mailbox, Token: graph.Token}
	server.PlayExchange(exchange)
	email := fmt.Sprintf("email: {host: 127.0.0.1, port: %d, from: 'permsync <%s>', to: admins@example.com, %s}",
		server.Port, graph.Mailbox, app)
	s := site.New(t, site.Source+email)
	s.Write("ca.pem", string(tenant.CertPEM())+string(server.Cert.CertPEM))
	s.Write("secret", graph.Secret)
	s.Resync(0)
	s.Group("Release", "Staff")
	s.Resync(3)
	if m := server.Mailbox(); len(m) != 1 || !m[0].SignedIn || !m[0].TLS {
		t.Fatalf("%+v", m)
	}
	says(t, tenant.Scopes()[0], "https://outlook.office365.com/.default")

	server.PlayExchange(smtp.Exchange{Mailbox: "another@example.com", Token: graph.Token})
	refusal := s.Run(1, "doctor")
	says(t, refusal, "SMTP.SendAsApp", "Add-MailboxPermission")
	if strings.Contains(refusal, graph.Token) {
		t.Error("the token was shown")
	}
	exchange.AuthOff = true
	server.PlayExchange(exchange)
	says(t, s.Run(1, "doctor"), "5.7.139", "Set-CASMailbox "+graph.Mailbox, "via: graph")
}

func TestExchangeRefusesPasswords(t *testing.T) {
	s, server := mailSite(t, "starttls", admins+"  user: mailer\n  password_file: password\n")
	for code, exchange := range map[string]smtp.Exchange{"5.7.30": {}, "5.7.139": {AuthOff: true}} {
		server.PlayExchange(exchange)
		refusal := s.Run(1, "doctor", "--send-test-mail")
		says(t, refusal, code, "credentials_from")
		if strings.Contains(refusal, "check user and the password") {
			t.Error(refusal)
		}
	}
}
