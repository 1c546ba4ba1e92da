// Package names finds the principals of the directories by what people call
// them: an account name, a UPN, a DN, a SID or a GUID. It does no I/O.
package names

import (
	"hash/maphash"
	"slices"
	"sync"

	"permsync/directory"
	"permsync/internal/base/dn"
	"permsync/internal/core/state"
)

// Index looks up the principals of some sources. Each of its tables is built when it is first needed.
type Index struct {
	sources          state.Sources
	order            []string
	names, dns, sids func() *table
	domains          func() map[string]bool
}

// NewIndex prepares look-ups in the sources.
func NewIndex(sources state.Sources) *Index {
	x := &Index{sources: sources, order: sources.Names()}
	x.names = x.lazyTable(addNames)
	x.dns = x.lazyTable(addDN)
	x.sids = x.lazyTable(addSIDs)
	x.domains = sync.OnceValue(x.listDomains)
	return x
}

func addNames(p *directory.Principal, add func(string)) {
	add(state.Fold(p.Name))
	add(state.Fold(p.UPN))
	add(state.Fold(p.DisplayName))
	if p.Kind == directory.Group {
		add(state.Fold(p.SID.WellKnownName()))
	}
}

func addDN(p *directory.Principal, add func(string)) { add(dn.Key(p.DN)) }

func addSIDs(p *directory.Principal, add func(string)) {
	add(string(p.SID))
	add(string(p.SyncedFrom))
	for _, old := range p.SIDHistory {
		add(string(old))
	}
}

// listDomains gives the folded names of the domains that some source holds.
func (x *Index) listDomains() map[string]bool {
	domains := map[string]bool{}
	last := ""
	for _, snapshot := range x.sources {
		for _, p := range snapshot.Principals() {
			if p.Domain != last && p.Traits&directory.StandIn == 0 {
				domains[state.Fold(p.Domain)] = true
				last = p.Domain
			}
		}
	}
	return domains
}

// table is a sorted list of a key's hash, in the upper half, and a principal's
// place among all sources. It is a tenth the size of a map.
type table struct {
	seed  maphash.Seed
	items []uint64
}

func (t *table) hash(key string) uint64 { return maphash.String(t.seed, key) << 32 }

func (x *Index) lazyTable(addKeys func(*directory.Principal, func(string))) func() *table {
	return sync.OnceValue(func() *table {
		t := &table{seed: maphash.MakeSeed()}
		var place uint64
		add := func(key string) {
			if key != "" {
				t.items = append(t.items, t.hash(key)|place)
			}
		}
		for _, source := range x.order {
			for _, p := range x.sources[source].Principals() {
				addKeys(p, add)
				place++
			}
		}
		slices.Sort(t.items)
		t.items = slices.Compact(t.items)
		return t
	})
}

// match is a principal with its source.
type match struct {
	state.Ref
	*directory.Principal
}

// matches are what a look-up has found so far.
type matches []match

// keep drops those that do not fit, in place.
func (m matches) keep(fits func(match) bool) matches {
	return slices.DeleteFunc(m, func(one match) bool { return !fits(one) })
}

func (m matches) refs() (refs []state.Ref) {
	for _, one := range m {
		refs = append(refs, one.Ref)
	}
	return refs
}

// candidates gives the principals whose key has this one's hash. The caller must check each.
func (x *Index) candidates(t *table, key string) (found matches) {
	hash := t.hash(key)
	first, _ := slices.BinarySearch(t.items, hash)
	for _, item := range t.items[first:] {
		if item>>32 != hash>>32 {
			break
		}
		found = append(found, x.at(int(uint32(item))))
	}
	return found
}

func (x *Index) at(place int) match {
	for _, source := range x.order {
		principals := x.sources[source].Principals()
		if place < len(principals) {
			return match{state.Ref{Source: source, ID: principals[place].ID}, principals[place]}
		}
		place -= len(principals)
	}
	return match{}
}
