package tree_test

import (
	"fmt"
	"testing"

	"permsync/directory"
	"permsync/directory/testenv/rows"
	"permsync/testenv/expect"
)

func files(contents ...string) []string { return contents }

var plain rows.Source

type example rows.Case

func run(t *testing.T, examples []example) {
	for _, e := range examples {
		t.Run(e.Name, rows.Case(e).Run)
	}
}

func TestMembersAreJoinedByTheStrongestKey(t *testing.T) {
	const all = "Ops: ida jon kai(disabled)"
	run(t, []example{
		{"GUID", plain, files(rows.Users, "m\nGroup,MemberId\nOps,00000000-0000-0000-0000-000000000001\n"), "Ops: ida", ""},
		{"SID over a stale name", plain, files(rows.Users, "m.csv\nGroupName,MemberName,MemberSID\nOps,Kai Oh,S-1-5-21-4-4-4-1001\n"),
			"Ops: ida", "m.csv: one membership a row; group from GroupName, member from MemberName + MemberSID"},
		{"GUID over a stale DN", plain, files(rows.Users, "m\nGroup,DN,ObjectGUID\nOps,\"CN=Old,DC=lab\",00000000-0000-0000-0000-000000000001\n"),
			"Ops: ida", ""},
		{"DN", plain, files(rows.Users, "m\nGroup,MemberDN\nOps,"+rows.Jon+"\n"), "Ops: jon", ""},
		{"account name", plain, files(rows.Users, "m\nGroup,SamAccountName\nOps,IDA\nOps,jon\nOps,kai\n"), all, ""},
		{"DOMAIN\\name", plain, files(rows.Users, "m\nGroup,Name\nOps,LAB\\kai\n"), "Ops: kai(disabled)", ""},
		{"UPN", plain, files(rows.Users, "m\nGroup,UPN\nOps,kai@lab.example\n"), "Ops: kai(disabled)", ""},
		{"address", plain, files(rows.Users, "m\nGroup,Email\nOps,kai@lab.example\n"), "Ops: kai(disabled)", ""},
		{"Name", plain, files(rows.Users, "m\nGroup,Name\nOps,Ida Berg\nOps,\"Roth, Jon\"\nOps,Kai Oh\n"), all, ""},
		{"display name as member", plain, files(rows.Users, "m\nGroup,Member\nOps,Ida Berg\nOps,\"Roth, Jon\"\nOps,Kai Oh\n"), all, ""},
		{"DNs beside users without", plain, files("u\nName,SamAccountName,Enabled\nIda Berg,ida,False\n", "g\nName,Members\nOps,"+rows.Ida+"\n"),
			"Ops: ida(disabled)", ""},
		{"two lists of users", plain, files("a\nSamAccountName,UPN\nida,ida@lab.example\n", "b\nUPN,AccountEnabled\nida@lab.example,false\n",
			"m\ngroup,member\nOps,ida\n"), "Ops: ida(disabled)", ""},
		{"a stranger", plain, files(rows.Users, "m\ngroup,member\nOps,zed\n"), "Ops: zed",
			"for 1 member, such as zed, the name is in no list of users"},
	})
}

func TestNamesakesAreNeverMerged(t *testing.T) {
	run(t, []example{
		{"a display name that two have", plain, files(rows.TwoIdas, "m\nGroup,Name\nOps,Ida Berg\n"), "refused", "OU=Q"},
		{"the same as a member", plain, files(rows.TwoIdas, "m\nGroup,Member\nOps,Ida Berg\n"), "refused", "OU=Q"},
		{"but for a SID", plain, files(rows.TwoIdas, "m\nGroup,Name,SID\nOps,Ida Berg,S-1-5-21-4-4-4-1004\n"), "Ops: ida2", ""},
		{"two addresses", plain, files("m\nGroup,Name,Mail\nOps,Ida,a@lab.example\nOps,Ida,b@lab.example\n"), "Ops: Ida Ida", ""},
		{"two logins", plain, files("m\nGroup,Member,DisplayName\nOps,ida,Ida\nOps,ida2,Ida\nOps,jon,Jon\n"), "Ops: ida ida2 jon", ""},
		{"one enabled and one not", plain, files("m\nGroup,Name,Enabled\nOps,Ida,True\nDev,Ida,False\n"), "refused", "tells them apart"},
		{"two numbers", plain, files("m\nGroup,Name,EmployeeID\nOps,Ida,1\nOps,Ida,2\n"), "Ops: Ida Ida", ""},
		{"two domains", plain, files("m\nGroup,Domain,SamAccountName\nOps,A,ida\nOps,B,ida\n"), "Ops: ida ida", ""},
		{"two that fit one", plain, files("u\nName,Enabled\nIda,False\n", "m\nGroup,Name,UPN\nOps,Ida,a@lab.example\nDev,Ida,b@lab.example\n"),
			"refused", "fits both"},
		{"two rows that differ", plain, files("u\nName,Enabled,MemberOf\nIda,True,Ops\nIda,False,Dev\n"), "refused", "tells them apart"},
		{"groups", plain, files("m\nGroupName,GroupDN,User\nDBA,\"CN=DBA,OU=A,DC=lab\",ida\nDBA,\"CN=DBA,OU=B,DC=lab\",jon\n"),
			"DBA: ida; DBA: jon", ""},
		{"groups of Entra ID", plain, files("m\nGroupId,GroupName,User\n00000000-0000-0000-0000-00000000000a,DBA,ida\n" +
			"00000000-0000-0000-0000-00000000000b,DBA,jon\n"), "DBA: ida; DBA: jon", ""},
		{"a group with a person's name", plain, files(rows.Users, "m\nGroup,SamAccountName\nIda Berg,jon\n"), "Ida Berg: jon", ""},
	})
}

func TestWeakKeysMergeNobody(t *testing.T) {
	run(t, []example{
		{"a shared mailbox", plain, files("m\nGroup,Name,Email\nOps,Ida,i@lab.example\nOps,Ida (admin),i@lab.example\n"),
			"Ops: Ida Ida (admin)", ""},
		{"a name that is another's account", plain,
			files("u\nName,SamAccountName,Enabled\nMax,mm,True\nMaxine,max,False\n", "m\nGroup,Name\nOps,Max\n"), "Ops: mm", ""},
		{"no shared column", plain, files("u\nUserPrincipalName,Enabled\njon@lab.example,False\n", "m\nGroup,SamAccountName\nOps,jon\n"),
			"Ops: jon", "in no list of users"},
	})
}

func TestALostColumnBringsNobodyBack(t *testing.T) {
	var source rows.Source
	for _, step := range []struct{ content, want, said string }{
		{"Group,SamAccountName,Enabled\nOps,ida,True\nOps,kai,False\n", "Ops: ida kai(disabled)", ""},
		{"Group,SamAccountName\nOps,ida\nOps,kai\n", "Ops: ida kai(disabled)", "so it stays ended"},
		{"Group,SamAccountName,Enabled\nOps,ida,True\nOps,kai,\n", "Ops: ida kai(disabled)", "so it stays ended"},
		{"Group,SamAccountName,Enabled\nOps,ida,True\nOps,kai,True\n", "Ops: ida kai", ""},
	} {
		groups, said := source.Read("m\n" + step.content)
		expect.Equal(t, step.content, groups, step.want)
		expect.Text(t, said, step.said)
	}
}

func TestDomainUsersIsIncompleteWithoutPrimaryGroups(t *testing.T) {
	const groups = "g\nSamAccountName,SID,GroupCategory,member\nDomänen-Benutzer,S-1-5-21-4-4-4-513,Security,\nOps,,Security,ida\n"
	for users, want := range map[string]directory.Traits{rows.Users: directory.Incomplete, "u\nSamAccountName,primaryGroupID\nida,513\n": 0} {
		var source rows.Source
		source.Read(users, groups)
		expect.Equal(t, users, source.Last.Find("S-1-5-21-4-4-4-513").Traits, want)
	}
}

// The first release keyed these by name, since it passed over the columns with a prefix.
func TestAPrincipalKeepsTheKeyThatItIsStoredUnder(t *testing.T) {
	var source rows.Source
	source.Read("m\nGroupName,MemberName\nOps,Ida\n")
	for _, step := range []struct{ row, want string }{
		{"Ops,S-1-5-21-4-4-4-9,Ida,S-1-5-21-4-4-4-1", "[name:ida name:ops]"},
		{"Renamed,S-1-5-21-4-4-4-9,Ida,S-1-5-21-4-4-4-1", "[name:ida name:ops]"},
		{"Renamed,S-1-5-21-4-4-4-9,Ida,S-1-5-21-4-4-4-2", "[S-1-5-21-4-4-4-2 name:ops]"},
	} {
		source.Read("m\nGroupName,GroupSID,MemberName,MemberSID\n" + step.row)
		var ids []directory.ID
		for _, p := range source.Last.Principals() {
			ids = append(ids, p.ID)
		}
		expect.Equal(t, step.row, fmt.Sprint(ids), step.want)
	}
}
