package dn_test

import (
	"testing"

	"permsync/internal/base/dn"
	"permsync/testenv/expect"
)

func TestSpellingsOfOneNameHaveOneKey(t *testing.T) {
	for key, spellings := range map[string][]string{
		"cn=ann,dc=corp":       {"CN=Ann,DC=Corp", "cn=Ann, dc=corp", "CN = Ann,DC=corp", `CN=\41nn,DC=corp`},
		`cn=lee\, ann,dc=corp`: {`CN=Lee\, Ann,DC=corp`, `CN=Lee\2C Ann,DC=corp`},
		"cn=ann+uid=7,dc=corp": {"UID=7+CN=Ann,DC=corp", "CN=Ann+UID=7,DC=corp"},
		`no name at all \`:     {`No name at all \`},
	} {
		for _, spelling := range spellings {
			expect.Equal(t, spelling, dn.Key(spelling), key)
		}
	}
	expect.Equal(t, "an accent, and its escape", dn.Key("CN=JÖRG,DC=corp"), dn.Key(`cn=J\C3\96rg,dc=corp`))
	expect.Equal(t, "what stood before", string(dn.AppendKey([]byte("dn:"), "CN=A, DC=B")), "dn:cn=a,dc=b")
}

func TestTheParts(t *testing.T) {
	for name, leaf := range map[string]string{"CN=Ann,DC=corp": "Ann", `CN=Lee\, Ann,DC=corp`: "Lee, Ann", "uid=7,o=x": "7", "ann": "ann"} {
		expect.Equal(t, name, dn.Leaf(name), leaf)
		expect.Equal(t, name+" is valid", dn.Valid(name), name != "ann")
	}
	expect.Equal(t, "the domain", dn.FirstDC("cn=ann,ou=x,dc=corp,dc=com"), "corp")
	expect.Equal(t, "no domain", dn.FirstDC("cn=ann,o=x"), "")
}
