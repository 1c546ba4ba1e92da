package released_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"permsync/internal/madeup/ldif"
	"permsync/testenv/azdo"
	"permsync/testenv/must"
	"permsync/testenv/site"
	"permsync/testenv/smtp"
)

// format is the version of a state's format. Each has a story, which uses all that its release could store.
type format int

const (
	withRenames format = 2
	withAuthors format = 3
)

func (f format) file(suffix string) string { return fmt.Sprintf("testdata/format%d-busy%s", f, suffix) }

const busyPolicy = site.Policy + `  Server:
    projects:
      Ops:
        groups: {Readers: "corp:Operators"}
`

const waivers = `waivers:
  - {check: wide-control, reason: "Agreed with the help desk", until: 2199-12-31}
`

// busySite is a made-up company in the middle of everything.
type busySite struct {
	*site.Site
	format format
	server *azdo.Server
	mail   *smtp.Server
	events string
}

// command runs a command of the release, which must end with the given exit code.
type command func(code int, args ...string)

func newBusySite(t *testing.T, f format) *busySite {
	s := &busySite{Site: site.New(t, ""), format: f, server: azdo.Start(t, true), mail: smtp.Start(t, "none")}
	s.Group("Operators", "op1", "op2")
	s.Group("Staff", "op3")
	s.Group("Support", site.Names("support", 30)...)
	s.Write("token", azdo.Token)
	s.server.AddProject("Ops")
	s.server.SetMember(s.server.Group("", "Project Collection Administrators"), s.known("root"), true)
	for _, name := range site.Names("op", 3) {
		s.known(name)
	}
	if f >= withAuthors {
		s.addControlsAndPolicies()
	}
	s.callTheSource("corp")
	return s
}

func (s *busySite) known(name string) *azdo.Identity {
	return s.server.Known(name, string(s.SID(name)), false)
}

func (s *busySite) addControlsAndPolicies() {
	s.Write("events.xml", "")
	s.Group("Helpdesk", site.Names("help", 40)...)
	for _, group := range s.Groups() {
		group.Descriptor = ldif.Descriptor(s.SID("root"))
	}
	s.Entry("Release").Descriptor = ldif.Descriptor(s.SID("root"), ldif.ManagesMembers(s.SID("Helpdesk")))

	const minimumReviewers = "fa4e907d-c16b-4a4c-9dfa-4906e5d171dd"
	settings := azdo.Item{"minimumApproverCount": 2, "scope": []azdo.Item{{"matchKind": "DefaultBranch"}}}
	review := azdo.Item{"id": 1, "isEnabled": true, "isBlocking": true, "type": azdo.Item{"id": minimumReviewers}, "settings": settings}
	s.server.SetList("Ops", "policy/configurations", review)
}

func (s *busySite) policy() string {
	if s.format >= withAuthors {
		return busyPolicy + waivers
	}
	return busyPolicy
}

// callTheSource writes the config and the policy, with a name for the domain.
func (s *busySite) callTheSource(name string) {
	var sourceKeys, guard string
	if s.format >= withRenames {
		guard = "guard:\n  limits: [{project: Ops, max_people: 1}]\n"
	}
	if s.format >= withAuthors {
		sourceKeys = ", events: [events.xml], controls: true"
		guard += "  approval: {approvers: 2}\n"
	}
	s.Write("policy.yaml", strings.ReplaceAll(s.policy(), "corp:", name+":"))
	s.Configure(fmt.Sprintf(`sources: [{name: %s, type: file, paths: [corp.ldif]%s}]
devops: [{collection: Server, url: %q, user: 'CORP\%s', password_file: token, apply: true}]
email: {host: 127.0.0.1, port: %d, tls: none, from: permsync@example.com, to: [admins@example.com]}
%s`, name, sourceKeys, s.server.URL, azdo.NTLMUser, s.mail.Port, guard))
}

// addAs adds a member in someone's name, which the log records if there is one.
func (s *busySite) addAs(author, group, member string) {
	s.Group(group, member)
	if s.format >= withAuthors {
		s.events += s.Event(ldif.Added, time.Now(), author, group, member)
		s.Write("events.xml", s.events)
	}
}

// play makes the edits that led to the stored state, and runs each command of that time.
func (s *busySite) play(run command) {
	if s.format >= withRenames {
		s.callTheSource("hq")
	}
	run(0, "resync")
	s.callTheSource("corp")
	run(0, "resync")

	for _, name := range site.Names("staff", 20) {
		s.SetMember("Staff", name, false)
	}
	run(3, "resync")
	run(0, "reject", "1", "--reason", "a broken script")

	s.addAs("dev1", "Admins", "dev1")
	run(3, "resync")
	run(0, "reject", "2", "--reason", "not agreed")

	// Only the first release held an edit that gives to people whose removal is rejected. Later ones have it wait.
	writers := `["corp:Writers", "corp:Support"]`
	if s.format < withRenames {
		writers = `["corp:Writers", "corp:Staff"]`
	}
	s.Write("policy.yaml", strings.Replace(s.policy(), `"corp:Writers"`, writers, 1))
	run(3, "resync")
	run(0, "reject", "3", "--reason", "too wide")

	s.mail.SetDown(true)
	s.addAs("help1", "Release", "Support")
	run(3, "resync")
	s.Group("Support", "late")
	run(3, "resync")
	if s.format >= withAuthors {
		run(3, "approve", "4", "--reason", "the first of two")
	}

	s.server.SetFaults(azdo.Faults{FailWrites: true})
	s.SetMember("Operators", "op1", false)
	s.SetMember("Operators", "op3", true)
	run(1, "resync")
	s.server.SetFaults(azdo.Faults{})
	s.mail.SetDown(false)
}

// openBusyState puts the site where it was when a release stored its state.
func openBusyState(t *testing.T, f format) *busySite {
	s := newBusySite(t, f)
	s.play(func(int, ...string) {})
	s.Publish()
	for _, name := range []string{"op1", "op2"} {
		s.server.SetMember(s.server.Group("Ops", "Readers"), s.known(name), true)
	}
	if f >= withAuthors {
		s.Write("events.xml", must.Read(t, f.file("-events.xml")))
	}
	s.Write("permsync.db", must.Read(t, f.file(".db")))
	return s
}
