package model

import (
	"hash/maphash"
	"slices"
	"sync"

	"permsync/directory"
	"permsync/internal/base/dn"
	"permsync/internal/state"
)

// Names finds principals by what people call them. Each index is built when it
// is first needed.
type Names struct {
	sources          state.Sources
	order            []string
	names, dns, sids func() *index
	domains          func() map[string]bool
}

// NewNames prepares look-ups in the sources.
func NewNames(sources state.Sources) *Names {
	n := &Names{sources: sources, order: sources.Names()}
	n.names = n.lazyIndex(func(p *directory.Principal, add func(string)) {
		for _, name := range [...]string{p.Name, p.UPN, p.DisplayName} {
			add(state.Fold(name))
		}
		if p.Kind == directory.Group {
			add(state.Fold(p.SID.WellKnownName()))
		}
	})
	n.dns = n.lazyIndex(func(p *directory.Principal, add func(string)) { add(dn.Key(p.DN)) })
	n.sids = n.lazyIndex(func(p *directory.Principal, add func(string)) {
		add(string(p.SID))
		add(string(p.SyncedFrom))
		for _, old := range p.SIDHistory {
			add(string(old))
		}
	})
	n.domains = sync.OnceValue(func() map[string]bool {
		domains, last := map[string]bool{}, ""
		for _, snapshot := range sources {
			for _, p := range snapshot.Principals() {
				if p.Domain != last && p.Traits&directory.StandIn == 0 {
					domains[state.Fold(p.Domain)], last = true, p.Domain
				}
			}
		}
		return domains
	})
	return n
}

// index is a sorted list of a key's hash, in the upper half, and a principal's
// place among all sources. It is a tenth the size of a map.
type index struct {
	seed  maphash.Seed
	items []uint64
}

func (n *Names) lazyIndex(keys func(*directory.Principal, func(string))) func() *index {
	return sync.OnceValue(func() *index {
		x, place := &index{seed: maphash.MakeSeed()}, uint64(0)
		add := func(key string) {
			if key != "" {
				x.items = append(x.items, maphash.String(x.seed, key)<<32|place)
			}
		}
		for _, source := range n.order {
			for _, p := range n.sources[source].Principals() {
				keys(p, add)
				place++
			}
		}
		slices.Sort(x.items)
		x.items = slices.Compact(x.items)
		return x
	})
}

// candidates gives the principals whose key may be this one, and that fit.
func (n *Names) candidates(x *index, key string, fits func(state.Ref, *directory.Principal) bool) (found []state.Ref) {
	hash := maphash.String(x.seed, key) << 32
	first, _ := slices.BinarySearch(x.items, hash)
	for _, item := range x.items[first:] {
		if item>>32 != hash>>32 {
			break
		}
		place := int(uint32(item))
		for _, source := range n.order {
			principals := n.sources[source].Principals()
			if place >= len(principals) {
				place -= len(principals)
				continue
			}
			if ref := (state.Ref{Source: source, ID: principals[place].ID}); fits(ref, principals[place]) {
				found = append(found, ref)
			}
			break
		}
	}
	return found
}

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
func (n *Names) BySID(sid directory.SID) (best state.Ref, match SIDMatch) {
	bestRank := 0
	n.candidates(n.sids(), string(sid), func(ref state.Ref, p *directory.Principal) bool {
		how := NoMatch
		switch {
		case p.Traits&directory.StandIn != 0:
		case p.SID == sid:
			how = ByObjectSID
		case slices.Contains(p.SIDHistory, sid):
			how = ByHistory
		case p.SyncedFrom == sid:
			how = BySyncedCopy
		}
		// A deleted account yields to the one that it was migrated to, but not to its own copy.
		rank := 2 * int(how)
		if how == ByObjectSID && p.Status&directory.Deleted != 0 {
			rank = 2*int(ByHistory) + 1
		}
		if how != NoMatch && (match == NoMatch || rank < bestRank) {
			best, match, bestRank = ref, how, rank
		}
		return false
	})
	return best, match
}

func (n *Names) byDN(key string) []state.Ref {
	return n.candidates(n.dns(), key, func(_ state.Ref, p *directory.Principal) bool { return dn.Key(p.DN) == key })
}

func (n *Names) inDomain(domain, name string) (ref state.Ref, held bool) {
	found := n.candidates(n.names(), state.Fold(name), func(_ state.Ref, p *directory.Principal) bool {
		return p.Traits&directory.StandIn == 0 && state.Fold(p.Domain) == state.Fold(domain) && state.Fold(p.Name) == state.Fold(name)
	})
	found = n.preferred(found)
	if len(found) == 1 {
		return found[0], true
	}
	return state.Ref{}, n.domains()[state.Fold(domain)]
}
