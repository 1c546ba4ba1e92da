package state

import (
	"cmp"
	"slices"

	"permsync/directory"
)

// Facet is the part of the state that a change is to. The numbers are stored.
type Facet uint8

// The facets. Changes to different facets are independent, so any subset of a
// diff can be applied, in any order.
const (
	// ExistenceFacet creates or deletes a principal, with its members.
	ExistenceFacet Facet = 1
	StatusFacet    Facet = 2
	// LinksFacet is what other sources know a principal by: its kind and SIDs.
	LinksFacet Facet = 3
	// DetailsFacet is the rest: names, traits and the date of expiry.
	DetailsFacet Facet = 4
	MemberFacet  Facet = 5
	RuleFacet    Facet = 6
)

// Key identifies the fact that a change is to.
type Key struct {
	Facet      Facet
	Source     string
	ID, Member directory.ID
	Rule       RuleKey
}

// Change takes one fact from one value to another. Nil means absent.
type Change struct {
	Key
	Was, Is         *directory.Principal
	WasRule, IsRule Rule
	// Added tells the direction of a MemberFacet change.
	Added bool
}

// PrincipalChange gives a change to one facet of a principal.
func PrincipalChange(facet Facet, ref Ref, was, is *directory.Principal) Change {
	return Change{Key: Key{Facet: facet, Source: ref.Source, ID: ref.ID}, Was: was, Is: is}
}

// MemberJoins gives the change that adds a member to a directory group.
func MemberJoins(group Ref, member directory.ID) Change {
	return Change{Key: Key{Facet: MemberFacet, Source: group.Source, ID: group.ID, Member: member}, Added: true}
}

// MemberLeaves gives the change that takes a member out of a directory group.
func MemberLeaves(group Ref, member directory.ID) Change {
	return Change{Key: Key{Facet: MemberFacet, Source: group.Source, ID: group.ID, Member: member}}
}

// RuleChange gives the change that adds, edits or removes a rule.
func RuleChange(key RuleKey, was, is Rule) Change {
	return Change{Key: Key{Facet: RuleFacet, Rule: key}, WasRule: was, IsRule: is}
}

// Ref names the principal that is changed; for a membership, the group.
func (c Change) Ref() Ref { return Ref{c.Source, c.ID} }

// Reversed gives the change that undoes c.
func (c Change) Reversed() Change {
	c.Was, c.Is = c.Is, c.Was
	c.WasRule, c.IsRule = c.IsRule, c.WasRule
	if c.Facet == MemberFacet {
		c.Added = !c.Added
	}
	return c
}

// Undoing gives the changes that take some back, in the order in which they do.
func Undoing(changes []Change) []Change {
	undoing := make([]Change, 0, len(changes))
	for _, c := range slices.Backward(changes) {
		undoing = append(undoing, c.Reversed())
	}
	return undoing
}

// SameAim reports whether two changes to one fact are the same event, so that
// a decision on one stands for the other.
func (c Change) SameAim(other Change) bool {
	switch c.Facet {
	case MemberFacet:
		return c.Added == other.Added
	case RuleFacet:
		return c.IsRule == other.IsRule
	case StatusFacet:
		// An account that had expired and is now disabled has ended anew.
		return c.Is.Status == other.Is.Status
	default:
		return (c.Is == nil) == (other.Is == nil)
	}
}

// Same reports whether two changes to one fact would leave it the same.
func (c Change) Same(other Change) bool {
	switch {
	case !c.SameAim(other):
		return false
	case c.Is == nil || c.Facet == StatusFacet:
		return true
	case c.Facet == LinksFacet:
		return sameLinks(c.Is, other.Is)
	case c.Facet == DetailsFacet:
		return sameDetails(c.Is, other.Is)
	default:
		return countChanges(c.Is, other.Is) == 0
	}
}

// Creates reports whether the change brings a new principal.
func (c Change) Creates() bool { return c.Facet == ExistenceFacet && c.Was == nil }

// Deletes reports whether a principal goes, with or without a tombstone.
func (c Change) Deletes() bool {
	if c.Facet != ExistenceFacet && c.Facet != StatusFacet {
		return false
	}
	if c.Was == nil || c.Was.Status&directory.Deleted != 0 {
		return false
	}
	return c.Is == nil || c.Is.Status&directory.Deleted != 0
}

// WritesOff tells the change by which an account that a server lists is found to be gone from its directory.
func (c Change) WritesOff() bool { return c.Facet == StatusFacet && IsImport(c.Source) && c.Deletes() }

// IsRemoval reports whether the change takes someone out: of a group, or of
// the directory, or by disabling them.
func (c Change) IsRemoval() bool {
	switch c.Facet {
	case MemberFacet:
		return !c.Added
	case ExistenceFacet:
		return c.Is == nil
	case StatusFacet:
		return c.Is.Status != 0
	default:
		return c.Rule.Kind == KindMember && c.IsRule == nil
	}
}

// EndsAccount reports whether the change disables, expires or deletes an account.
func (c Change) EndsAccount() bool {
	return (c.Facet == ExistenceFacet || c.Facet == StatusFacet) && c.IsRemoval() && c.Was.Kind.IsAccount()
}

// IsRebinding reports whether a name in the policy would come to mean another object.
func (c Change) IsRebinding() bool {
	was, wasBound := c.WasRule.(BindingRule)
	is, isBound := c.IsRule.(BindingRule)
	return wasBound && isBound && was.Target != is.Target
}

// ChangesOnlyTraits tells a change to what the policy, not the server, says of an imported permission.
func (c Change) ChangesOnlyTraits() bool {
	was, existed := c.WasRule.(PermissionRule)
	is, exists := c.IsRule.(PermissionRule)
	was.Traits = is.Traits
	return existed && exists && was == is
}

// Compare orders keys as Diff does.
func (k *Key) Compare(other *Key) int {
	isRule, otherIsRule := k.Facet == RuleFacet, other.Facet == RuleFacet
	switch {
	case isRule && otherIsRule:
		return k.Rule.Compare(other.Rule)
	case isRule:
		return 1
	case otherIsRule:
		return -1
	case k.Source != other.Source:
		return cmp.Compare(k.Source, other.Source)
	case k.ID != other.ID:
		return cmp.Compare(k.ID, other.ID)
	case k.Facet != other.Facet:
		return cmp.Compare(k.Facet, other.Facet)
	default:
		return cmp.Compare(k.Member, other.Member)
	}
}
