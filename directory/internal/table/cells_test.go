package table_test

import (
	"fmt"
	"strings"
	"testing"

	"permsync/directory/testenv/rows"
)

func TestListsInCells(t *testing.T) {
	var cases []example
	for _, separator := range []string{";", "; ", ",", ", ", "|", " | ", "\n", " ", "\t"} {
		cell := func(names ...string) string {
			return `"` + strings.ReplaceAll(strings.Join(names, separator), `"`, "") + `"`
		}
		name := fmt.Sprintf("%q between ", separator)
		cases = append(
			cases,
			example{
				name + "accounts",
				plain,
				files(rows.Users, "g\nGroup,Members\nOps,"+cell("ida", "jon")+"\n"),
				"Ops: ida jon",
				"Members is split at",
			},
			example{name + "UPNs", plain, files("g\nGroup,Members\nOps," + cell("a@lab.example", "b@lab.example") + "\n"),
				"Ops: a@lab.example b@lab.example", ""},
			example{name + "DNs", plain, files(rows.Users, "g\nName,member\nOps,"+cell(rows.Jon, rows.Ida)+"\n"), "Ops: ida jon", ""},
			example{
				name + "groups' DNs",
				plain,
				files("u\nuid,memberOf\nida," + cell("cn=a,o=lab", "cn=b,ou=x,o=lab") + "\n"),
				"a: ida; b: ida",
				"",
			},
		)
	}
	run(t, append(cases, []example{
		{"display names with commas", plain, files(rows.Users, "g\nGroup,Members\nOps,\"Roth, Jon, Ida Berg\"\n"), "Ops: ida jon", ""},
		{"one display name", plain, files(rows.Users, "g\nGroup,Members\nOps,\"Roth, Jon\"\n"), "Ops: jon", ""},
		{"one a row", plain, files("g\nGroup,Member\nOps,\"Roth, Jon\"\nOps,\"Oh, Kai\"\n"), "Ops: Oh, Kai Roth, Jon", ""},
		{"commas beside semicolons", plain, files("g\nGroup,Members\nOps,\"Roth, Jon;Oh, Kai\"\nDev,\"Oh, Kai\"\n"),
			"Dev: Oh, Kai; Ops: Oh, Kai Roth, Jon", ""},
		{"groups with commas", plain, files("u\nUser,Groups\nida,\"Web Ops, Dev\"\njon,Dev\nkai,\n"), "Dev: ida jon; Web Ops: ida", ""},
		{"a group with a comma", plain, files("u\nGroup,User\n\"Sales, EMEA\",ida\nSales,jon\n"), "Sales, EMEA: ida; Sales: jon", ""},
		{"a list under Group", plain, files("u\nSamAccountName,Group\nida,Ops;Dev\njon,Dev\n"), "Dev: ida jon; Ops: ida", ""},
		{
			"in doubt",
			plain,
			files("g\nGroup,Members\nOps,\"Roth, Jon\"\n"),
			"refused",
			`g:2: "Roth, Jon" in the column Members could be one name`,
		},
		{"words in doubt", plain, files("g\nGroup,Members\nOps,ida jon\n"), "refused", "list_separator"},
		{"set to commas", rows.Source{ListSeparator: "comma"}, files("g\nGroup,Members\nOps,\"Roth, Jon\"\n"), "Ops: Jon Roth", ""},
		{"set to none", rows.Source{ListSeparator: "none"}, files("g\nGroup,Members\nOps,\"Roth, Jon\"\n"), "Ops: Roth, Jon", ""},
		{"set to a word", rows.Source{ListSeparator: " and "}, files("g\nGroup,Members\nOps,ida and jon\n"), "Ops: ida jon", ""},
	}...))
}

func TestPlaceholdersNameNobody(t *testing.T) {
	run(t, []example{
		{"in a key", plain, files("m\nGroup,Member,UserPrincipalName\nOps,ida,N/A\nOps,jon,N/A\n"), "Ops: ida jon", `"N/A" count as empty`},
		{"in an account name", plain, files("m\nGroup,Name,SamAccountName\nOps,Ida,#N/A\nOps,Jon,#N/A\n"), "Ops: Ida Jon", ""},
		{"a zero for a number", plain, files("m\nGroup,Name,EmployeeID\nOps,Ida,0\nOps,Jon,0\n"), "Ops: Ida Jon", ""},
		{"for an empty group", plain, files("m\nGroup,Member\nOps,No Members\nWeb,ida\n"), "Ops: ; Web: ida", ""},
		{"a group called None", plain, files("m\nGroup,Member\nNone,ida\n"), "None: ida", ""},
		{"an error", plain, files("m\nName,Members\nOps,Error: The size limit was exceeded\n"), "refused",
			"m:2: the Members cell holds an error"},
		{"a second header", plain, files("m\nGroup,Member\nOps,ida\nMember,Group\njon,Ops\n"), "refused", "m:3: this is the header again"},
		{"braces", plain, files("m\nName,Members\nOps,\"{ida, jon}\"\n"), "Ops: ida jon", ""},
		{"ADSI's paths", plain, files(rows.Users, "m\nGroup,Member\nOps,WinNT://LAB/ida\n"), "Ops: ida", ""},
		{"no member", plain, files("m\nGroup,User,IsMember\nOps,ida,True\nOps,jon,False\n"), "Ops: ida", ""},
	})
}

func TestNestingIsFollowedOrSaidToBeUnknown(t *testing.T) {
	byFile := rows.Source{Columns: map[string][]string{"group": {"$file"}}}
	const nested = "Ops: Web; Web: jon"
	run(t, []example{
		{"a second list", plain, files("m\nGroup,Members,NestedGroups\nOps,,Web\nWeb,jon,\n"), nested, ""},
		{"Groups beside Users", plain, files("m\nGroup,Users,Groups\nOps,,Web\nWeb,jon,\n"), "refused", "under members or memberof"},
		{"ParentGroup", plain, files("m\nParentGroup,Group,Member\nOps,Web,jon\n"), "Web: jon", "that nesting is not followed"},
		{"no rows of its own", plain, files("m\nGroup,Name,objectClass\nOps,Web,group\n"), "Ops: Web; Web: ", "they are not known"},
		{"members with their state", byFile, files("Ops.csv\nName,objectClass\nWeb,group\n", "Web.csv\nSamAccountName,Enabled\njon,True\n"),
			nested, ""},
		{"groups joined by spaces", plain, files("g\nName,GroupScope\nOps,Global\nWeb,Global\n", "u\nSamAccountName,Groups\nida,Ops Web\n"),
			"Ops: ida; Web: ida", ""},
		{"perhaps joined by spaces", plain, files("u\nSamAccountName,Groups\nida,Ops Web\njon,Ops\n"),
			"Ops Web: ida; Ops: jon", "set list_separator to space"},
	})
}

func TestAListThatIsCutShortIsNotTakenForWhole(t *testing.T) {
	full := strings.Repeat("user0001;", 3641)[:32_767]
	run(t, []example{
		{"by Excel", plain, files("m\nName,Members\nOps," + full + "\n"), "refused", "as long as Excel allows"},
		{"by PowerShell", plain, files("m\nName,Members\nOps,\"{ida, jon...}\"\n"), "refused", "ends in dots"},
		{"against its count", plain, files("m\nName,MemberCount,Members\nOps,5,ida;jon\n"), "Ops: ida jon", "fewer members than its MemberCount"},
	})
}
