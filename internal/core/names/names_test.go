package names_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"permsync/directory"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
	"permsync/testenv/expect"
	"permsync/testenv/tiny"
)

const (
	annSID = "S-1-5-21-1-2-3-1001"
	oldSID = "S-1-5-21-9-9-9-500"
	guid   = "00112233-4455-6677-8899-aabbccddeeff"
)

func index(t *testing.T) *names.Index {
	const user, group = directory.User, directory.Group
	return names.NewIndex(state.Sources{
		"corp": tiny.Snapshot(t, []*directory.Principal{
			{
				ID: guid, Kind: user, Name: "ann", Domain: "CORP", UPN: "ann@example.com", DisplayName: "Ann Lee",
				DN: "CN=Ann,CN=accounts,DC=corp", SID: annSID, SIDHistory: []directory.SID{oldSID},
			},
			{ID: "bob", Kind: user, Name: "bob", Domain: "CORP", DisplayName: "ann"},
			{ID: "bob's own", Kind: group, Name: "bob", Members: []directory.ID{"bob"}},
			{ID: "old cai", Kind: user, Name: "cai", Status: directory.Deleted},
			{ID: "cai", Kind: user, Name: "cai"},
			{ID: "jorg", Kind: user, Name: "Jörg"},
			{ID: "contact", Kind: directory.Contact, Name: "dora"},
			{ID: "ops", Kind: group, Name: "Ops", DN: "CN=Ops,DC=corp"},
		}...),
		"cloud": tiny.Snapshot(t, []*directory.Principal{
			{ID: "copy", Kind: user, Name: "ann", UPN: "ann@example.com", SyncedFrom: annSID},
			{ID: "ops", Kind: group, Name: "Ops"},
		}...),
		"host": tiny.Snapshot(t, []*directory.Principal{
			{ID: "admins", Kind: group, Name: "Administratoren", SID: "S-1-5-32-544"},
			{ID: "stand-in", Kind: user, Name: "bob", Domain: "CORP", Traits: directory.StandIn},
			{ID: "migrated", Kind: user, Name: "lee", SID: oldSID, Status: directory.Deleted},
		}...),
	})
}

func TestWhatANameFits(t *testing.T) {
	x := index(t)
	for want, spellings := range map[string][]string{
		"[corp:" + guid + "]": {
			"ann", "CORP: ANN", `corp\ann`, "Ann@Example.com", "ann lee", annSID, "corp:" + oldSID, "{" + strings.ToUpper(guid) + "}",
			"cn=ann, cn=accounts, dc=corp", "cn=ann,cn=compat,dc=corp",
		},
		"[cloud:copy]":         {"cloud:ann", "cloud:" + annSID},
		"[corp:bob]":           {"BOB", `CORP\bob`},
		"[corp:cai]":           {"Cai"},
		"[corp:jorg]":          {"JO\u0308RG"},
		"[host:admins]":        {"Administrators", `BUILTIN\Administrators`, `host\Administratoren`},
		"[cloud:ops corp:ops]": {"Ops"},
		"[]":                   {"dora", "host:ann", `OTHER\ann`, ""},
	} {
		for _, spelling := range spellings {
			expect.Equal(t, spelling, fmt.Sprint(x.Matching(spelling)), want)
		}
	}
}

func TestHowOneSourceFindsAnothersPrincipal(t *testing.T) {
	x, ann := index(t), state.Ref{Source: "corp", ID: guid}
	for sid, want := range map[directory.SID]names.SIDMatch{annSID: names.ByObjectSID, oldSID: names.ByHistory} {
		found, how := x.BySID(sid)
		expect.Equal(t, string(sid), fmt.Sprint(found, how), fmt.Sprint(ann, want))
	}
	expect.Equal(t, "the bearers of the old SID", fmt.Sprint(x.Bearers(oldSID)), "[corp:"+guid+" host:migrated]")
	expect.Equal(t, "by DN", fmt.Sprint(x.ByDN("cn=ops,dc=corp")), "[corp:ops]")
	for name, want := range map[string]string{`corp\BOB`: "corp:bob true", `corp\zed`: ": true", `other\bob`: ": false"} {
		domain, account, _ := strings.Cut(name, `\`)
		expect.Equal(t, name, fmt.Sprint(x.InDomain(domain, account)), want)
	}
	expect.Equal(t, "her own name", x.StillCalled(ann, `corp:CORP\Ann`), true)
	expect.Equal(t, "another name", x.StillCalled(ann, "corp:anne"), false)
}

func TestABadNameSaysWhatToDo(t *testing.T) {
	x := index(t)
	for text, want := range map[string]string{
		"hq:ann": "the sources are: cloud, corp, host", "corp:anne": `did you mean "corp:ann"?`,
		"Reeders": `did you mean "Readers"?`, "corp:Reeders": "check the spelling",
	} {
		err := x.Unknown(text, slices.Values([]string{"Readers"}))
		expect.Error(t, text, err, want)
		expect.Equal(t, text+" is no name, and so a bad one", errors.Is(err, names.ErrNoSuch) && errors.Is(err, names.ErrBad), true)
	}
	err := x.Ambiguous("Ops", x.Matching("Ops"), []string{"Web/Ops"})
	expect.Error(t, "Ops", err, "use one of: Web/Ops; cloud:Ops (the group cloud:ops); corp:Ops (the group corp:CN=Ops,DC=corp or corp:ops)")
	expect.Equal(t, "an ambiguous name is bad, but it is a name", errors.Is(err, names.ErrBad) && !errors.Is(err, names.ErrNoSuch), true)
}
