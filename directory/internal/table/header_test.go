package table_test

import (
	"slices"
	"testing"

	"permsync/directory/testenv/rows"
)

func files(contents ...string) []string { return contents }

var plain rows.Source

type example rows.Case

func run(t *testing.T, examples []example) {
	for _, e := range examples {
		t.Run(e.Name, rows.Case(e).Run)
	}
}

func TestEachColumnGoesToWhomItDescribes(t *testing.T) {
	run(t, []example{
		{
			"the group's category",
			plain,
			files("m\nGroup,GroupCategory,SamAccountName\nOps,Security,ida\nOps,Security,News\nNews,Distribution,jon\n"),
			"News(distribution): jon; Ops: News(distribution) ida",
			"",
		},
		{"the member's category", plain, files("m\nGroup,Name,GroupCategory\nOps,ida,\nOps,News,Distribution\n"),
			"News(distribution): ; Ops: News(distribution) ida", ""},
		{"the group's DN", plain, files("m\nGroupName,DistinguishedName,SamAccountName\nOps,\"CN=Ops,DC=lab\",ida\n"), "Ops: ida", ""},
		{"the group's SID", plain, files("m\nGroupName,SID,Member\nOps,S-1-5-21-4-4-4-9,ida\nOps,S-1-5-21-4-4-4-9,jon\n"), "Ops: ida jon", ""},
		{"the group's account name", plain, files("m\nGroupName,SamAccountName,Members\nOperations,ops,ida;jon\n"), "ops: ida jon", ""},
		{"a group without a prefix", plain, files("m\nName,MemberName,MemberType\nOps,ida,user\nOps,Dev,group\n"), "Dev: ; Ops: Dev ida", ""},
		{"Name and User", plain, files("m\nName,User\nOps,ida\nOps,jon\n"), "Ops: ida jon", ""},
		{"a user's own names", plain, files("m\nSamAccountName,UserName,Groups\nida,Ida Berg,Ops\n"), "Ops: ida", ""},
		{"a nested group by its name", plain, files("m\nGroup,SamAccountName\nOps,Dev\nDev,ida\n"), "Dev: ida; Ops: Dev", ""},
		{"a nested group by another name", plain, files("m\nGroup,Name,SamAccountName,objectClass\nOps,Devs,gg-dev,group\nDevs,Ida,ida,user\n"),
			"Ops: gg-dev; gg-dev: ida", ""},
		{"an empty group", plain, files("m\nGroupName,GroupScope,SamAccountName\nOps,Global,ida\nDev,Global,\n"), "Dev: ; Ops: ida", ""},
		{"memberOf beside member", plain, files("u\nSamAccountName,MemberOf\nida,\"CN=Dev,DC=lab\"\n", "g\nDN,GroupCategory,member\n"+
			"\"CN=Ops,DC=lab\",Security,ida\n"), "Dev: ida; Ops: ida", ""},
		{
			"a status",
			plain,
			files("m\nGroup,User,Status\nOps,ida,Active\nOps,jon,Disabled\nOps,kai,On leave\n"),
			"Ops: ida jon(disabled) kai",
			"",
		},
		{"blocked", plain, files("m\nGroup,UPN,BlockCredential\nOps,a@lab.example,True\n"), "Ops: a@lab.example(disabled)", ""},
		{"French", plain, files("m\nGroupe;Membre\nOps;ida\n"), "Ops: ida", ""},
		{"no-break spaces", plain, files("m\nGroup\u00a0Name,member\nWeb\u00a0Ops\u00a0,ida\nWeb Ops,jon\n"), "Web Ops: ida jon", ""},
		{"the portal's downloads", plain, files(
			"u\nid,userPrincipalName,displayName,accountEnabled\n00000000-0000-0000-0000-000000000001,a@lab.example,A,False\n",
			"g\nid,displayName,groupType,securityEnabled\n00000000-0000-0000-0000-00000000000a,Team,Microsoft 365,False\n"+
				"00000000-0000-0000-0000-00000000000b,List,Distribution,False\n",
			"m\ngroup,member\nTeam,a@lab.example\nList,A\n"), "List(distribution): a@lab.example(disabled); Team: a@lab.example(disabled)", ""},
		{"Graph PowerShell", plain, files("m\nGroupDisplayName,Id,DisplayName,@odata.type\n" +
			"Ops,00000000-0000-0000-0000-00000000000a,Dev,#microsoft.graph.group\n"), "Dev: ; Ops: Dev", ""},
	})
}

func TestWhatCannotBeToldNamesTheSetting(t *testing.T) {
	columns := func(pairs ...string) rows.Source {
		config := rows.Source{Columns: map[string][]string{}}
		for pair := range slices.Chunk(pairs, 2) {
			config.Columns[pair[0]] = pair[1:]
		}
		return config
	}
	run(t, []example{
		{"unknown headers", plain, files("m\nTeam,Who\nOps,ida\n"), "refused", `m:1: the columns "Team", "Who" do not say`},
		{"half known", plain, files("m\nGroup,Who\nOps,ida\n"), "refused", "columns: {group"},
		{"set", columns("group", "team", "member", "Who"), files("m\nTeam,Who\nOps,ida\n"), "Ops: ida", "group from Team, member from Who"},
		{"set the other way round", columns("Team", "group", "Who", "member"), files("m\nTeam,Who\nOps,ida\n"), "Ops: ida", ""},
		{"swapped", columns("group", "member", "member", "group"), files("m\ngroup,member\nida,Ops\n"), "Ops: ida", ""},
		{"ignored", columns("ignore", "Enabled"), files("m\ngroup,user,Enabled\nOps,ida,x\n"), "Ops: ida", ""},
		{"misspelt", columns("enabled", "Aktv"), files("m\ngroup,member\nOps,ida\n"), "Ops: ida", "columns names Aktv, which no file has"},
		{"no such meaning", columns("team", "crew"), files("m\ngroup,member\nOps,ida\n"), "refused", `"team" is no meaning`},
		{"an empty state", plain, files("u\nUPN,AccountEnabled,Groups\na@lab.example,,Ops\n"), "Ops: a@lab.example", "AccountEnabled is empty"},
	})
}

func TestAVagueColumnHidesNoAccess(t *testing.T) {
	named := rows.Source{Columns: map[string][]string{"expires": {"ExpiryDate"}}}
	run(t, []example{
		{"beside Enabled", plain, files("m\nGroup,SamAccountName,Enabled,Status\nOps,ida,True,Inactive\n"), "Ops: ida", "not used: Status"},
		{"alone", plain, files("m\nGroup,SamAccountName,Status\nOps,ida,Terminated\n"), "Ops: ida(disabled)", ""},
		{"a password's date", plain, files("m\nGroup,SamAccountName,ExpiryDate\nOps,ida,2020-01-31\n"), "Ops: ida", "may be the password's"},
		{"named in the config", named, files("m\nGroup,SamAccountName,ExpiryDate\nOps,ida,2020-01-31\n"), "Ops: ida", "expiry from ExpiryDate"},
		{"files that disagree", plain, files(rows.Users, "m\nGroup,SamAccountName,Enabled\nOps,kai,True\n"),
			"Ops: kai(disabled)", "one row says enabled and another disabled"},
		{"a category", plain, files("m\nGroup,Category,Member\nOps,Distribution,ida\n"), "Ops(distribution): ida", ""},
		{"another category", plain, files("m\nGroup,Category,Member\nOps,Staff,ida\n"), "Ops: ida", "not used: Category"},
	})
}
