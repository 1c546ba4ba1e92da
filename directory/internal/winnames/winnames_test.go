package winnames_test

import (
	"testing"

	"permsync/directory"
	"permsync/directory/internal/winnames"
	"permsync/testenv/expect"
)

func TestGroupsAreKnownInEachLanguage(t *testing.T) {
	found := func(sid directory.SID, isFound bool) directory.SID {
		if !isFound {
			return ""
		}
		return sid
	}
	for name, want := range map[string]directory.SID{
		"Administrators": "S-1-5-32-544", "ADMINISTRATOREN": "S-1-5-32-544", "Пользователи": "S-1-5-32-545", "Jeder": "", "Developers": "",
	} {
		expect.Equal(t, name, found(winnames.Builtin(name)), want)
	}
	for member, want := range map[string]directory.SID{
		"Jeder": "S-1-1-0", `NT-AUTORITÄT\Authentifizierte Benutzer`: "S-1-5-11", `NT AUTHORITY\SYSTEM`: "S-1-5-18",
		// A person may be called so, unless Windows' own authority stands in front.
		"System": "", `CORP\Everyone`: "", `NT AUTHORITY\Users`: "",
	} {
		expect.Equal(t, member, found(winnames.Logon(member)), want)
	}
	expect.Equal(t, "built-in domains", []bool{winnames.IsBuiltinDomain("VORDEFINIERT"), winnames.IsBuiltinDomain("CORP")},
		[]bool{true, false})
}
