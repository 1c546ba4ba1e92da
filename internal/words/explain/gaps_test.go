package explain_test

import (
	"testing"

	"permsync/directory"
	"permsync/internal/words/explain"
	"permsync/testenv/expect"
	"permsync/testenv/tiny"
)

func TestWhatTheDirectoriesLeaveUnclear(t *testing.T) {
	o := tiny.NewOffice(t)
	expect.Equal(t, "at first", explain.Gaps(o.World()), nil)

	const oldSID = "S-1-5-21-9-9-9-500"
	o.Get("Staff").Traits = directory.Unreadable
	o.Get("Unmapped").Traits = directory.Unreadable
	o.Get("Interns").Traits = directory.Incomplete
	o.Get("cai").SIDHistory = []directory.SID{oldSID, o.Get("root").SID}
	o.Get("Release").Members = append(o.Get("Release").Members, oldSID, "dn:cn=gone,dc=corp")
	annsCopy, devsCopy := tiny.User("ann@cloud"), tiny.Group("Devs@cloud")
	annsCopy.SyncedFrom, annsCopy.Status, devsCopy.SyncedFrom = o.Get("ann").SID, directory.Disabled, o.Get("Devs").SID
	stranger := &directory.Principal{ID: `name:lab\ops`, Name: "ops", Domain: "LAB", Kind: directory.User, Traits: directory.StandIn}
	o.Others["other"] = tiny.Snapshot(t, annsCopy, devsCopy, stranger)

	gaps := explain.Gaps(o.World())
	want := []string{
		"corp:Interns: it gives access, and may have members who are missing",
		"corp:Staff: its members cannot be read",
		"corp:ann is active in Active Directory but disabled in Entra ID, and with sign_in: any keeps their access",
		"corp:Release: 1 member cannot be resolved, and will count for nobody: cn=gone,dc=corp",
		"other:ops: no source holds the domain LAB",
		"other:Devs@cloud differs from its original: only corp:Devs has corp:ann",
		"corp:Release: the member " + oldSID + " is corp:cai, matched by sIDHistory",
		"corp:cai has the SID of corp:root in its sIDHistory",
	}
	if len(gaps) != len(want) {
		t.Fatalf("the gaps are %q", gaps)
	}
	for i, gap := range gaps {
		expect.Text(t, gap, want[i])
	}
}
