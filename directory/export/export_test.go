package export_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"permsync/directory"
	"permsync/directory/export"
	"permsync/directory/testenv/rows"
	"permsync/testenv/needs"
)

// All the exports in this file are made up.

func readPaths(t testing.TB, paths ...string) (directory.Reading, error) {
	source, err := export.New(export.Config{Paths: paths})
	if err != nil {
		t.Fatal(err)
	}
	return source.Read(t.Context(), directory.Request{})
}

func read(t testing.TB, contents ...string) (directory.Reading, error) {
	var paths []string
	for i, content := range contents {
		paths = append(paths, filepath.Join(t.TempDir(), fmt.Sprint("export", i)))
		if err := os.WriteFile(paths[i], []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return readPaths(t, paths...)
}

const dashes = "-------------------------------------------------------------------------------\n"

var formats = map[string]struct {
	files []string
	want  string
}{
	"ldifde": {[]string{`
dn: CN=Devs,DC=corp
changetype: add
objectClass: top
objectClass: group
member: 
 CN=Zoë,DC=corp
member:: Q049RG9lXCwgSm8sREM9Y29ycA==
objectGUID:: AAAAAAAAAAAAAAAAAAAAAQ==

dn: CN=Zoë,DC=corp
changetype: add
objectClass: user
jpegPhoto:< file:///never/opened

dn: CN=Doe\, Jo,DC=co
 rp
changetype: add
objectClass: user
sAMAccountName: jo
userAccountControl: 514
`}, "Devs: Zoë jo(disabled)"},
	"ldapsearch": {[]string{`# extended LDIF
# a comment that
 goes on

dn: cn=Devs,dc=corp
objectClass: group
member;range=0-0: cn=Zoë,dc=corp
member;range=1-*: cn=Elsewhere,dc=other

# search reference
ref: ldap://corp/CN=Configuration,DC=corp

dn: cn=Zoë,dc=corp
objectClass: user

search: 2
result: 0 Success
`}, "Devs: ?dn:cn=elsewhere,dc=other Zoë"},
	"csvde": {[]string{`DN,objectClass,member,objectSid,sAMAccountName,userAccountControl,groupType,primaryGroupID
"CN=Devs,DC=corp",group,"CN=Doe\\, Jo,DC=corp;X'434e3d5a6fc3ab2c44433d636f7270'",,Devs,,-2147483646,
"CN=Users,DC=corp",group,,X'01020000000000051500000001020000',Users,,2,
"CN=Doe\\, Jo,DC=corp",user,,X'01020000000000051500000002030000',jo,514,,513
X'434e3d5a6fc3ab2c44433d636f7270',user,,,Zoë,512,,
`}, "Devs: Zoë jo(disabled); Users(distribution): jo(disabled)"},
	"Export-Csv of users and groups": {[]string{`#TYPE Selected.Microsoft.ActiveDirectory.Management.ADUser
"DistinguishedName";"Enabled";"SamAccountName";"ObjectGUID"
"CN=Z,DC=corp";"True";"Zoë";"00000000-0000-0000-0000-000000000001"
"CN=J,DC=corp";"False";"jo";"00000000-0000-0000-0000-000000000002"
`, `"DistinguishedName","GroupCategory","Name","Members"
"CN=Devs,DC=corp","Security","Devs","CN=Z,DC=corp;CN=J,DC=corp"
`}, "Devs: Zoë jo(disabled)"},
	"Export-Csv of Get-ADGroupMember": {[]string{`"Group","distinguishedName","name","objectClass","SamAccountName","SID"
"Devs","CN=Z,DC=corp","Z","user","Zoë","S-1-5-21-1-1-1-1001"
"Devs","CN=Inner,DC=corp","Inner","group","Inner","S-1-5-21-1-1-1-1002"
"Inner","CN=Z,DC=corp","Z","user","Zoë","S-1-5-21-1-1-1-1001"
`}, "Devs: Inner Zoë; Inner: Zoë"},
	"csvde with a site's own classes": {[]string{`DN,objectClass,member,sAMAccountName,groupType,AccountExpirationDate
"OU=Staff,DC=corp",organizationalUnit,,,,
"CN=Devs,DC=corp",corpTeam,"CN=Z,DC=corp;OU=Staff,DC=corp",Devs,-2147483646,
"CN=Z,DC=corp",corpPerson,,Zoë,,2031/03/04 0:00:00
`}, "Devs: ?dn:ou=staff,dc=corp Zoë"},
	"Export-Csv with MemberOf": {[]string{`"SamAccountName","MemberOf"
"Zoë","CN=Devs,DC=corp;CN=Ops,DC=corp"
`}, "Devs: Zoë; Ops: Zoë"},
	"Export-Csv of Get-LocalGroupMember": {[]string{`"Group","Name","SID","PrincipalSource","ObjectClass"
"Ops","HOST\Zoë","S-1-5-21-2-2-2-1001","Local","Benutzer"
"Ops","CORP\Admins","S-1-5-21-1-1-1-512","ActiveDirectory","Gruppe"
`}, "Admins: ; Ops: Admins Zoë"},
	"group,member": {
		[]string{"sep=;\nGroup Name;Member\nDevs;Zoë\n;\nDEVS; inner \nInner;ZOË\nEmpty;\n"},
		"Devs: Inner Zoë; Empty: ; Inner: Zoë",
	},
	"pasted from a web page": {[]string{"group,member\nDevs,Inner\u00a0Team\nInner Team,jo\n"}, "Devs: Inner Team; Inner Team: jo"},
	"net localgroup in German": {[]string{"\nAliasname      Administratoren\nBeschreibung   Haben Vollzugriff.\n\nMitglieder\n\n" + dashes +
		"Administrator\nCORP\\Domain Admins\nDer Befehl wurde erfolgreich ausgefuehrt.\n\n" +
		"Aliasname      Leer\nBeschreibung\n\nMitglieder\n\n" + dashes +
		"NT AUTHORITY\\Authenticated Users\nDer Befehl wurde erfolgreich ausgefuehrt.\n"},
		"Administratoren: Administrator Domain Admins; Authenticated Users: ; Leer: Authenticated Users"},
}

func TestFormatsInEveryEncoding(t *testing.T) {
	encodings := map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "BOM": unicode.UTF8BOM, "1252": charmap.Windows1252,
		"UTF-16": unicode.UTF16(
			unicode.LittleEndian,
			unicode.UseBOM,
		), "UTF-16BE without BOM": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	}
	for name, format := range formats {
		for encodingName, saved := range encodings {
			for _, lineEnd := range []string{"\n", "\r\n", "\r\r\n"} {
				var files []string
				for _, file := range format.files {
					text, _ := saved.NewEncoder().String(strings.ReplaceAll(file, "\n", lineEnd))
					files = append(files, text)
				}
				if reading, err := read(t, files...); err != nil || rows.Outline(reading.Snapshot) != format.want {
					t.Errorf("%s, %s, %q: %q, %v", name, encodingName, lineEnd, rows.Outline(reading.Snapshot), err)
				}
			}
		}
	}
}

var refusals = map[string]string{
	"dn: CN=G,DC=c\nobjectClass: group\nmember;range=0-1499: CN=A,DC=c\n":                   "range is unfinished",
	"dn: CN=A,DC=c\nobjectClass: user\n\nsearch: 2\nresult: 4 Size limit exceeded\n":        ":5: the search failed",
	"dn: CN=A,DC=c\nobjectClass: user\n\nSize limit exceeded (4)\n":                         ":4: the search failed",
	"# extended LDIF\n\ndn: CN=A,DC=c\nobjectClass: user\n":                                 "cut short",
	"dn: CN=A,DC=c\nobjectClass: user\n\n# pagedresults: cookie=MQA=\n":                     "cut short",
	"dn: CN=G,DC=c\nmember:< file:///etc/hostname\n":                                        ":2: member points at a URL",
	"dn: CN=G,DC=c\nchangetype: modify\n":                                                   ":2: changetype modify",
	"dn: CN=G,DC=c\nobjectClass: group\n\nmember: CN=A,DC=c\n":                              ":4: member belongs to no entry",
	"dn: CN=G,DC=c\nobjectGUID:: AAAAA\n":                                                   ":2: objectguid is not valid base64",
	"DN,Members\n\"CN=G\",Microsoft.ActiveDirectory.Management.ADPropertyValueCollection\n": ":2: the Members column holds the type name",
	"group,member\nG,System.Object[]\n":                                                     ":2: the member column holds the type name",
	"DN,objectClass,member;range=0-1499\nCN=G,group,CN=A\n":                                 "range is unfinished",
	"\"ClassId2e4f51ef21dd47e99d3c952918aff9cd\",\"pageHeaderEntry\"\n":                     "Format-Table",
	"group,member\nG,Zoë\nG,Ren\xe9\n":                                                      "line 2 has UTF-8 and line 3 another",
	"group,member\nG,Zoë Ren\xe9\n":                                                         "line 2 is UTF-8 but for a stray byte",
	"group,member\nG,a\nG\n":                                                                ":3: this row has 1 cells",
	"group,member\nG,\"a\n":                                                                 "cut short",
	"group,member\n":                                                                        "no rows",
	"":                                                                                      "empty",
	"SamAccountName,AccountExpirationDate\njo,01/02/2027\n":                                 "could mean several days",
	"SamAccountName,accountExpires\njo,1.33E+17\n":                                          "spreadsheet",
	"Alias name     Ops\n\nMembers\n\n" + dashes + "ann\nbo":                                "cut short",
}

func TestAFileThatLostMembersIsRefusedWithTheCause(t *testing.T) {
	for content, want := range refusals {
		if _, err := read(t, content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want %q", content, err, want)
		}
	}
}

func TestPublishedSamples(t *testing.T) {
	folder := needs.Recordings(t, "directories/data")
	for _, version := range []string{"xp", "2008", "2016", "11"} {
		prefix := folder + "/net-localgroup/windows-" + version
		reading, err := readPaths(t, prefix+"-list.txt", prefix+"-administrators.txt")
		if got := rows.Outline(reading.Snapshot); err != nil || !strings.Contains(got, "Administrators: Administrator ") ||
			!strings.Contains(got, "Guests: ;") {
			t.Errorf("Windows %s: %q, %v", version, got, err)
		}
	}
	// Example 5 has a blank line inside its entry, and 6 and 7 are change records.
	for name, want := range map[string]int{"1": 2, "2": 1, "3": 1, "4": 1, "5": -1, "3-as-printed-invalid": -1, "6": -1, "7": -1} {
		reading, err := readPaths(t, folder+"/ldif/rfc2849-example"+name+".ldif")
		if got := len(reading.Snapshot.Principals()); (err != nil) != (want < 0) || err == nil && got != want {
			t.Errorf("RFC 2849 example %s: %d people, %v", name, got, err)
		}
	}
}

func FuzzExport(f *testing.F) {
	for _, format := range formats {
		f.Add(format.files[0])
	}
	for content := range refusals {
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, content string) {
		reading, err := read(t, content)
		if err != nil {
			return
		}
		for _, p := range reading.Snapshot.Principals() {
			if p.ID == "" || !slices.IsSorted(p.Members) || slices.Contains(p.Members, "") {
				t.Fatalf("malformed: %+v", p)
			}
		}
	})
}
