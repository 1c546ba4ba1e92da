package service_test

import (
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"permsync/testenv/certs"
	"permsync/testenv/daemon"
	"permsync/testenv/site"
	"permsync/testenv/smtp"
)

func check(who string) string {
	return "/api/v1/check?permission=ForcePush&object=" + site.Branch + "&who=" + who
}

const yes, no = `"allowed":true`, `"allowed":false`

func TestTheServiceAndTheCommandsShareOneState(t *testing.T) {
	t.Parallel()
	mail := smtp.Start(t, "none")
	mail.SetDown(true)
	email := fmt.Sprintf("email: {host: 127.0.0.1, port: %d, tls: none, from: a@example.com, to: b@example.com}\ndigest: '@every 2s'",
		mail.Port)
	s := site.New(t, site.Source+email)
	s.Serve()
	s.Await("/readyz", "ready")
	s.Group("Release", "Staff")
	s.Publish()
	s.Await("/metrics", "permsync_open_holds 1")
	s.Await("/metrics", "permsync_unsent_messages 1")
	mail.SetDown(false)
	s.Await("/metrics", "permsync_unsent_messages 0")
	s.Run(3, "resync")
	s.Run(0, "approve", "1")
	if _, reply := s.Call(site.ReaderToken, http.MethodGet, check("staff1"), ""); !strings.Contains(reply, yes) {
		t.Fatalf("straight after the approval: %s", reply)
	}
	daemon.Await(t, "the digest", func() bool { return len(mail.Mailbox()) == 3 })
	if subjects := mail.Subjects(); !slices.EqualFunc(subjects, []string{"Held", "Hold 1 was approved", "Drift: 40"}, strings.HasPrefix) {
		t.Fatal(subjects)
	}
	s.Await("/metrics", `permsync_source_last_good_read_age_seconds{source="corp"}`)
}

func TestAHangingSourceDelaysNoOther(t *testing.T) {
	t.Parallel()
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	slow := fmt.Sprintf("  - {name: slow, type: ldap, urls: ['ldap://%s'], insecure_plaintext: true, timeout: 1h}", silent.Addr())
	s := site.New(t, site.Source+slow)
	s.Serve()
	s.Await("/readyz", "ready")
	s.Group("Release", "dev1")
	s.Publish()
	s.Await(check("dev1"), yes)
	s.Await("/metrics", `permsync_source_last_good_read_age_seconds{source="slow"} +Inf`)
}

func TestABadFileLeavesTheOldOneRunning(t *testing.T) {
	t.Parallel()
	daily := strings.Replace(site.Source, "@every 1s", "@daily", 1)
	s := site.New(t, daily)
	log := s.Serve()
	s.Await("/readyz", "ready")
	s.Configure(daily + "gaurd: {}")
	s.Await("/metrics", "permsync_config_ok 0")
	s.Write("policy.yaml", strings.Replace(site.Policy, "corp:Release", "corp:Relaese", 1))
	s.Await("/api/v1/status", `did you mean \"corp:Release\"`)
	s.Await(check("rel"), yes)
	if !strings.Contains(log.String(), `did you mean \"guard\"`) {
		t.Error("the log does not say why")
	}
	s.Write("policy.yaml", strings.Replace(site.Policy, "corp:Release", "corp:dev1", 1))
	s.Await(check("dev1"), yes)
	s.Configure(daily + "guard: {max_people: 0}")
	s.Await("/metrics", "permsync_config_ok 1")
	s.Write("policy.yaml", site.Policy)
	s.Await("/metrics", "permsync_open_holds 1")
}

func TestAnExpiryIsRecordedOnTime(t *testing.T) {
	t.Parallel()
	s := site.New(t, strings.Replace(site.Source, "@every 1s", "@daily", 1))
	s.Entry("rel").Expires = s.Now().Add(time.Hour)
	s.Publish()
	s.Serve()
	s.Await(check("rel"), yes)
	s.Pass(2 * time.Hour)
	s.Await("/api/v1/runs", `"trigger":"expiry","status":"applied"`)
	s.Await(check("rel"), no)
}

func TestTLS(t *testing.T) {
	t.Parallel()
	s := site.New(t, "  tls_cert_file: cert.pem\n  tls_key_file: key.pem\n"+site.Source)
	pair, err := certs.New()
	s.Must(err)
	_, _, err = pair.Write(s.Path(""))
	s.Must(err)
	s.Serve()
	trusting := &tls.Config{RootCAs: pair.Pool(), MinVersion: tls.VersionTLS12}
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: trusting, DisableKeepAlives: true}}
	response, err := client.Get(strings.Replace(s.URL, "http", "https", 1) + "/healthz")
	s.Must(err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		t.Fatal(response.Status)
	}
}
