package audit_test

import (
	"strings"
	"testing"

	"permsync/testenv/site"
)

func TestGuestsAndEarlierSIDs(t *testing.T) {
	s := site.New(t, "sources: [{name: corp, type: file, paths: [corp.ldif]}, {name: other, type: file, paths: [other.ldif]}]")
	s.Write("other.ldif", `dn: CN=vendor,DC=other
objectClass: user
objectSid: S-1-5-21-7-8-9-1101
sAMAccountName: vendor
userPrincipalName: vendor_example.net#EXT#@example.com

dn: CN=moved,DC=other
objectClass: user
objectSid: S-1-5-21-7-8-9-1102
sAMAccountName: moved
sIDHistory: S-1-5-21-1-1-1-1500

dn: CN=Pushers,DC=other
objectClass: group
objectSid: S-1-5-21-7-8-9-1103
sAMAccountName: Pushers
member: CN=vendor,DC=other
member: CN=S-1-5-21-1-1-1-1500,CN=ForeignSecurityPrincipals,DC=other
`)
	audit := func(policy string) string {
		s.Write("policy.yaml", policy)
		return strings.Join(strings.Fields(s.Run(2, "audit")), " ")
	}
	harmless := audit(strings.Replace(site.Policy, `"corp:Staff"`, `"other:Pushers"`, 1))
	powerful := audit(strings.Replace(site.Policy, `"corp:Release"`, `"other:Pushers"`, 1))
	for text, want := range map[string][]string{
		harmless: {"guest-with-power passed", "power-by-sid-history passed"},
		powerful: {
			"The guest other:vendor has ForcePush on " + site.Branch, `other:vendor > other:Pushers > [Web]\Release Managers`,
			"other:moved is in other:Pushers, which gives sensitive permissions, by the earlier SID S-1-5-21-1-1-1-1500",
		},
	} {
		for _, part := range want {
			if !strings.Contains(text, part) {
				t.Errorf("%q is not in %s", part, text)
			}
		}
	}
}
