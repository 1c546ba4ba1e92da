package could_test

import (
	"encoding/json"
	"strings"
	"testing"

	"permsync/directory"
	"permsync/internal/madeup/ldif"
	"permsync/internal/stages/answer"
	"permsync/internal/words/report"
	"permsync/testenv/site"
)

const policy = `collections:
  Main:
    groups: {Project Collection Administrators: "corp:Admins"}
    projects:
      Web:
        groups: {Contributors: "corp:Devs", Readers: "corp:Staff"}
        permissions: [{object: "git:site/refs/heads/main", allow: {"corp:Release": ForcePush}, deny: {"corp:Banned": ForcePush}}]
`

const system directory.SID = "S-1-5-18"

type delegated struct {
	*site.Site
	t *testing.T
}

func newDelegated(t *testing.T) delegated {
	s := delegated{site.New(t, "sources: [{name: corp, type: file, paths: [corp.ldif], controls: true}]"), t}
	s.Write("policy.yaml", policy)
	s.Group("Banned")
	s.Group("Helpdesk", site.Names("staff", 7)...)
	s.Group("Interns", "staff20")
	for _, group := range s.Groups() {
		group.Descriptor = ldif.Descriptor(system)
	}
	return s
}

func (s delegated) let(trustee, group string) {
	s.Entry(group).Descriptor = ldif.Descriptor(system, ldif.ManagesMembers(s.SID(trustee)))
}

// ways gives each person's steps in brief.
func ways(s *site.Site, permission, object string) (map[string]string, answer.Able) {
	var able answer.Able
	s.Must(json.NewDecoder(strings.NewReader(s.Run(0, "who", permission, object, "--could", "--json"))).Decode(&able))
	found := map[string]string{}
	for _, person := range able.People {
		var steps []string
		for _, step := range person.Steps {
			steps = append(steps, string(step.Action)+" "+step.Group+step.Object)
		}
		_, name, _ := strings.Cut(person.Name, ":")
		found[name] = strings.Join(steps, ", ")
	}
	return found, able
}

func (s delegated) want(steps map[string]string) {
	s.t.Helper()
	s.Resync(0)
	got, able := ways(s.Site, "ForcePush", site.Branch)
	for who, want := range steps {
		if got[who] != want {
			s.t.Errorf("%s: %q, want %q", who, got[who], want)
		}
	}
	if able.Caveat != "" {
		s.t.Error(able.Caveat)
	}
}

func TestStepsChainAndADenyCounts(t *testing.T) {
	s := newDelegated(t)
	s.let("Helpdesk", "Release")
	s.let("Interns", "Helpdesk")
	s.Group("Banned", "staff2")
	s.Group("Helpdesk", "outsider")
	s.want(map[string]string{
		"staff1": "join corp:Release", "staff20": "join corp:Helpdesk, join corp:Release", "root": "allow git:Main/Web/site/refs/heads/main",
		"staff2": "", "staff30": "", "outsider": "",
	})

	s.let("Helpdesk", "Banned")
	s.let("Helpdesk", "Devs")
	s.Resync(0)
	got, _ := ways(s.Site, "ForcePush", site.Branch)
	for who, other := range map[string]string{"staff2": "leave corp:Banned", "outsider": "join corp:Devs"} {
		if !strings.Contains(got[who], "join corp:Release") || !strings.Contains(got[who], other) {
			t.Errorf("%s: %q", who, got[who])
		}
	}
}

func TestAGroupIsAWayOnlyToWhatItGives(t *testing.T) {
	s := newDelegated(t)
	s.let("Interns", "Devs")
	s.want(map[string]string{"staff20": ""})

	got, _ := ways(s.Site, "GenericContribute", site.Branch)
	if got["staff20"] != "join corp:Devs" {
		t.Errorf("the way to contribute is %q, want it through corp:Devs", got["staff20"])
	}
}

func TestANewWayIsDriftAndAFinding(t *testing.T) {
	s := newDelegated(t)
	s.let("Interns", "Devs")
	s.Configure(site.Source)
	s.Resync(0)
	if _, able := ways(s.Site, "ForcePush", site.Branch); !strings.Contains(able.Caveat, "controls: true") {
		t.Errorf("%+v", able)
	}
	drift := func(want string) report.Report {
		t.Helper()
		r := s.Resync(0)
		var got []string
		for _, cause := range r.Causes {
			got = append(got, cause.Summary)
		}
		if strings.Join(got, "; ") != want || (want == "") != (r.Status == report.Unchanged) {
			t.Errorf("%s %q, want %q", r.Status, got, want)
		}
		return r
	}
	s.let("Interns", "Admins")
	s.Configure("sources: [{name: corp, type: file, paths: [corp.ldif], controls: true}]")
	drift("")
	s.let("Helpdesk", "Release")
	drift("corp:Helpdesk (7 people) can now add anyone to corp:Release")
	drift("")
	s.Group("Interns", "staff21")
	if r := drift("corp:staff21 can now add anyone to corp:Admins, through corp:Interns"); len(r.Alerts) != 1 {
		t.Errorf("%+v", r.Alerts)
	}
	s.let("Helpdesk", "Staff") // that leads to nothing sensitive
	drift("")

	audit := strings.Join(strings.Fields(s.Run(2, "audit")), " ")
	if !strings.Contains(audit, "corp:Helpdesk (7 people) can add anyone to corp:Release") || strings.Contains(audit, "Interns (") {
		t.Error(audit)
	}

	s.Entry("Release").Descriptor = nil
	s.Resync(0)
	got, able := ways(s.Site, "ForcePush", site.Branch)
	if got["staff1"] == "" || !strings.Contains(able.Caveat, "corp:Release has not been read") {
		t.Errorf("a descriptor that cannot be read is taken for an empty one: %+v", able)
	}
	s.Configure(site.Source)
	drift("")
	if got, _ := ways(s.Site, "ForcePush", site.Branch); got["staff1"] != "" {
		t.Error("the controls outlast their setting")
	}
}

func TestADenyIsEscapedOnlyAsAServerWouldAllow(t *testing.T) {
	s := newDelegated(t)
	s.Group("Release", "staff1", "staff2", "staff8")
	s.Group("Mid", "staff1", "staff8")
	s.Entry("Mid").Descriptor = ldif.Descriptor(system)
	s.Group("Banned", "Mid", "staff9")
	s.Resync(0)
	s.let("Helpdesk", "Banned")
	if r := s.Resync(0); len(r.Causes) != 1 || r.Causes[0].Summary != "corp:Helpdesk (7 people) can now take anyone out of corp:Banned" {
		t.Errorf("%+v", r)
	}
	s.want(map[string]string{"staff1": "leave corp:Banned", "staff8": ""})
	if out := s.Run(0, "who", "ForcePush", site.Branch, "--could"); !strings.Contains(out, "take corp:Mid, which they are in, out of") {
		t.Error(out)
	}

	refusal := ldif.ManagesMembers(s.SID("Interns"))
	refusal.Deny = true
	s.Entry("Release").Descriptor = ldif.Descriptor(system, refusal, ldif.ManagesMembers(s.SID("staff20")))
	s.want(map[string]string{"staff20": ""})
	s.let("staff20", "Interns")
	s.want(map[string]string{"staff20": "leave corp:Interns, join corp:Release"})
}

func TestAChainThatIsTooLongHasACaveat(t *testing.T) {
	s := newDelegated(t)
	chain := append(site.Names("link", 13), "Release")
	for i, link := range chain[:13] {
		s.Group(link)
		s.Entry(link).Descriptor = ldif.Descriptor(system)
		if i > 0 {
			s.let(chain[i-1], link)
		}
	}
	s.let(chain[12], "Release")
	s.Group("link1", "staff30")
	s.Resync(0)
	s.Resync(0)
	if got, able := ways(s.Site, "ForcePush", site.Branch); got["staff30"] != "" || !strings.Contains(able.Caveat, "too long") {
		t.Errorf("%q: %s", got["staff30"], able.Caveat)
	}
}
