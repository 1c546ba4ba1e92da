package directory_test

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"permsync/directory"
	"permsync/testenv/expect"
	"permsync/testenv/must"
)

func TestBinaryForms(t *testing.T) {
	raw, _ := hex.DecodeString("01020000000000052000000020020000")
	if sid, err := directory.SIDFromBytes(raw); sid != "S-1-5-32-544" || err != nil {
		t.Errorf("SID = %q, %v", sid, err)
	}
	if _, err := directory.SIDFromBytes(raw[:15]); err == nil {
		t.Error("a short SID was accepted")
	}
	raw, _ = hex.DecodeString("33221100554477668899aabbccddeeff")
	if id, err := directory.GUIDFromBytes(raw); id != "00112233-4455-6677-8899-aabbccddeeff" || err != nil {
		t.Errorf("GUID = %q, %v", id, err)
	}
	// The same bytes, as four little-endian numbers.
	if id, ok := directory.SID("S-1-12-1-1122867-1719092309-3148519816-4293844428").EntraID(); id != "00112233-4455-6677-8899-aabbccddeeff" ||
		!ok {
		t.Errorf("Entra id = %q", id)
	}
}

func TestTwoPrincipalsCannotShareAnID(t *testing.T) {
	if _, err := directory.NewSnapshot([]*directory.Principal{{ID: "a"}, {ID: "b"}, {ID: "a"}}); err == nil {
		t.Fatal("no error")
	}
}

func TestTextForms(t *testing.T) {
	const guid = "00112233-4455-6677-8899-aabbccddeeff"
	for text, want := range map[string]directory.ID{"{" + strings.ToUpper(guid) + "}": guid, strings.ReplaceAll(guid, "-", ""): "", "x": ""} {
		got, _ := directory.ParseGUID(text)
		expect.Equal(t, text, got, want)
	}
	for text, want := range map[string]directory.SID{"s-1-05-032": "S-1-5-32", "S-1-0x10-1": "S-1-16-1", "S-2-5": "", "S-1-5-4294967296": ""} {
		got, _ := directory.ParseSID(text)
		expect.Equal(t, text, got, want)
	}
}

func TestWhatASIDMeans(t *testing.T) {
	type meaning struct {
		name                 string
		isGlobal, isEveryone bool
	}
	for sid, want := range map[directory.SID]meaning{
		"S-1-5-21-1-2-3-500": {isGlobal: true}, "S-1-12-1-1-2-3-4": {isGlobal: true},
		"S-1-5-32-544": {name: "Administrators"}, "S-1-5-11": {name: "Authenticated Users", isEveryone: true},
	} {
		expect.Equal(t, string(sid), meaning{sid.WellKnownName(), sid.IsGlobal(), sid.MeansEveryone()}, want)
	}
	expect.Equal(t, "a sibling", directory.SID("S-1-5-21-1-2-3-500").Sibling(513), "S-1-5-21-1-2-3-513")
	system, _ := directory.LogonSID("SYSTEM")
	expect.Equal(t, "a logon group", system, "S-1-5-18")
}

func TestTheWorstStatusIsTheOneNamed(t *testing.T) {
	for status, want := range map[directory.Status]string{
		0: "active", directory.Expired: "expired", directory.Expired | directory.Disabled: "disabled",
		directory.Disabled | directory.Deleted: "deleted", directory.Distribution: "distribution",
	} {
		expect.Equal(t, want, status.String(), want)
	}
	for kind, want := range map[directory.Kind]string{
		directory.User: "user true", directory.Service: "service true", directory.Group: "group false", directory.Contact: "contact false",
	} {
		expect.Equal(t, "a kind, and whether it signs in", fmt.Sprintf("%s %t", kind, kind.IsAccount()), want)
	}
}

func idsIn(s *directory.Snapshot) (ids []directory.ID) {
	for _, p := range s.Principals() {
		ids = append(ids, p.ID)
	}
	return ids
}

func TestASnapshotIsSortedAndNeverChanges(t *testing.T) {
	group := &directory.Principal{ID: "g", Kind: directory.Group, Members: []directory.ID{"b", "S-1-1-0", "a", "b"}}
	first := must.Have(directory.NewSnapshot([]*directory.Principal{group, {ID: "b"}, {ID: "a"}}))(t)
	expect.Equal(t, "the members", group.Members, []directory.ID{"S-1-1-0", "a", "b"})
	expect.Equal(t, "a is a member", group.HasMember("a"), true)
	expect.Equal(t, "the group that a member implies", first.Find("S-1-1-0").Name, "Everyone")

	second := first.With(map[directory.ID]*directory.Principal{"a": nil, "b": {ID: "b", Name: "new"}, "c": {ID: "c"}, "never": nil})
	expect.Equal(t, "after the edits", idsIn(second), []directory.ID{"S-1-1-0", "b", "c", "g"})
	expect.Equal(t, "the edited one", second.Find("b").Name, "new")
	expect.Equal(t, "before them", idsIn(first), []directory.ID{"S-1-1-0", "a", "b", "g"})

	_, err := directory.NewSnapshot([]*directory.Principal{{Kind: directory.User, Name: "ann"}})
	expect.Error(t, "no id", err, `user "ann" has no id`)
}

func FuzzSID(f *testing.F) {
	for _, seed := range []string{
		"S-1-5-32-544", "s-1-0x0000000000ff-01", "S-1-5-", "S-1-5-4294967296",
		"\x01\x01\x00\x00\x00\x00\x00\x05\x0b\x00\x00\x00", "",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		fromText, _ := directory.ParseSID(input)
		fromBytes, _ := directory.SIDFromBytes([]byte(input))
		for _, sid := range []directory.SID{fromText, fromBytes} {
			if again, err := directory.ParseSID(string(sid)); sid != "" && (err != nil || again != sid) {
				t.Fatalf("%q gave %q, which is not canonical: %q, %v", input, sid, again, err)
			}
		}
	})
}
