package export

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"unique"

	"permsync/directory"
	"permsync/internal/base/dn"
	"permsync/internal/library/control"
)

// descriptors holds each group's nTSecurityDescriptor as LDIF has it, by the key of its DN. Most are the same.
type descriptors map[string]unique.Handle[string]

// add takes only the binary form, which is in base64 after a second colon.
func (d descriptors) add(name string, value []byte) {
	if encoded, isBinary := bytes.CutPrefix(value, []byte(":")); isBinary {
		d[dn.Key(name)] = unique.Make(string(bytes.TrimSpace(encoded)))
	}
}

// ReadControls gives the descriptors that the last read has found.
func (s *source) ReadControls(_ context.Context, groups []*directory.Principal) (control.Reading, error) {
	found := s.lastDescriptors.Load()
	if found == nil || len(*found) == 0 {
		return control.Reading{}, errors.New("no group has an nTSecurityDescriptor in base64; export that too, as LDIF")
	}
	reading := control.Reading{Groups: map[directory.ID]control.Group{}}
	for _, group := range groups {
		encoded, isThere := (*found)[dn.Key(group.DN)]
		if !isThere {
			continue
		}
		raw, badText := base64.StdEncoding.DecodeString(encoded.Value())
		list, err := control.ParseDescriptor(raw, group.SID)
		if badText == nil && err == nil { // the caller says which groups are missing
			reading.Groups[group.ID] = control.Group{List: list}
		}
	}
	return reading, nil
}
