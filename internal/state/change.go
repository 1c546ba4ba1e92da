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
	WasRule, IsRule *Rule
	// Added tells the direction of a MemberFacet change.
	Added bool
}

// Ref names the principal that is changed; for a membership, the group.
func (c Change) Ref() Ref { return Ref{c.Source, c.ID} }

// Reversed gives the change that undoes c.
func (c Change) Reversed() Change {
	return Change{Key: c.Key, Was: c.Is, Is: c.Was, WasRule: c.IsRule, IsRule: c.WasRule, Added: c.Facet == MemberFacet && !c.Added}
}

// SameAim reports whether two changes to one fact are the same event, so that
// a decision on one stands for the other.
func (c Change) SameAim(other Change) bool {
	switch c.Facet {
	case MemberFacet:
		return c.Added == other.Added
	case RuleFacet:
		return (c.IsRule == nil) == (other.IsRule == nil) && (c.IsRule == nil || *c.IsRule == *other.IsRule)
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
	if c.Facet != ExistenceFacet && c.Facet != StatusFacet || c.Was == nil || c.Was.Status&directory.Deleted != 0 {
		return false
	}
	return c.Is == nil || c.Is.Status&directory.Deleted != 0
}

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
		return c.Rule.Kind == MemberRule && c.IsRule == nil
	}
}

// EndsAccount reports whether the change disables, expires or deletes an account.
func (c Change) EndsAccount() bool {
	return (c.Facet == ExistenceFacet || c.Facet == StatusFacet) && c.IsRemoval() && c.Was.Kind.IsAccount()
}

// IsRebinding reports whether a name in the policy would come to mean another object.
func (c Change) IsRebinding() bool {
	return c.Rule.Kind == BindingRule && c.WasRule != nil && c.IsRule != nil && c.WasRule.Target != c.IsRule.Target
}

func sameLinks(a, b *directory.Principal) bool {
	return a.Kind == b.Kind && a.SID == b.SID && a.SyncedFrom == b.SyncedFrom && slices.Equal(a.SIDHistory, b.SIDHistory)
}

func sameDetails(a, b *directory.Principal) bool {
	return a.Name == b.Name && a.Domain == b.Domain && a.DisplayName == b.DisplayName && a.UPN == b.UPN && a.DN == b.DN &&
		a.Traits == b.Traits && a.Expires.Equal(b.Expires) && a.PrimaryGroup == b.PrimaryGroup
}

// Diff lists the changes that lead from one state to the other, in the order of their keys.
func Diff(before, after State) []Change {
	names := slices.Concat(before.Sources.Names(), after.Sources.Names())
	slices.Sort(names)
	names = slices.Compact(names)
	// Counting first spares a list of millions from being copied as it grows.
	type pair struct {
		source  string
		was, is *directory.Principal
	}
	var differing []pair
	count := 0
	for _, name := range names {
		pairUp(before.Sources[name], after.Sources[name], func(was, is *directory.Principal) {
			if n := countChanges(was, is); n > 0 {
				differing = append(differing, pair{name, was, is})
				count += n
			}
		})
	}
	rules := diffRules(before.Rules, after.Rules)
	changes := make([]Change, 0, count+len(rules))
	for _, p := range differing {
		diffPrincipal(p.source, p.was, p.is, func(c Change) { changes = append(changes, c) })
	}
	return append(changes, rules...)
}

func countChanges(was, is *directory.Principal) (count int) {
	diffPrincipal("", was, is, func(Change) { count++ })
	return count
}

func diffPrincipal(source string, was, is *directory.Principal, found func(Change)) {
	id := cmp.Or(was, is).ID
	note := func(facet Facet) { found(Change{Key: Key{Facet: facet, Source: source, ID: id}, Was: was, Is: is}) }
	if was == nil || is == nil {
		note(ExistenceFacet)
		return
	}
	if was.Status != is.Status {
		note(StatusFacet)
	}
	if !sameLinks(was, is) {
		note(LinksFacet)
	}
	if !sameDetails(was, is) {
		note(DetailsFacet)
	}
	for a, b := was.Members, is.Members; len(a) > 0 || len(b) > 0; {
		switch {
		case len(a) > 0 && len(b) > 0 && a[0] == b[0]:
			a, b = a[1:], b[1:]
		case len(b) == 0 || len(a) > 0 && a[0] < b[0]:
			found(Change{Key: Key{Facet: MemberFacet, Source: source, ID: id, Member: a[0]}})
			a = a[1:]
		default:
			found(Change{Key: Key{Facet: MemberFacet, Source: source, ID: id, Member: b[0]}, Added: true})
			b = b[1:]
		}
	}
}

func diffRules(before, after Rules) []Change {
	var changes []Change
	kept := 0
	for key, is := range after {
		was, existed := before[key]
		if existed {
			kept++
		}
		if !existed {
			changes = append(changes, Change{Key: Key{Facet: RuleFacet, Rule: key}, IsRule: new(is)})
		} else if was != is {
			changes = append(changes, Change{Key: Key{Facet: RuleFacet, Rule: key}, WasRule: new(was), IsRule: new(is)})
		}
	}
	for key, was := range before {
		if kept == len(before) {
			break
		}
		if _, exists := after[key]; !exists {
			changes = append(changes, Change{Key: Key{Facet: RuleFacet, Rule: key}, WasRule: new(was)})
		}
	}
	slices.SortFunc(changes, func(a, b Change) int { return a.Rule.Compare(b.Rule) })
	return changes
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

// Compare orders keys.
func (k RuleKey) Compare(other RuleKey) int {
	if k.Kind != other.Kind {
		return int(k.Kind) - int(other.Kind)
	}
	if order := cmp.Compare(k.Of, other.Of); order != 0 {
		return order
	}
	return cmp.Compare(k.Who, other.Who)
}
