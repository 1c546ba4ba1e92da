package export_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"permsync/directory"
	"permsync/directory/export"
	"permsync/directory/testenv/rows"
)

// site is a source's files, which can be read again after an edit.
type site struct {
	export.Config
	t    *testing.T
	last directory.Reading
}

// newSite takes each file as its name, a line break and its content.
func newSite(t *testing.T, config export.Config, files ...string) *site {
	s := &site{Config: config, t: t}
	folder := t.TempDir()
	for _, file := range files {
		name, content, _ := strings.Cut(file, "\n")
		s.Paths = append(s.Paths, filepath.Join(folder, name))
		s.write(len(s.Paths)-1, content)
	}
	return s
}

func (s *site) write(file int, content string) {
	if err := os.WriteFile(s.Paths[file], []byte(content), 0o600); err != nil {
		s.t.Fatal(err)
	}
}

func (s *site) read() (directory.Reading, error) {
	source, err := export.New(s.Config)
	if err != nil {
		return directory.Reading{}, err
	}
	reading, err := source.Read(s.t.Context(), directory.Request{Previous: directory.Reading{Snapshot: s.last.Snapshot}})
	if err == nil {
		s.last = reading
	}
	return reading, err
}

// outcome gives the outline with the notes and warnings, or the error.
func (s *site) outcome() (groups, said string) {
	reading, err := s.read()
	if err != nil {
		return "refused", err.Error()
	}
	return rows.Outline(reading.Snapshot), strings.Join(slices.Concat(reading.Notes, reading.Warnings), "\n")
}

type fileCase struct {
	name   string
	config export.Config
	files  []string
	// groups is the outline, or "refused". said is a part of the notes and warnings, or of the error.
	groups, said string
}

func run(t *testing.T, cases []fileCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			reversed := slices.Clone(c.files)
			slices.Reverse(reversed)
			for _, files := range [][]string{c.files, reversed} {
				groups, said := newSite(t, c.config, files...).outcome()
				if groups != c.groups || !strings.Contains(said, c.said) {
					t.Fatalf("got  %s\nwant %s\nsaid %s\nwant %s", groups, c.groups, said, c.said)
				}
			}
		})
	}
}

func files(contents ...string) []string { return contents }

var plain export.Config

func TestJSON(t *testing.T) {
	run(t, []fileCase{
		{"one object", plain, files(`m` + "\n" + `{"Group": "Ops", "SamAccountName": "ida"}`), "Ops: ida", ""},
		{"one a line", plain, files("m\n" + `{"group":"Ops","member":"ida"}` + "\n" + `{"group":"Ops","member":"jon"}`), "Ops: ida jon", ""},
		{"lists of names", plain, files("m\n" + `[{"Name":"Ops","Members":["Roth, Jon","a;b"]},{"Name":"Dev","Members":[]}]`),
			"Dev: ; Ops: Roth, Jon a;b", ""},
		{"Windows PowerShell's wrappers", plain, files(rows.Users, "m\n"+`[{"Name":"Ops","GroupCategory":0,"SID":{"BinaryLength":28,`+
			`"Value":"S-1-5-21-4-4-4-9"},"Members":{"value":["S-1-5-21-4-4-4-1001"],"Count":1}}]`), "Ops(distribution): ida", ""},
		{"lists of objects", plain, files("m\n" + `[{"Name":"Ops","Members":[{"SamAccountName":"ida","Enabled":false},` +
			`{"Name":"Dev","objectClass":"group"}]},{"Name":"Dev","Members":{"SamAccountName":"jon"}}]`), "Dev: jon; Ops: Dev ida(disabled)", ""},
		{"a user's groups as objects", plain, files("m\n" + `[{"userPrincipalName":"a@lab.example","memberOf":[{"displayName":"Ops"}]}]`),
			"Ops: a@lab.example", ""},
		{"Graph's additional properties", plain, files("m\n" + `[{"Group":"Ops","AdditionalProperties":{"userPrincipalName":"a@lab.example"}}]`),
			"Ops: a@lab.example", ""},
		{"too little depth", plain, files("m\n" + `[{"Name":"Ops","Members":["@{Name=ida}"]}]`), "refused", "-Depth"},
		{"one page", plain, files("m\n" + `{"@odata.nextLink":"x","value":[{"group":"Ops","member":"ida"}]}`), "refused", "only one page"},
		{"cut short", plain, files("m\n[\n" + `{"group":"Ops","member":"ida"},` + "\n" + `{"group":"O`), "refused", "m:3: from here on"},
		{"cut between items", plain, files("m\n[\n" + `{"group":"Ops","member":"ida"}`), "refused", "not whole JSON"},
		{"empty", plain, files("m\n[]"), "refused", "empty"},
		{"nested without end", plain, files("m\n" + `[{"a":` + strings.Repeat("[", 100_000)), "refused", "not whole JSON"},
	})
}

func TestAnExportThatLosesItsMemberColumnFailsTheRead(t *testing.T) {
	s := newSite(t, plain, "g\nName,GroupCategory,Members\nOps,Security,ida\n", rows.Users)
	s.outcome()
	s.write(0, "Name,GroupCategory\nOps,Security\n")
	if groups, said := s.outcome(); groups != "refused" || !strings.Contains(said, "taken for a failed export") {
		t.Errorf("%s: %s", groups, said)
	}
}

// entries joins the attributes of each entry, which are separated by semicolons.
func entries(each ...string) []string {
	return files("d.ldif\n" + strings.ReplaceAll(strings.Join(each, "\n\n"), "; ", "\n") + "\n")
}

func TestWhatOnlyAWholeFileShows(t *testing.T) {
	const nested = "Ops: Web; Web: jon"
	const oneGroup = "Ops.csv\n#TYPE Microsoft.ActiveDirectory.Management.ADPrincipal\nname,SamAccountName\nIda,ida\n"
	const ops = "dn: cn=Ops,dc=lab; objectClass: groupOfNames; member: uid=ida,dc=lab"
	const person = "dn: uid=ida,dc=lab; objectClass: inetOrgPerson; uid: ida; "
	byFile := export.Config{Columns: map[string][]string{"group": {"$file"}}}
	run(t, []fileCase{
		{"an entry of LDIF", plain, files("u\ndn: cn=Kai Oh,dc=lab\nobjectClass: user\nsAMAccountName: kai\nuserAccountControl: 514\n",
			"m\nGroup,DisplayName\nOps,Kai Oh\n"), "Ops: kai(disabled)", "u: LDIF with 1 entry"},
		{"one group's members", plain, files(oneGroup), "", "add a Group column"},
		{"named after the group", byFile, files(rows.Users, oneGroup), "Ops: ida", "group Ops from the file's name"},
		{"no memberships", plain, files("u\nSamAccountName,Team\nida,Ops\n"), "", "no memberships at all, so no group gives anybody access; " +
			"no file has a member, MemberOf or group column; add one, or say in the source's columns which of these it is: Team"},
		{"a count", plain, files("m\nName,GroupCategory,Members\nOps,Security,12\n"), "Ops: ", "no memberships at all"},
		{"JSON, downwards", plain, files(`m` + "\n" + `[{"Name":"Ops","Members":[{"Name":"Web","Members":[{"Name":"jon"}]}]}]`), nested, ""},
		{"JSON, by name", plain, files(`m` + "\n" + `[{"Name":"Ops","Members":[{"Name":"Web","Members":["jon"]}]}]`), nested, ""},
		{"JSON, upwards", plain,
			files(`m` + "\n" + `[{"SamAccountName":"jon","MemberOf":[{"Name":"Web","MemberOf":[{"Name":"Ops"}]}]}]`), nested, ""},
		{"by Graph", plain, files("m\n" + `[{"displayName":"Ops","members":[{"id":"1"}],"members@odata.nextLink":"x"}]`),
			"refused", "only one page"},
		{"prompts", plain, entries("me@box:~$ ldapsearch -W; Enter LDAP Password: "+ops, person+"me@box:~$"), "Ops: ida", ""},
		{"the ipa command", plain, entries(dashes + "2 groups matched\n" + dashes + "  dn: cn=Ops,dc=lab"), "refused", "ipa command"},
	})
}
