package cycle_test

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"permsync/cmd/permsync/testenv/doors"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
	"permsync/testenv/azdo"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/site"
)

// served is a site with a server, where dev1 and dev2 contribute through Pair. Its runner has the site's clock.
type served struct {
	*site.Site
	server *azdo.Server
	runner *cycle.Runner
	alerts []report.AlertKind
}

func newServed(t *testing.T, keys string) *served {
	s := &served{Site: site.New(t, ""), server: azdo.Start(t, true)}
	s.Must(os.Remove(s.Path("policy.yaml")))
	s.Write("token", azdo.Token)
	s.Group("Pair", "dev1", "dev2")
	s.server.AddProject("Web")
	s.server.SetMember(s.server.Group("", "Project Collection Administrators"), s.known("root"), true)
	s.server.SetMember(s.server.Group("Web", "Contributors"), s.known("Pair"), true)
	s.server.SetMember(s.known("Pair"), s.known("dev1"), true)
	s.server.SetMember(s.known("Pair"), s.known("dev2"), true)
	s.Configure(fmt.Sprintf("%sdevops: [{collection: Main, url: %q, token_file: token, %s}]", site.Source, s.server.URL, keys))
	s.Resync(0)

	kept := must.Have(store.Open(t.Context(), s.Path("permsync.db"), store.Create))(t)
	t.Cleanup(func() { _ = kept.Close() })
	s.runner = must.Have(must.Have(doors.LoadConfig(s.Path("permsync.yaml")))(t).Runner(kept, zap.NewNop()))(t)
	s.runner.Now = s.Now
	s.runner.Announce = func(_ *store.Tx, r *report.Report) error {
		for _, alert := range r.Alerts {
			s.alerts = append(s.alerts, alert.Kind)
		}
		return nil
	}
	return s
}

func (s *served) known(name string) *azdo.Identity {
	return s.server.Known(name, string(s.SID(name)), name == "Pair")
}

func (s *served) verifyAfter(t *testing.T, d time.Duration) (caveat string) {
	t.Helper()
	s.Pass(d)
	must.Succeed(t, s.runner.VerifyDue(t.Context()))
	return s.Run(0, "check", "corp:dev1", "GenericRead", "git:Main/Web")
}

func TestTheServerIsAskedDailyAndADisagreementIsToldOnce(t *testing.T) {
	const doubt = "disagrees with permsync"
	s := newServed(t, "")
	expect.Text(t, s.Run(0, "doctor"), "has not yet compared any result")
	expect.NoText(t, s.verifyAfter(t, 0), doubt)
	expect.Text(t, s.Run(0, "doctor"), "results agreed with the server's at")

	// The server has not followed its directory.
	s.server.SetMember(s.known("Pair"), s.known("dev2"), false)
	expect.NoText(t, s.verifyAfter(t, 23*time.Hour), doubt)
	expect.Text(t, s.verifyAfter(t, time.Hour), doubt, "corp:dev2")
	told := len(s.alerts)
	expect.Equal(t, "the alert", s.alerts[0], report.AlertDisagreement)
	expect.Text(t, s.verifyAfter(t, time.Hour), doubt)
	expect.Equal(t, "the alerts after another comparison", len(s.alerts), told)
	s.Run(0, "evidence", s.Path("evidence"))
	expect.Text(t, must.Read(t, s.Path("evidence/manifest.json")), doubt, `"compared"`)

	s.server.SetMember(s.known("Pair"), s.known("dev2"), true)
	expect.NoText(t, s.verifyAfter(t, time.Hour), doubt)
}

func TestAComparisonThatFailsIsNoDisagreement(t *testing.T) {
	s := newServed(t, "")
	s.server.SetFaults(azdo.Faults{ForbidAt: "accesscontrollists"})
	expect.Error(t, "the comparison", s.runner.VerifyDue(t.Context()), "403")
	expect.Equal(t, "the alerts", s.alerts, nil)
	s.server.SetFaults(azdo.Faults{})
	expect.Text(t, s.Run(0, "doctor"), "the comparison at", "failed")
}

func TestTheConfigCanTurnTheComparisonOff(t *testing.T) {
	s := newServed(t, "verify: false")
	s.server.SetMember(s.known("Pair"), s.known("dev2"), false)
	expect.NoText(t, s.verifyAfter(t, 0), "disagrees")
	expect.NoText(t, s.Run(0, "doctor"), "verify Main")
}

func TestTurningTheComparisonOffEndsItsCaveat(t *testing.T) {
	s := newServed(t, "")
	s.server.SetMember(s.known("Pair"), s.known("dev2"), false)
	expect.Text(t, s.verifyAfter(t, 0), "disagrees")
	config := must.Read(t, s.Path("permsync.yaml"))
	s.Write("permsync.yaml", strings.Replace(config, "token_file: token,", "token_file: token, verify: false", 1))
	s.Resync(0)
	expect.NoText(t, s.Run(0, "check", "corp:dev1", "GenericRead", "git:Main/Web"), "disagrees")
}

func TestNothingIsComparedWhileASourceIsStale(t *testing.T) {
	s := newServed(t, "")
	s.server.SetMember(s.known("Pair"), s.known("dev2"), false)
	s.Must(os.Remove(s.Path("corp.ldif")))
	s.Run(1, "resync")
	expect.NoText(t, s.verifyAfter(t, 0), "disagrees")
}

func TestTheServiceCompares(t *testing.T) {
	s := newServed(t, "")
	s.Serve()
	s.Await("/api/v1/status", `"compared"`)
}

func TestAnAccountIsWrittenOffOnlyByAWholeReadOfItsDomain(t *testing.T) {
	for readsAll, wantCode := range map[bool]int{true: 2, false: 0} {
		s := newServed(t, "")
		s.runner.Sources[0].ReadsAll = readsAll
		readers := s.server.Group("Web", "Readers")
		s.server.SetMember(readers, s.known("staff1"), true)
		s.Resync(0)
		// permsync sees one of the two go. The other had gone before its time.
		s.Delete("staff1")
		s.server.SetMember(readers, s.server.Known("early", string(s.SID("root").Sibling(7777)), false), true)
		s.Publish()
		// A source that lacks this group holds only some visitors from the domain.
		domainUsers := fmt.Sprintf("\ndn: CN=Domain Users,DC=corp\nobjectClass: group\nobjectSid: %s\n", s.SID("root").Sibling(513))
		s.Write("corp.ldif", must.Read(t, s.Path("corp.ldif"))+domainUsers)
		must.Have(s.runner.Run(t.Context(), cycle.Options{}))(t)
		s.Run(wantCode, "check", "staff1", "GenericRead", "git:Main/Web")
		s.Run(wantCode, "check", "early", "GenericRead", "git:Main/Web")
		expect.Text(t, s.Run(2, "audit"), "lists devops.Main:early, which", "corp:staff1")
	}
}
