package notify_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/csv"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"permsync/internal/stages/notify"
	"permsync/internal/words/report"
	"permsync/testenv/site"
	"permsync/testenv/smtp"
)

// mailSite has taken its baseline. more goes on with the email section.
func mailSite(t *testing.T, security, more string) (*site.Site, *smtp.Server) {
	server := smtp.Start(t, security)
	email := fmt.Sprintf("email:\n  host: 127.0.0.1\n  port: %d\n  tls: %s\n  ca_file: ca.pem\n  from: permsync@example.com\n%s",
		server.Port, security, more)
	s := site.New(t, site.Source+email)
	s.Write("ca.pem", string(server.Cert.CertPEM))
	s.Write("password", smtp.Password)
	s.Resync(0)
	return s, server
}

const admins = "  to: [admins@example.com]\n"

func wantSubjects(t *testing.T, server *smtp.Server, want ...string) {
	t.Helper()
	if got := server.Subjects(); !slices.EqualFunc(got, want, strings.HasPrefix) {
		t.Fatalf("subjects = %q, want %q", got, want)
	}
}

func TestEachKindOfConnection(t *testing.T) {
	for _, security := range []string{"starttls", "tls", "none"} {
		s, server := mailSite(t, security, admins+"  user: mailer\n  password_file: password\n")
		s.Run(0, "doctor", "--send-test-mail")
		if m := server.Mailbox(); len(m) != 1 || !m[0].SignedIn || m[0].TLS != (security != "none") {
			t.Errorf("%s: %+v", security, m)
		}
		s.Write("password", "not-the-password")
		if out := s.Run(1, "doctor"); !strings.Contains(out, "password") || strings.Contains(out, "not-the-password") {
			t.Errorf("%s: %s", security, out)
		}
	}
}

func TestABadPasswordIsTriedOnce(t *testing.T) {
	server, secret := smtp.Start(t, "starttls"), "not-the-password"
	email := &notify.Email{
		Host: "127.0.0.1", Port: server.Port, Security: notify.StartTLS, RootCAs: server.Cert.Pool(),
		User: smtp.User, Password: func() (string, error) { return secret, nil },
	}
	for range 3 {
		if err := email.Test(t.Context(), false); err == nil || server.SignIns.Load() != 1 {
			t.Fatalf("error = %v after %d attempts", err, server.SignIns.Load())
		}
	}
	secret = smtp.Password
	if err := email.Test(t.Context(), false); err != nil {
		t.Fatal(err)
	}
}

func TestTLSIsNeverSkipped(t *testing.T) {
	s, _ := mailSite(t, "starttls", admins)
	s.Write("ca.pem", string(smtp.Start(t, "none").Cert.CertPEM))
	if out := s.Run(1, "doctor"); !strings.Contains(out, "not trusted") {
		t.Error(out)
	}
	plain := smtp.Start(t, "none")
	s.Configure(fmt.Sprintf("%semail: {host: 127.0.0.1, port: %d, from: a@example.com, to: b@example.com}", site.Source, plain.Port))
	s.Run(1, "doctor", "--send-test-mail")
	if len(plain.Mailbox()) != 0 {
		t.Error("mail went out in the clear")
	}
}

func TestWhatIsMailedAndWhen(t *testing.T) {
	s, server := mailSite(t, "none", admins+"guard: {new_administrators: alert}\ndigest: off\n")
	s.Group("Devs", "ordinary")
	s.Resync(0)
	wantSubjects(t, server)

	s.Group("Release", "Staff")
	s.Resync(3)
	s.Resync(3)
	s.Run(0, "reject", "1")
	s.Group("Admins", "dev1")
	s.Resync(0)
	s.Must(os.Remove(s.Path("corp.ldif")))
	s.Run(1, "resync")
	s.Run(1, "resync")
	s.Resync(0)
	s.Write("policy.yaml", site.Policy+`expect: [{who: "corp:Devs", cannot: Read, object: "git:Main/Web"}]`)
	s.Resync(0)
	s.Resync(0)
	wantSubjects(t, server,
		"Held: 40 people would gain Force push in Web", "Hold 1 was rejected", "New administrator",
		"Stale: the source corp", "The source corp has recovered", "The expectation")
	for kind, content := range server.Mailbox()[0].Parts {
		if !strings.Contains(content, "corp:staff1") || kind != "text/csv" && !strings.Contains(content, "permsync approve 1") {
			t.Errorf("%s:\n%s", kind, content)
		}
	}
}

func TestTheDigest(t *testing.T) {
	s, server := mailSite(t, "none", admins+"digest: '0 0 1 1 *'\n")
	s.Group("Devs", "first")
	s.Resync(0)
	s.SetDisabled("dev1", true)
	s.Resync(0)
	wantSubjects(t, server)
	config, err := os.ReadFile(s.Path("permsync.yaml"))
	s.Must(err)
	s.Write("permsync.yaml", strings.Replace(string(config), "0 0 1 1 *", "@every 1s", 1))
	for range 2 {
		s.Pass(2 * time.Second)
		s.Resync(0)
	}
	wantSubjects(t, server, "Drift: 1 person gained and 1 lost")
	text := server.Mailbox()[0].Parts["text/plain"]
	if !strings.Contains(text, "corp:Devs still lists corp:dev1") || strings.Contains(text, "lone-administrator") {
		t.Errorf("it should have the new finding, and no old one:\n%s", text)
	}
}

func TestTheDigestTellsOfWhatIsKeptOut(t *testing.T) {
	s, server := mailSite(t, "none", admins+"digest: '@every 1s'\n")
	s.Group("Release", "Staff")
	s.Resync(3)
	s.Run(0, "reject", "1")
	s.Pass(2 * time.Second)
	s.Resync(0)
	last := server.Mailbox()[len(server.Mailbox())-1]
	saysHowToReopen := strings.Contains(last.Parts["text/plain"], "permsync reopen 1")
	if last.Subject != "Drift is kept out: 1 rejected hold keeps changes out" || !saysHowToReopen {
		t.Fatalf("%+v", last)
	}
}

func TestAnOutageLosesNothing(t *testing.T) {
	s, server := mailSite(t, "none", "  to: [admins@example.com, "+smtp.Unknown+"]\n")
	server.SetDown(true)
	s.Group("Release", "Staff")
	s.Resync(3)
	if out := s.Run(0, "status"); !strings.Contains(out, "1 message waits") {
		t.Fatal(out)
	}
	server.SetDown(false)
	s.Resync(3)
	// The bad address is tried again; the good one is not mailed twice.
	if out := s.Run(3, "resync"); !strings.Contains(out, smtp.Unknown) {
		t.Fatal(out)
	}
	wantSubjects(t, server, "Held")
}

func TestAProjectsRecipientsGetOnlyItsPart(t *testing.T) {
	s, server := mailSite(t, "none", admins+"  projects: {Docs: [docs@example.com], Main/Web: [web@example.com]}\n")
	s.Group("Release", "Staff")
	s.Resync(3)
	mailbox := server.Mailbox()
	if len(mailbox) != 2 || mailbox[1].To[0] != "web@example.com" || !strings.HasPrefix(mailbox[1].Subject, "Held: 40") {
		t.Fatalf("%q", server.Subjects())
	}
}

func TestAMailStaysShortAndNamesStayText(t *testing.T) {
	s, server := mailSite(t, "none", admins)
	const evil = "=cmd|' /C calc'!A0\r\nBcc: x@example.com <script>"
	s.Group("Crowd", site.Names("person", map[bool]int{true: 20_000, false: 50_000}[testing.Short()])...)
	s.Group("Crowd", "aaa")
	s.Entry("aaa").DisplayName = evil
	s.Rename("Crowd", evil)
	s.Group("Devs", evil)
	s.Resync(3)
	m := server.Mailbox()[0]
	if len(m.Parts["text/plain"]) > 4000 || len(m.Parts["text/html"]) > 10_000 || m.Size > 4<<20 {
		t.Errorf("%d bytes of text, %d of HTML, %d in all", len(m.Parts["text/plain"]), len(m.Parts["text/html"]), m.Size)
	}
	if strings.Contains(m.Parts["text/html"], "<script>") || m.Header.Get("Bcc") != "" {
		t.Error("a name was not kept as text")
	}
	rows, err := csv.NewReader(strings.NewReader(m.Parts["text/csv"])).ReadAll()
	s.Must(err)
	if !strings.HasPrefix(rows[1][4], "'=cmd") || !strings.Contains(rows[len(rows)-1][2], "cut short") {
		t.Errorf("first row %q, last %q", rows[1], rows[len(rows)-1])
	}
}

func TestWebhooks(t *testing.T) {
	type call struct {
		signature string
		body      []byte
	}
	calls := map[string]chan call{"/json": make(chan call, 9), "/slack": make(chan call, 9), "/teams": make(chan call, 9)}
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		calls[r.URL.Path] <- call{r.Header.Get("X-Permsync-Signature-256"), body}
	}))
	defer receiver.Close()
	const config = "%swebhooks: [{url: %[2]s/json, secret_file: reader}, " +
		"{url: %[2]s/slack, format: slack}, {url: %[2]s/teams, format: teams}]"
	s := site.New(t, fmt.Sprintf(config, site.Source, receiver.URL))
	s.Resync(0)
	s.Rename("Staff", "<!channel>")
	s.Group("Release", "<!channel>")
	want := s.Resync(3)

	signed, signature := <-calls["/json"], hmac.New(sha256.New, []byte(site.ReaderToken))
	signature.Write(signed.body)
	var got report.Report
	s.Must(json.Unmarshal(signed.body, &got))
	wantSignature := "sha256=" + hex.EncodeToString(signature.Sum(nil))
	if signed.signature != wantSignature || got.Hold != want.Hold || len(got.Causes[0].Rows[0].People) != 40 {
		t.Errorf("%s: %s", signed.signature, signed.body)
	}
	var slack struct{ Text string }
	s.Must(json.Unmarshal((<-calls["/slack"]).body, &slack))
	if !strings.HasPrefix(slack.Text, "Held: 40") || strings.Contains(slack.Text, "<!channel>") {
		t.Error(slack.Text)
	}
	if card := string((<-calls["/teams"]).body); !strings.Contains(card, "AdaptiveCard") || !strings.Contains(card, "permsync approve 1") {
		t.Error(card)
	}
}
