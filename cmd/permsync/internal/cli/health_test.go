package cli_test

import (
	"os"
	"strings"
	"testing"

	"permsync/testenv/certs"
	"permsync/testenv/site"
)

func wantHealth(t *testing.T, s *site.Site, code int, text string, flags ...string) {
	t.Helper()
	if output := s.Run(code, append([]string{"health"}, flags...)...); !strings.Contains(output, text) {
		t.Fatalf("health %v does not say %q:\n%s", flags, text, output)
	}
}

func TestHealthFollowsTheService(t *testing.T) {
	s := site.New(t, site.Source)
	wantHealth(t, s, 1, "start `permsync serve`")
	s.Must(os.Remove(s.Path("corp.ldif")))
	s.Serve()
	wantHealth(t, s, 0, "is up")
	wantHealth(t, s, 1, "there is no baseline yet", "--ready")
	s.Resync(0)
	wantHealth(t, s, 0, `"status": "ready"`, "--ready", "--json")
}

func TestHealthVerifiesTheServicesCertificate(t *testing.T) {
	s := site.New(t, "  tls_cert_file: cert.pem\n  tls_key_file: key.pem\n"+site.Source)
	renew := func() {
		pair, err := certs.New()
		s.Must(err)
		_, _, err = pair.Write(s.Path(""))
		s.Must(err)
	}
	renew()
	s.Serve()
	wantHealth(t, s, 0, "https://")
	renew()
	wantHealth(t, s, 1, "reload it after a renewal")
}
