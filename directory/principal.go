// Package directory defines what permsync reads from a directory: principals,
// snapshots of them, and the [Source] that supplies both.
package directory

import (
	"slices"
	"time"
)

// ID is a principal's key within one source. It is a lower-case GUID or a SID
// where the source has one, so that it survives renames.
type ID string

// Kind says what a principal is.
type Kind uint8

// The kinds of principal. The numbers are stored.
const (
	User Kind = 1
	// Service is a computer, a managed service account or a service principal.
	Service Kind = 2
	Group   Kind = 3
	// Contact can be listed in a group but cannot sign in.
	Contact Kind = 4
)

func (k Kind) String() string {
	switch k {
	case User:
		return "user"
	case Service:
		return "service"
	case Group:
		return "group"
	default:
		return "contact"
	}
}

// IsAccount reports whether the kind can sign in.
func (k Kind) IsAccount() bool { return k == User || k == Service }

// Status holds the reasons why a principal has, or passes on, no access.
// Zero means active.
type Status uint8

// The flags of a Status. The numbers are stored.
const (
	Disabled Status = 1 << iota
	// Expired is set by permsync from [Principal.Expires], never by a source.
	Expired
	// Deleted marks a principal that is gone but may yet be restored.
	Deleted
	Distribution
)

func (s Status) String() string {
	switch {
	case s&Deleted != 0:
		return "deleted"
	case s&Disabled != 0:
		return "disabled"
	case s&Expired != 0:
		return "expired"
	case s&Distribution != 0:
		return "distribution"
	default:
		return "active"
	}
}

// Traits are facts about a principal that deserve a warning or a label.
type Traits uint8

// The flags of Traits. The numbers are stored.
const (
	Guest Traits = 1 << iota
	// OpenToJoin marks a group that anyone can join without approval.
	OpenToJoin
	// Unreadable marks a group whose members could not be listed. It keeps
	// those last seen.
	Unreadable
	// StandIn marks a principal that this source only refers to. Where another
	// source holds it, by SID, by ID or as DOMAIN\name, that one counts instead.
	StandIn
	// Microsoft365 marks a group that gives access although it is no security group.
	Microsoft365
	// Incomplete marks a group that may have more members than the source can show.
	Incomplete
	// Dynamic marks a cloud group whose members come from a rule, and cannot be added by hand.
	Dynamic
	// Unconfirmed marks an account that is taken to be deleted only because a read, which may be partial, no longer has it.
	// permsync sets it, and a source does not.
	Unconfirmed
)

// Principal is an account or a group. Once in a [Snapshot] it must not change.
type Principal struct {
	ID     ID
	Kind   Kind
	Status Status
	Traits Traits

	// Name is the account name, and Domain what stands before it in DOMAIN\name.
	Name, Domain         string
	DisplayName, UPN, DN string

	SID        SID
	SIDHistory []SID
	// SyncedFrom is the SID of the on-premises original of a cloud copy.
	SyncedFrom SID

	// Expires is zero for never.
	Expires time.Time
	// PrimaryGroup lists this principal in its Members like any other group.
	PrimaryGroup ID
	// Members are IDs in the same snapshot or, for principals elsewhere, SIDs
	// or GUIDs. Anything else is reported as unresolved.
	Members []ID
}

// HasMember reports whether the group, which must come from a snapshot, lists
// the member directly.
func (p *Principal) HasMember(member ID) bool {
	_, found := slices.BinarySearch(p.Members, member)
	return found
}
