package released_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"permsync/internal/words/report"
	"permsync/testenv/expect"
	"permsync/testenv/site"
)

// formats lists those with a sample state. A release has written each sample, and it is never written again.
var formats = []format{1, withRenames, withAuthors}

func inEachFormat(t *testing.T, test func(*testing.T, *busySite)) {
	for _, f := range formats {
		t.Run(fmt.Sprint("format ", f), func(t *testing.T) { test(t, openBusyState(t, f)) })
	}
}

// approve gives as many approvals as a hold needs. The first of hold 4 may be on record already.
func (s *busySite) approve(t *testing.T, hold string, parts ...string) {
	t.Helper()
	if s.format >= withAuthors && hold != "4" {
		t.Setenv("SUDO_USER", firstApprover)
		s.says(t, 3, "approve "+hold)
	}
	t.Setenv("SUDO_USER", "dev3")
	s.says(t, 0, "approve "+hold, parts...)
}

// says runs a command, and checks its exit code and some parts of what it prints.
func (s *busySite) says(t *testing.T, code int, command string, parts ...string) {
	t.Helper()
	output := strings.Join(strings.Fields(s.Run(code, strings.Fields(command)...)), " ")
	for _, part := range parts {
		if !strings.Contains(output, part) {
			t.Fatalf("%s: %q is not in:\n%s", command, part, output)
		}
	}
}

func TestABusyStateGoesOn(t *testing.T) { inEachFormat(t, goesOn) }

func goesOn(t *testing.T, s *busySite) {
	s.says(t, 0, "status", "Hold 4, since", "Hold 1 was rejected", "Hold 2 was rejected", "Hold 3 was rejected")
	s.says(t, 0, "report --hold 1", "a broken script", "corp:staff20")
	s.says(t, 0, "report 3", "20 people were removed from corp:Staff")
	s.says(t, 0, "check staff1 GenericRead git:Main/Web")
	s.says(t, 2, "check dev1 GENERIC_WRITE collection:Main")
	s.says(t, 0, "who GenericContribute git:Main/Docs", "1 person has")

	r := s.Resync(3)
	// The releases answered as if the failed writes had been made. This run corrects that, and then makes them.
	isOfTheWrites := func(c report.Cause) bool { return c.Kind == report.Correction || c.Written }
	others := slices.DeleteFunc(slices.Clone(r.Causes), isOfTheWrites)
	if len(r.Alerts)+len(r.Closed) > 0 || r.Hold != 4 || r.Waiting != 1 || len(others) != 1 {
		t.Fatalf("the upgrade alone changed something: %+v", r)
	}
	expect.Equal(t, "corrections and writes", len(r.Causes)-len(others), 3)
	if !slices.Contains(s.mail.Subjects(), "Held: 30 people would gain ForcePush in Web") {
		t.Fatalf("the unsent mail is not among %q", s.mail.Subjects())
	}
	if members := s.server.Members(s.server.Group("Ops", "Readers")); !slices.Equal(members, []string{"op2", "op3"}) {
		t.Fatalf("after the queued writes, the server has %q", members)
	}

	s.approve(t, "4", "30 people gained")
	s.says(t, 2, "check late ForcePush "+site.Branch)
	s.says(t, 0, "resync", "corp:late")
	s.says(t, 0, "check late ForcePush "+site.Branch)
	s.says(t, 0, "resync", "Nobody's permissions changed")
	s.says(t, 0, "check staff1 GenericRead git:Main/Web")
	s.says(t, 2, "check dev1 GENERIC_WRITE collection:Main")
	s.says(t, 0, "who GenericContribute git:Main/Docs", "1 person has")
}

func TestTheRejectionsOfFormat1FindTheirHolds(t *testing.T) {
	s := openBusyState(t, 1)
	rejections := []string{
		"Hold 1 was rejected, and still keeps out 20 changes, by which 20 people would lose",
		"Hold 2 was rejected, and still keeps out 1 change, by which 1 person would gain",
		"Hold 3 was rejected, and still keeps out 1 change, by which 41 people would gain",
	}
	s.says(t, 0, "status", rejections...)
	s.says(t, 3, "resync", rejections...)
	s.says(t, 0, "status", rejections...)

	s.says(t, 0, "reopen 2", "Hold 5 waits", "new administrator")
	s.approve(t, "5", "corp:dev1 was added to corp:Admins")
	// The policy edit would give to the twenty whom the directory has removed.
	s.says(t, 0, "reopen 3", "2 changes wait")

	s.Group("Staff", site.Names("staff", 20)[1:]...)
	s.Publish()
	s.says(t, 3, "resync", "corp:staff1 was removed from corp:Staff")
	s.says(t, 3, "resync", "corp:Staff was nested in [Docs]\\Contributors [held]", "Hold 6 waits")
}

func TestARenameAndTheCountOfLossesOutliveAnUpgrade(t *testing.T) {
	for _, f := range []format{withRenames, withAuthors} {
		s := openBusyState(t, f)
		s.says(t, 0, "history --who op1", "corp:op1 was removed from corp:Operators")
		// One person has lost access to Ops beside the open hold, and the limit there is one.
		s.SetMember("Operators", "op2", false)
		s.Publish()
		s.says(t, 3, "resync", "corp:op2 was removed from corp:Operators [held]")
	}
}

func TestAuthorsControlsWaiversAndAFirstApprovalOutliveAnUpgrade(t *testing.T) {
	s := openBusyState(t, withAuthors)
	for range 2 {
		s.says(t, 0, "report --hold 2", "by corp:dev1", "(added themselves)")
		s.says(t, 0, "report --hold 4", "by corp:help1", "dev2 (as root)")
		s.says(t, 0, "who ForcePush "+site.Branch+" --could", "corp:Helpdesk can add anyone", "corp:help40")
		s.says(t, 2, "audit", "Agreed with the help desk")
		s.says(t, 0, "why root GenericContribute git:Server/Ops/site/refs/heads/main", "reviewers: 2")
		t.Setenv("SUDO_USER", firstApprover)
		s.says(t, 1, "approve 4", "has approved hold 4 already")
		s.Resync(3)
	}
}

func TestCommandsThatStartTogetherWaitForTheUpgrade(t *testing.T) {
	inEachFormat(t, func(t *testing.T, s *busySite) {
		var commands sync.WaitGroup
		for range 8 {
			commands.Go(func() {
				if code, _, stderr := s.Try("status"); code != 0 {
					t.Errorf("exit code %d: %s", code, stderr)
				}
			})
		}
		commands.Wait()
	})
}
