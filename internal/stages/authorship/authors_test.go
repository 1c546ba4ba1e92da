package authorship_test

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"permsync/directory"
	"permsync/internal/madeup/ldif"
	"permsync/internal/words/report"
	"permsync/testenv/must"
	"permsync/testenv/site"
	"permsync/testenv/smtp"
)

// logged is a site whose domain has a security log.
type logged struct {
	*site.Site
	t      *testing.T
	events string
}

func newLogged(t *testing.T, config string) *logged {
	s := &logged{Site: site.New(t, "sources: [{name: corp, type: file, paths: [corp.ldif], events: [events.xml]}]\n"+config), t: t}
	s.Write("events.xml", "")
	s.Resync(0)
	return s
}

func (s *logged) logAt(at time.Time, id int, actor, target, member string) {
	s.events += s.Event(id, at, actor, target, member)
	s.Write("events.xml", s.events)
}

func (s *logged) log(id int, actor, target, member string) {
	s.logAt(time.Now(), id, actor, target, member)
}

func (s *logged) edit(actor, group, member string, present bool) {
	s.SetMember(group, member, present)
	s.log(map[bool]int{true: ldif.Added, false: ldif.Removed}[present], actor, group, member)
}

func (s *logged) shows(want string, args ...string) {
	s.t.Helper()
	_, out, _ := s.Try(args...)
	if !strings.Contains(strings.Join(strings.Fields(out), " "), want) {
		s.t.Errorf("%q lacks %q:\n%s", args, want, out)
	}
}

func (s *logged) wantAuthor(r report.Report, want string) {
	s.t.Helper()
	if len(r.Causes) != 1 {
		s.t.Fatalf("%+v", r)
	}
	if got := r.Causes[0].Cells()[0]; got != want || (want == "") != r.Causes[0].At.IsZero() {
		s.t.Errorf("%s: by %q, want %q", r.Causes[0].Told(), got, want)
	}
}

func (s *logged) stored(run report.RunID) (r report.Report) {
	s.Must(json.Unmarshal([]byte(s.Run(0, "report", fmt.Sprint(run), "--json")), &r))
	return r
}

func TestAnAuthorIsShownEverywhere(t *testing.T) {
	mail := smtp.Start(t, "none")
	s := newLogged(t, "email: {host: 127.0.0.1, port: "+fmt.Sprint(mail.Port)+", tls: none, from: a@example.com, to: [b@example.com]}")
	s.edit("dev1", "Admins", "dev1", true)
	s.Publish()
	s.shows("by corp:dev1 at", "plan")
	r := s.Resync(3)
	if c := r.Causes[0]; c.By.Name != "corp:dev1" || c.By.ID != c.Rows[0].People[0].ID || !c.SelfAdded {
		t.Errorf("%+v", c)
	}
	if letter := fmt.Sprint(mail.Mailbox()); !strings.Contains(letter, "added to corp:Admins by corp:dev1") {
		t.Error(letter)
	}
	s.shows("(added themselves)", "report", "--hold", "1")
	s.shows("by corp:dev1", "approve", "1", "--reason", "agreed")
	s.shows(",by,at,self_added", "report", "3", "--format", "csv")
	s.shows(",corp:dev1,"+r.Causes[0].At.Format(time.RFC3339)+",yes", "report", "3", "--format", "csv", "--by", "person")
	s.shows("corp:Admins by corp:dev1", "history", "--who", "dev1")
	s.Run(0, "evidence", s.Path("out"))
	if changes := must.Read(t, s.Path("out/changes.csv")); !strings.Contains(changes, "agreed,corp:dev1,") {
		t.Error(changes)
	}
}

func TestNobodyIsBlamedByGuess(t *testing.T) {
	for name, log := range map[string]func(*logged){
		"another group":  func(s *logged) { s.log(ldif.Added, "root", "Writers", "dev1") },
		"another member": func(s *logged) { s.log(ldif.Added, "root", "Release", "dev2") },
		"the other way":  func(s *logged) { s.log(ldif.Removed, "root", "Release", "dev1") },
		"long before":    func(s *logged) { s.logAt(time.Now().Add(-time.Hour), ldif.Added, "root", "Release", "dev1") },
		"long after":     func(s *logged) { s.logAt(time.Now().Add(time.Hour), ldif.Added, "root", "Release", "dev1") },
		"undone since": func(s *logged) {
			s.log(ldif.Added, "root", "Release", "dev1")
			s.log(ldif.Removed, "rel", "Release", "dev1")
		},
		"two claim it": func(s *logged) {
			s.log(ldif.Added, "root", "Release", "dev1")
			s.log(ldif.Added, "rel", "Release", "dev1")
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newLogged(t, "")
			log(s)
			s.SetMember("Release", "dev1", true)
			s.wantAuthor(s.Resync(0), "")
		})
	}
}

func TestEachEventServesOnceAndMayComeLate(t *testing.T) {
	s := newLogged(t, "")
	s.edit("root", "Release", "dev1", true)
	s.wantAuthor(s.Resync(0), "corp:root")
	s.SetMember("Release", "dev1", false)
	removed := time.Now()
	s.wantAuthor(s.Resync(0), "")
	s.SetMember("Release", "dev1", true)
	added := time.Now()
	s.wantAuthor(s.Resync(0), "")

	s.logAt(added, ldif.Added, "dev3", "Release", "dev1")
	s.logAt(removed, ldif.Removed, "dev2", "Release", "dev1")
	if r := s.Resync(0); r.Status != report.Unchanged {
		t.Errorf("%+v", r)
	}
	for run, want := range map[report.RunID]string{2: "corp:root", 3: "corp:dev2", 4: "corp:dev3"} {
		s.wantAuthor(s.stored(run), want)
	}
}

func TestOneCauseCanHaveSeveralAuthors(t *testing.T) {
	s := newLogged(t, "")
	s.edit("root", "Release", "dev1", true)
	s.edit("rel", "Release", "dev2", true)
	s.SetMember("Release", "dev3", true)
	s.wantAuthor(s.Resync(0), "")
	s.shows("(1 by corp:root, 1 by corp:rel, 1 in no log)", "report", "2")
	s.shows("3 people were added to corp:Release; this person by corp:rel at", "history", "--who", "dev2")
	for line := range strings.Lines(s.Run(0, "report", "2", "--format", "csv")) {
		if strings.Contains(line, "corp:dev1") != strings.Contains(line, "corp:root") {
			t.Error(line)
		}
	}
}

func TestEndedAccountsHaveAuthors(t *testing.T) {
	s := newLogged(t, "")
	s.SetDisabled("dev1", true)
	s.log(ldif.Disabled, "root", "dev1", "")
	s.wantAuthor(s.Resync(0), "corp:root")
	s.log(ldif.Deleted, "rel", "dev2", "")
	s.Delete("dev2")
	s.wantAuthor(s.Resync(0), "corp:rel")
}

func TestAMissingLogOnlyWarns(t *testing.T) {
	s := newLogged(t, "")
	s.Must(os.Remove(s.Path("events.xml")))
	s.SetMember("Release", "dev1", true)
	if r := s.Resync(0); r.PeopleGained != 1 || !strings.Contains(fmt.Sprint(r.Warnings), "events.xml: there is no such file") {
		t.Errorf("%+v", r)
	}
}

func TestAMembershipThatCameAndWent(t *testing.T) {
	s := newLogged(t, "")
	start := time.Now().Add(-3 * time.Minute)
	visit := func(group, member string) {
		s.logAt(start, ldif.Added, "dev1", group, member)
		s.logAt(start.Add(2*time.Minute), ldif.Removed, "dev1", group, member)
	}
	want := func(summary string, alerted bool) report.Cause {
		t.Helper()
		r := s.Resync(0)
		if len(r.Causes) != 1 || r.Causes[0].Summary != summary || (r.Alerts != nil) != alerted || r.PeopleGained != 0 {
			t.Fatalf("%+v", r)
		}
		if again := s.Resync(0); len(again.Causes) != 0 {
			t.Errorf("it is told twice: %+v", again)
		}
		return r.Causes[0]
	}

	visit("Release", "dev1")
	cause := want("for 2 minutes between two reads, corp:dev1 was added to corp:Release", false)
	if !cause.SelfAdded || cause.Gain.Permission != "Force push" || cause.Until.Sub(cause.At) != 2*time.Minute {
		t.Errorf("%+v", cause)
	}
	s.Run(2, "check", "dev1", "ForcePush", site.Branch)
	s.shows("for 2 minutes", "history", "--who", "dev1")

	visit("Staff", "rel")
	s.Create("Idle", directory.Group)
	visit("Idle", "dev2")
	s.Resync(0)

	visit("Admins", "dev2")
	want("for 2 minutes between two reads, corp:dev2 was added to corp:Admins", true)

	s.Create("ghost", directory.User)
	s.logAt(start, ldif.Added, "dev1", "Admins", "ghost")
	s.logAt(start.Add(time.Minute), ldif.Deleted, "dev1", "ghost", "")
	s.Delete("ghost")
	want("for 60 seconds between two reads, corp:ghost was added to corp:Admins", true)
}

func TestAVisitIsJudgedAsThingsStoodThen(t *testing.T) {
	s := newLogged(t, "")
	s.Create("Idle", directory.Group)
	s.Resync(0)
	wantAlert := func(want string) {
		t.Helper()
		if alerts := s.Resync(0).Alerts; len(alerts) != 1 || !strings.Contains(alerts[0].Text, want) {
			t.Errorf("want %q: %+v", want, alerts)
		}
	}
	s.edit("dev1", "Admins", "dev1", true)
	s.edit("dev1", "Admins", "dev1", false)
	s.SetDisabled("dev1", true)
	wantAlert("corp:dev1 was added to corp:Admins")

	s.edit("dev2", "Admins", "Idle", true)
	s.edit("dev2", "Idle", "dev2", true)
	s.edit("dev2", "Idle", "dev2", false)
	s.edit("dev2", "Admins", "Idle", false)
	wantAlert("corp:dev2 was added to corp:Idle")

	s.edit("dev3", "Idle", "dev3", true)
	s.edit("dev3", "Admins", "Idle", true)
	s.edit("dev3", "Admins", "Idle", false)
	s.edit("dev3", "Idle", "dev3", false)
	wantAlert("corp:Idle was added to corp:Admins")

	s.edit("root", "Admins", "dev1", true)
	s.edit("root", "Admins", "dev1", false)
	if alerts := s.Resync(0).Alerts; alerts != nil {
		t.Errorf("an account that was disabled throughout: %+v", alerts)
	}
}

func TestOnlyAMemberOfTheTimeHasAddedThemselves(t *testing.T) {
	for want, order := range map[bool][]int{true: {0, 1}, false: {1, 0}} {
		s := newLogged(t, "")
		s.Create("Team", directory.Group)
		edits := []func(){func() { s.edit("root", "Team", "dev1", true) }, func() { s.edit("dev1", "Release", "Team", true) }}
		for _, i := range order {
			edits[i]()
		}
		s.Publish()
		if out := s.Run(0, "resync"); !strings.Contains(out, "corp:dev1") || strings.Contains(out, "themselves)") != want {
			t.Errorf("want the mark: %t\n%s", want, out)
		}
	}
}
