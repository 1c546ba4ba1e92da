package names

import (
	"cmp"
	"slices"
	"sync"

	"permsync/directory"
	"permsync/internal/core/state"
)

// Orphan is an account that a server lists, and that the source which has its domain or its tenant lacks.
type Orphan struct {
	// Ref is the server's stand-in for it, or what that source has kept of it.
	state.Ref
	// Home is that source.
	Home string
}

// Orphans lists them, whether or not they have been written off.
func (x *Index) Orphans() (orphans []Orphan) {
	homes := sync.OnceValue(x.homesOfDomains)
	for _, source := range x.order {
		if !state.IsImport(source) {
			continue
		}
		var unheld []directory.ID
		var tenant string
		for _, p := range x.sources[source].Principals() {
			if p.Traits&directory.StandIn == 0 || p.Kind != directory.User {
				continue
			}
			if original, isInDoubt := x.unconfirmedOriginal(p); isInDoubt {
				orphans = append(orphans, Orphan{original, original.Source})
			} else if p.SID == "" {
				holder := x.holderOf(p.ID)
				tenant = cmp.Or(tenant, holder)
				if holder == "" {
					unheld = append(unheld, p.ID)
				}
			} else if x.lacks(p) && homes()[p.SID.Sibling(0)] != "" {
				orphans = append(orphans, Orphan{state.Ref{Source: source, ID: p.ID}, homes()[p.SID.Sibling(0)]})
			}
		}
		// An organisation has one tenant, which is the source that holds its other accounts.
		for i := 0; i < len(unheld) && tenant != ""; i++ {
			orphans = append(orphans, Orphan{state.Ref{Source: source, ID: unheld[i]}, tenant})
		}
	}
	// Two servers can list one account.
	slices.SortFunc(orphans, func(a, b Orphan) int { return cmp.Or(cmp.Compare(a.Source, b.Source), cmp.Compare(a.ID, b.ID)) })
	return slices.Compact(orphans)
}

// unconfirmedOriginal finds the account that a stand-in is for, if its deletion is in doubt.
func (x *Index) unconfirmedOriginal(standIn *directory.Principal) (state.Ref, bool) {
	ref := state.Ref{Source: x.holderOf(standIn.ID), ID: standIn.ID}
	if standIn.SID != "" {
		ref, _ = x.BySID(standIn.SID)
	}
	original := x.sources.Find(ref)
	return ref, original != nil && original.Traits&directory.Unconfirmed != 0
}

// lacks reports whether no source has a Windows account, by its SID or, where it was exported without one, by its name.
func (x *Index) lacks(standIn *directory.Principal) bool {
	if _, match := x.BySID(standIn.SID); match != NoMatch || !standIn.SID.IsGlobal() {
		return false
	}
	ref, _ := x.InDomain(standIn.Domain, standIn.Name)
	namesake := x.sources.Find(ref)
	return namesake == nil || namesake.SID != ""
}

// holderOf gives the directory that has an object with some id, or "".
func (x *Index) holderOf(id directory.ID) string {
	for _, source := range x.order {
		if p := x.sources[source].Find(id); p != nil && p.Traits&directory.StandIn == 0 {
			return source
		}
	}
	return ""
}

// homesOfDomains gives the source that has the most principals of each domain, by the domain's SID with a RID of 0.
func (x *Index) homesOfDomains() map[directory.SID]string {
	homes, most := map[directory.SID]string{}, map[directory.SID]int{}
	for _, source := range x.order {
		counts := map[directory.SID]int{}
		for _, p := range x.sources[source].Principals() {
			if p.Traits&directory.StandIn == 0 && p.SID.IsGlobal() {
				counts[p.SID.Sibling(0)]++
			}
		}
		for domain, count := range counts {
			if count > most[domain] {
				homes[domain], most[domain] = source, count
			}
		}
	}
	return homes
}
