package control_test

import (
	"encoding/base64"
	"regexp"
	"slices"
	"strings"
	"testing"

	"permsync/directory"
	"permsync/internal/library/control"
	"permsync/internal/madeup/ldif"
	"permsync/testenv/must"
	"permsync/testenv/needs"
)

const ann, owner directory.SID = "S-1-5-21-1-2-3-1101", "S-1-5-21-1-2-3-1102"

func TestWhatADescriptorAllows(t *testing.T) {
	owns := control.Entry{Trustee: directory.ID(owner), Powers: control.Own}
	may := func(who directory.SID, powers control.Powers) control.Entry {
		return control.Entry{Trustee: directory.ID(who), Powers: powers}
	}
	for name, test := range map[string]struct {
		entries []ldif.ACE
		want    control.List
	}{
		"an empty list":   {nil, control.List{owns}},
		"a manager":       {[]ldif.ACE{ldif.ManagesMembers(ann)}, control.List{owns, may(ann, control.AddAnyone)}},
		"inherit-only":    {[]ldif.ACE{{Who: ann, Mask: ldif.FullControl, InheritOnly: true}}, control.List{owns}},
		"extended rights": {[]ldif.ACE{{Who: ann, Mask: 0x100}}, control.List{owns}},
		"the group itself": {
			[]ldif.ACE{{Who: "S-1-5-10", Mask: ldif.WriteDACL}}, control.List{owns, may("S-1-5-21-1-2-3-9", control.RewriteList)},
		},
		"an owner who may only read": {[]ldif.ACE{{Who: "S-1-3-4", Mask: 0x10}, {Who: ann, Mask: ldif.WriteOwner}}, nil},
	} {
		got, err := control.ParseDescriptor(ldif.Descriptor(owner, test.entries...), "S-1-5-21-1-2-3-9")
		if err != nil || !slices.Equal(got, test.want) {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
}

// Each recorded descriptor has, in a comment, what the server answered when the account tried.
func TestRecordedDescriptors(t *testing.T) {
	text := strings.ReplaceAll(must.Read(t, needs.Recordings(t, "directories/data-2/samba/group-security-descriptors.ldif")), "\n ", "")
	account := directory.ID(regexp.MustCompile(`S-1-[\d-]+`).FindString(text))
	cases := regexp.MustCompile(`(?s)# ([^\n]*): add other: (\d+) add self: (\d+).*?Descriptor:: (\S+)`).FindAllStringSubmatch(text, -1)
	for _, c := range cases {
		raw, _ := base64.StdEncoding.DecodeString(c[4])
		list, err := control.ParseDescriptor(raw, "")
		var allowed, decided control.Powers
		for _, e := range list {
			if e.Trustee == account && !e.Deny {
				allowed |= e.Powers &^ decided
			}
			if e.Trustee == account {
				decided |= e.Powers
			}
		}
		if err != nil || allowed.ReachOthers() != (c[2] == "0") || (allowed != 0) != (c[3] == "0") {
			t.Errorf("%s: %b, %v", c[1], allowed, err)
		}
	}
	if len(cases) < 10 {
		t.Errorf("only %d descriptors", len(cases))
	}
}

func FuzzParseDescriptor(f *testing.F) {
	whole := ldif.Descriptor(owner, ldif.ManagesMembers(ann), ldif.ACE{Who: ann, Mask: ldif.FullControl, Deny: true})
	for length := range len(whole) + 1 {
		f.Add(whole[:length])
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		list, _ := control.ParseDescriptor(raw, ann)
		if again := list.Store().List(); !slices.Equal(again, list) {
			t.Errorf("%v is stored as %v", list, again)
		}
	})
}
