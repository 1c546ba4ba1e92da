package ldap

import (
	"fmt"
	"testing"

	"permsync/internal/library/trail"
)

// No server here has this attribute, so the fragment is made up, after the published field names.
func TestTheStampOfAMember(t *testing.T) {
	const fragment = "<DS_REPL_VALUE_META_DATA><pszAttributeName>member</pszAttributeName><pszObjectDn>CN=R & D,DC=corp</pszObjectDn>" +
		"<ftimeCreated>2020-01-01T00:00:00Z</ftimeCreated><ftimeDeleted>%s</ftimeDeleted>" +
		"<ftimeLastOriginatingChange>2026-03-03T02:14:00Z</ftimeLastOriginatingChange></DS_REPL_VALUE_META_DATA>\x00"
	for deleted, want := range map[string]trail.Action{"1601-01-01T00:00:00Z": trail.Joined, "2026-03-03T02:14:00Z": trail.Left} {
		event, isOfAMember := linkStamp("g", fmt.Sprintf(fragment, deleted))
		if !isOfAMember || event.Action != want || event.At.Year() != 2026 || event.Subject != trail.ByDN("cn=r & d,dc=corp") {
			t.Errorf("%+v", event)
		}
	}
}
