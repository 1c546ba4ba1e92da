package released_test

import (
	"slices"
	"strings"
	"testing"

	"permsync/testenv/site"
)

// busyFormat1 was made by the first release, and is never written again.
const busyFormat1 = "testdata/format1-busy.db"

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

func TestABusyStateOfFormat1GoesOn(t *testing.T) {
	if *release != "" {
		makeBusyState(t)
	}
	s := openBusyState(t, busyFormat1)
	s.says(t, 0, "status", "Hold 4, since", "1 message waits")
	s.says(t, 0, "report --hold 1", "a broken script", "corp:staff20")
	s.says(t, 0, "report 3", "20 people were removed from corp:Staff")
	s.says(t, 0, "check staff1 GenericRead git:Main/Web")
	s.says(t, 2, "check dev1 GENERIC_WRITE collection:Main")
	s.says(t, 2, "check staff30 GenericContribute git:Main/Docs")

	r := s.Resync(3)
	if len(r.Alerts)+len(r.Closed) > 0 || r.Hold != 4 || r.Waiting != 1 || len(r.Causes) != 1 {
		t.Fatalf("the upgrade alone changed something: %+v", r)
	}
	if !slices.Contains(s.mail.Subjects(), "Held: 30 people would gain ForcePush in Web") {
		t.Fatalf("the unsent mail is not among %q", s.mail.Subjects())
	}
	if members := s.server.Members(s.server.Group("Ops", "Readers")); !slices.Equal(members, []string{"op2", "op3"}) {
		t.Fatalf("after the queued writes, the server has %q", members)
	}

	s.says(t, 0, "approve 4", "30 people gained")
	s.says(t, 2, "check late ForcePush "+site.Branch)
	s.says(t, 0, "resync", "corp:late")
	s.says(t, 0, "check late ForcePush "+site.Branch)
	s.says(t, 0, "resync", "Nobody's permissions changed")
	s.says(t, 0, "check staff1 GenericRead git:Main/Web")
	s.says(t, 2, "check dev1 GENERIC_WRITE collection:Main")
	s.says(t, 2, "check staff30 GenericContribute git:Main/Docs")
}

func TestTheRejectionsOfFormat1FindTheirHolds(t *testing.T) {
	s := openBusyState(t, busyFormat1)
	rejections := []string{
		"Hold 1 was rejected, and still keeps out 20 changes, by which 20 people would lose",
		"Hold 2 was rejected, and still keeps out 1 change, by which 1 person would gain",
		"Hold 3 was rejected, and still keeps out 1 change, by which 41 people would gain",
	}
	s.says(t, 0, "status", rejections...)
	s.says(t, 3, "resync", rejections...)
	s.says(t, 0, "status", rejections...)

	s.says(t, 0, "reopen 2", "Hold 5 waits", "new administrator")
	s.says(t, 0, "approve 5", "corp:dev1 was added to corp:Admins")
	// The policy edit would give to the twenty whom the directory has removed.
	s.says(t, 0, "reopen 3", "2 changes wait")

	s.Group("Staff", site.Names("staff", 20)[1:]...)
	s.Publish()
	s.says(t, 3, "resync", "corp:staff1 was removed from corp:Staff")
	s.says(t, 3, "resync", "corp:Staff was nested in [Docs]\\Contributors [held]", "Hold 6 waits")
}
