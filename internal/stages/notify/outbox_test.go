package notify_test

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"permsync/internal/stages/notify"
	"permsync/testenv/daemon"
	"permsync/testenv/site"
	"permsync/testenv/smtp"
)

func reconfigure(s *site.Site, old, replacement string) {
	config, err := os.ReadFile(s.Path("permsync.yaml"))
	s.Must(err)
	s.Write("permsync.yaml", strings.Replace(string(config), old, replacement, 1))
}

func outbox(s *site.Site) []notify.Unsent {
	var listed struct{ Messages []notify.Unsent }
	s.Must(json.Unmarshal([]byte(s.Run(0, "outbox", "--json")), &listed))
	return listed.Messages
}

// hook is a webhook's receiver.
type hook struct {
	*httptest.Server
	down  atomic.Bool
	calls atomic.Int32
}

func startHook(t *testing.T) *hook {
	h := &hook{}
	h.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if h.down.Load() {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		h.calls.Add(1)
	}))
	t.Cleanup(h.Close)
	return h
}

func TestACorrectedAddressGetsWhatWaitsInOrder(t *testing.T) {
	s, server := mailSite(t, "none", "  to: [admins@example.com, "+smtp.Unknown+"]\n")
	s.Must(os.Remove(s.Path("corp.ldif")))
	s.Run(1, "resync")
	s.Resync(0)
	says(t, s.Run(0, "outbox"), "Stale: the source corp", "By email to "+smtp.Unknown, "no such user")

	reconfigure(s, smtp.Unknown, "somebody@example.com")
	s.Resync(0)
	wantSubjects(t, server, "Stale", "The source corp has recovered", "Stale", "The source corp has recovered")
	if to := server.Mailbox()[2].To; len(to) != 1 || to[0] != "somebody@example.com" || len(outbox(s)) > 0 {
		t.Fatalf("to %q; left: %+v", to, outbox(s))
	}
}

func TestARenamedWebhookGetsWhatWaits(t *testing.T) {
	receiver := startHook(t)
	s := site.New(t, fmt.Sprintf("%swebhooks: [{name: chat, format: slack, url: %q}]", site.Source, receiver.URL))
	s.Resync(0)
	receiver.down.Store(true)
	s.Group("Release", "Staff")
	s.Resync(3)
	receiver.down.Store(false)
	reconfigure(s, "name: chat", "name: ops")
	s.Resync(3)
	if receiver.calls.Load() != 1 || len(outbox(s)) > 0 {
		t.Fatalf("%d calls; left: %+v", receiver.calls.Load(), outbox(s))
	}
}

func TestDroppingWhatIsStuck(t *testing.T) {
	s, server := mailSite(t, "none", admins)
	server.SetDown(true)
	s.Group("Release", "Staff")
	s.Resync(3)
	s.Run(0, "reject", "1")
	first := outbox(s)[0].ID
	says(t, s.Run(1, "outbox", "drop", first, "no-such-id"), "nothing was dropped")
	says(t, s.Run(0, "outbox", "drop", first), "Dropped 1 message")
	server.SetDown(false)
	s.Resync(0)
	wantSubjects(t, server, "Hold 1 was rejected")
}

func TestAMuteMailServerDelaysNoWebhook(t *testing.T) {
	mute, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = mute.Close() })
	receiver := startHook(t)
	s := site.New(t, fmt.Sprintf("%semail: {host: 127.0.0.1, port: %d, tls: none, from: a@example.com, to: b@example.com}\n"+
		"webhooks: [{format: slack, url: %q}]",
		site.Source, mute.Addr().(*net.TCPAddr).Port, receiver.URL))
	s.Resync(0)
	s.Serve()
	s.Group("Release", "Staff")
	s.Publish()
	daemon.Await(t, "the webhook", func() bool { return receiver.calls.Load() == 1 })
	if mail := outbox(s)[0]; mail.Channel != "email" || mail.Attempts > 0 {
		t.Fatalf("the webhook waited for the mail: %+v", mail)
	}
}

func TestAFailedFirstReadRecovers(t *testing.T) {
	server := smtp.Start(t, "none")
	email := fmt.Sprintf("email: {host: 127.0.0.1, port: %d, tls: none, from: a@example.com, to: b@example.com}", server.Port)
	s := site.New(t, site.Source+email)
	s.Must(os.Remove(s.Path("corp.ldif")))
	s.Run(1, "resync")
	s.Resync(0)
	wantSubjects(t, server, "Stale", "The source corp has recovered")
}

func TestAHoldsMailsSayWhatIsHeldAndWhenItEnds(t *testing.T) {
	s, server := mailSite(t, "none", admins)
	s.Group("Admins", "dev1")
	s.Resync(3)
	s.SetMember("Admins", "dev1", false)
	s.Resync(0)
	wantSubjects(t, server, "Held: new administrator", "Hold 1 was withdrawn")
	says(t, server.Mailbox()[0].Parts["text/plain"], "keeps this out of permsync's accepted state only")
}

func TestAProjectHearsNothingOfAnother(t *testing.T) {
	s, server := mailSite(t, "none", admins+"  projects: {Docs: [docs@example.com]}\n")
	s.Group("Release", "Staff")
	s.Group("Writers", "dev1")
	s.Group("Admins", "dev2")
	s.Resync(3)
	for _, m := range server.Mailbox() {
		if m.To[0] == "docs@example.com" && strings.Contains(m.Subject+m.Parts["text/plain"]+m.Parts["text/csv"], "corp:Release") {
			t.Errorf("%+v", m)
		}
	}
	reconfigure(s, "Docs:", "Dosc:")
	says(t, s.Run(1, "doctor"), "Dosc")
}
