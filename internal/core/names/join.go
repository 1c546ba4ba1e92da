package names

import (
	"slices"

	"permsync/directory"
	"permsync/internal/base/dn"
	"permsync/internal/core/state"
)

// These look-ups serve one source that refers to a principal of another.

// SIDMatch says how a SID was matched.
type SIDMatch uint8

// The ways to match, the best first.
const (
	NoMatch SIDMatch = iota
	ByObjectSID
	ByHistory
	BySyncedCopy
)

// BySID finds the principal that a SID stands for.
func (x *Index) BySID(sid directory.SID) (best state.Ref, bestMatch SIDMatch) {
	bestRank := 0
	for _, candidate := range x.candidates(x.sids(), string(sid)) {
		how := howMatched(candidate.Principal, sid)
		if how == NoMatch {
			continue
		}
		rank := 2 * int(how)
		// A deleted account yields to the one that it was migrated to, but not to its own copy.
		if how == ByObjectSID && candidate.Status&directory.Deleted != 0 {
			rank = 2*int(ByHistory) + 1
		}
		if bestMatch == NoMatch || rank < bestRank {
			best, bestMatch, bestRank = candidate.Ref, how, rank
		}
	}
	return best, bestMatch
}

// Bearers lists the principals that have a SID, as their own or in their sIDHistory.
func (x *Index) Bearers(sid directory.SID) []state.Ref {
	return x.candidates(x.sids(), string(sid)).keep(func(m match) bool {
		how := howMatched(m.Principal, sid)
		return how == ByObjectSID || how == ByHistory
	}).refs()
}

func howMatched(p *directory.Principal, sid directory.SID) SIDMatch {
	switch {
	case p.Traits&directory.StandIn != 0:
		return NoMatch
	case p.SID == sid:
		return ByObjectSID
	case slices.Contains(p.SIDHistory, sid):
		return ByHistory
	case p.SyncedFrom == sid:
		return BySyncedCopy
	default:
		return NoMatch
	}
}

// ByDN lists the principals whose DN has this dn.Key.
func (x *Index) ByDN(key string) []state.Ref { return x.byDN(key).refs() }

func (x *Index) byDN(key string) matches {
	return x.candidates(x.dns(), key).keep(func(m match) bool { return dn.Key(m.DN) == key })
}

// InDomain finds DOMAIN\name. Where a source holds the domain but not the name,
// the result is held and empty.
func (x *Index) InDomain(domain, name string) (ref state.Ref, held bool) {
	domain, name = state.Fold(domain), state.Fold(name)
	found := x.candidates(x.names(), name).keep(func(m match) bool {
		return m.Traits&directory.StandIn == 0 && state.Fold(m.Domain) == domain && state.Fold(m.Name) == name
	})
	found = preferred(found)
	if len(found) == 1 {
		return found[0].Ref, true
	}
	return state.Ref{}, x.domains()[domain]
}

// IsCopy tells the cloud copy of an account that lives on premises.
func IsCopy(p *directory.Principal) bool { return p.SyncedFrom != "" && p.Kind.IsAccount() }
