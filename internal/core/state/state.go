// Package state holds the facts that permsync keeps, which are the snapshots of
// the directories and the rules, and the changes between two states. It does no I/O.
package state

import (
	"maps"
	"slices"
	"time"

	"permsync/directory"
)

// State is the directories and the rules at one moment. It is never changed in place.
type State struct {
	Sources Sources
	Rules   Rules
}

// Sources holds a snapshot for each source, by name.
type Sources map[string]*directory.Snapshot

// Find gives a principal, or nil.
func (s Sources) Find(ref Ref) *directory.Principal { return s[ref.Source].Find(ref.ID) }

// Live reports whether a principal exists and has not been deleted.
func (s Sources) Live(ref Ref) bool {
	p := s.Find(ref)
	return p != nil && p.Status&directory.Deleted == 0
}

// Names lists the sources in order.
func (s Sources) Names() []string { return slices.Sorted(maps.Keys(s)) }

// Observe completes fresh snapshots with what follows from the time and from
// the previous ones: who has expired, and who is gone but still has a copy.
func Observe(previous, fresh Sources, now time.Time) Sources {
	observed := make(Sources, len(fresh))
	var copies *copyIndex
	for name, snapshot := range fresh {
		edits := map[directory.ID]*directory.Principal{}
		for _, p := range snapshot.Principals() {
			expired := !p.Expires.IsZero() && !p.Expires.After(now)
			marked := p.Status&directory.Expired != 0
			if expired != marked {
				edited := *p
				edited.Status ^= directory.Expired
				edits[p.ID] = &edited
			}
		}
		// Without this marker, the cloud copy of a deleted account would count
		// as a person of its own until the cloud caught up.
		pairUp(previous[name], snapshot, func(was, is *directory.Principal) {
			if is != nil || was.Traits&directory.StandIn != 0 {
				return
			}
			if copies == nil {
				copies = indexCopies(fresh)
			}
			if copies.has(was) {
				marker := *was
				marker.Status |= directory.Deleted
				marker.Members, marker.PrimaryGroup = nil, ""
				edits[was.ID] = &marker
			}
		})
		observed[name] = snapshot.With(edits)
	}
	return observed
}

// Sharing gives a snapshot with the content of the fresh one, which uses the previous one's principals where they are the same.
// The fresh one can then be freed, and a run need not hold a directory twice.
func Sharing(previous, fresh *directory.Snapshot) *directory.Snapshot {
	if previous == nil {
		return fresh
	}
	edits := map[directory.ID]*directory.Principal{}
	pairUp(previous, fresh, func(was, is *directory.Principal) {
		switch {
		case is == nil:
		case was != nil && countChanges(was, is) == 0:
			edits[is.ID] = was
		default:
			// A source may allocate all its principals in one block, which this one alone would keep alive.
			edits[is.ID] = new(*is)
		}
	})
	return fresh.With(edits)
}

type copyIndex struct {
	sids     map[directory.SID]bool
	standIns map[directory.ID]bool
}

func indexCopies(sources Sources) *copyIndex {
	index := &copyIndex{map[directory.SID]bool{}, map[directory.ID]bool{}}
	for _, snapshot := range sources {
		for _, p := range snapshot.Principals() {
			if p.SyncedFrom != "" {
				index.sids[p.SyncedFrom] = true
			}
			if p.Traits&directory.StandIn != 0 {
				index.standIns[p.ID] = true
			}
		}
	}
	return index
}

// has reports whether some source has a cloud copy of a principal, or a stand-in for it.
func (x *copyIndex) has(p *directory.Principal) bool {
	synced := p.Kind.IsAccount() && x.sids[p.SID]
	return synced || x.standIns[p.ID] || x.standIns[directory.ID(p.SID)]
}
