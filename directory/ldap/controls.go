package ldap

import (
	"context"

	"github.com/go-ldap/ldap/v3"

	"permsync/directory"
	"permsync/internal/library/control"
)

// ReadControls reads the security descriptors of some groups.
func (s *source) ReadControls(ctx context.Context, groups []*directory.Principal) (control.Reading, error) {
	var ids []directory.ID
	sids := map[directory.ID]directory.SID{}
	for _, group := range groups {
		ids = append(ids, group.ID)
		sids[group.ID] = group.SID
	}

	reading := control.Reading{Groups: map[directory.ID]control.Group{}}
	err := s.visit(ctx, func(r *reader) error {
		// Asking for the audit list too would need a privilege, and the whole would be left out in silence.
		const ownerGroupAndDACL = 7
		r.always = []ldap.Control{&ldap.ControlMicrosoftSDFlags{ControlValue: ownerGroupAndDACL}}
		return r.eachByGUID(ids, []string{"nTSecurityDescriptor"}, func(id directory.ID, entry *ldap.Entry) error {
			list, err := control.ParseDescriptor(entry.GetEqualFoldRawAttributeValue("nTSecurityDescriptor"), sids[id])
			if err == nil { // the caller says which groups are missing
				reading.Groups[id] = control.Group{List: list}
			}
			return nil
		})
	})
	return reading, err
}
