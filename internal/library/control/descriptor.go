package control

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"slices"

	"permsync/directory"
)

// The parts of a descriptor are read here, since the library that could trusts their offsets and panics.

// The rights of an access mask that matter.
const (
	validatedWrite = 0x8
	writeProperty  = 0x20
	writeDACL      = 0x40000
	writeOwner     = 0x80000
	genericAll     = 0x10000000
	genericWrite   = 0x40000000
)

// The types of entry that allow or deny, and the flag of one that is only for an object's children.
const (
	allowed, denied, allowedObject, deniedObject = 0, 1, 5, 6
	inheritOnly                                  = 0x8
)

// What an entry can be limited to. The validated write "add self" has the GUID of member.
const (
	memberAttribute directory.ID = "bf9679c0-0de6-11d0-a285-00aa003049e2"
	membershipSet   directory.ID = "bc0ac240-79a9-11d0-9020-00c04fc2d4cf"
	groupClass      directory.ID = "bf967a9c-0de6-11d0-a285-00aa003049e2"
)

const (
	ownerRights   directory.ID = "S-1-3-4"
	principalSelf directory.ID = "S-1-5-10"
)

var errDamaged = errors.New("the security descriptor is damaged")

// ParseDescriptor reads the nTSecurityDescriptor of a group, and keeps what bears on its members.
func ParseDescriptor(raw []byte, group directory.SID) (List, error) {
	const headerSize, daclPresent = 20, 0x4
	if len(raw) < headerSize || raw[0] != 1 {
		return nil, errDamaged
	}
	flags, ownerAt, daclAt := binary.LittleEndian.Uint16(raw[2:]), binary.LittleEndian.Uint32(raw[4:]), binary.LittleEndian.Uint32(raw[16:])
	if flags&daclPresent == 0 || daclAt == 0 { // no list, unlike an empty one, allows everything
		return List{{Trustee: Everyone, Powers: AddAnyone | AddSelf}}, nil
	}
	entries, err := parseACL(from(raw, daclAt))
	if err != nil {
		return nil, err
	}
	var owner directory.ID
	if ownerAt != 0 {
		owner, err = parseSID(from(raw, ownerAt))
	}
	if err != nil {
		return nil, err
	}
	return entries.resolved(owner, directory.ID(group)), nil
}

// resolved puts the owner and the group in the place of their stand-ins, and drops what gives no power.
func (l List) resolved(owner, group directory.ID) (list List) {
	ownerIsLimited, owningHelps := false, false
	for _, e := range l {
		ownerIsLimited = ownerIsLimited || e.Trustee == ownerRights
		owningHelps = owningHelps || e.Trustee == ownerRights && !e.Deny && e.Powers&^TakeOwnership != 0
	}
	if !ownerIsLimited && owner != "" {
		list = List{{Trustee: owner, Powers: Own}}
	}
	for _, e := range l {
		switch e.Trustee {
		case ownerRights:
			e.Trustee = owner
		case principalSelf:
			e.Trustee = group
		}
		if ownerIsLimited && !owningHelps {
			e.Powers &^= TakeOwnership
		}
		if e.Powers != 0 && e.Trustee != "" {
			list = append(list, e)
		}
	}
	return list
}

// from gives nothing for an offset past the end.
func from(raw []byte, offset uint32) []byte { return raw[min(uint64(offset), uint64(len(raw))):] }

func parseACL(raw []byte) (list List, err error) {
	const headerSize, leastEntry = 8, 8
	if len(raw) < headerSize {
		return nil, errDamaged
	}
	rest := raw[headerSize:]
	for range binary.LittleEndian.Uint16(raw[4:]) {
		if len(rest) < leastEntry {
			return nil, errDamaged
		}
		kind, flags, size := rest[0], rest[1], int(binary.LittleEndian.Uint16(rest[2:]))
		if size < leastEntry || size > len(rest) {
			return nil, errDamaged
		}
		if flags&inheritOnly == 0 && slices.Contains([]byte{allowed, denied, allowedObject, deniedObject}, kind) {
			entry, err := parseEntry(kind, rest[4:size])
			if err != nil {
				return nil, err
			}
			list = append(list, entry)
		}
		rest = rest[size:]
	}
	return list, nil
}

func parseEntry(kind byte, body []byte) (entry Entry, err error) {
	const hasObjectType, hasInheritedType, guidSize = 1, 2, 16
	mask, rest := binary.LittleEndian.Uint32(body), body[4:]
	var limit directory.ID
	if kind == allowedObject || kind == deniedObject {
		if len(rest) < 4 {
			return entry, errDamaged
		}
		present := binary.LittleEndian.Uint32(rest) & (hasObjectType | hasInheritedType)
		guids := guidSize * bits.OnesCount32(present)
		if len(rest) < 4+guids {
			return entry, errDamaged
		}
		if present&hasObjectType != 0 {
			limit, _ = directory.GUIDFromBytes(rest[4 : 4+guidSize]) // any sixteen bytes are one
		}
		rest = rest[4+guids:]
	}
	entry = Entry{Powers: powersOf(mask, limit), Deny: kind == denied || kind == deniedObject}
	entry.Trustee, err = parseSID(rest)
	return entry, err
}

func powersOf(mask uint32, limit directory.ID) (powers Powers) {
	if mask&genericAll != 0 {
		mask |= genericWrite | writeDACL | writeOwner
	}
	if mask&genericWrite != 0 {
		mask |= writeProperty | validatedWrite
	}
	whole := limit == "" || limit == groupClass
	if mask&writeProperty != 0 && (whole || limit == memberAttribute || limit == membershipSet) {
		powers |= AddAnyone
	}
	if mask&validatedWrite != 0 && (whole || limit == memberAttribute) {
		powers |= AddSelf
	}
	if mask&writeDACL != 0 && whole {
		powers |= RewriteList
	}
	if mask&writeOwner != 0 && whole {
		powers |= TakeOwnership
	}
	return powers
}

func parseSID(raw []byte) (directory.ID, error) {
	if len(raw) < 8 || len(raw) < 8+4*int(raw[1]) {
		return "", errDamaged
	}
	sid, err := directory.SIDFromBytes(raw[:8+4*int(raw[1])])
	return directory.ID(sid), err
}
