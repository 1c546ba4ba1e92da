package cycle

import (
	"maps"
	"slices"

	"permsync/directory"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
)

// domainUsers is the RID of a group that every domain has.
const domainUsers = 513

// withDeletionsInDoubt marks the accounts that have gone from a read which may be partial. They may only have been moved.
func (all sources) withDeletionsInDoubt(previous, observed state.Sources, reads reads) state.Sources {
	marked := maps.Clone(observed)
	for _, source := range all {
		read := reads.good(source.Name)
		if read == nil || source.Import != nil || len(all.servers()) == 0 {
			continue
		}
		edits := map[directory.ID]*directory.Principal{}
		for _, p := range observed[source.Name].Principals() {
			if p.Status&directory.Deleted == 0 || p.Kind != directory.User || read.Snapshot.Find(p.ID) != nil {
				continue
			}
			isMarked := p.Traits&directory.Unconfirmed != 0
			isInDoubt := !source.ReadsAll && (isMarked || previous.Live(state.Ref{Source: source.Name, ID: p.ID}))
			if isMarked != isInDoubt {
				edits[p.ID] = new(*p)
				edits[p.ID].Traits ^= directory.Unconfirmed
			}
		}
		if len(edits) > 0 {
			marked[source.Name] = observed[source.Name].With(edits)
		}
	}
	return marked
}

// withOrphansWrittenOff marks as deleted the accounts that a server lists and that their directory no longer has. An account
// may be newer than the directory's last read, so only a read of that directory writes one off.
func (all sources) withOrphansWrittenOff(previous, observed state.Sources, reads reads) state.Sources {
	hasNews := func(s Source) bool { return (s.ReadsAll || s.Import != nil) && reads.good(s.Name) != nil }
	if len(all.servers()) == 0 || !slices.ContainsFunc(all, hasNews) {
		return observed
	}
	index, isGone := names.NewIndex(observed), map[state.Ref]bool{}
	for _, orphan := range index.Orphans() {
		isHome := func(s Source) bool { return s.Name == orphan.Home && s.ReadsAll }
		wasGone := previous.Find(orphan.Ref) != nil && !previous.Live(orphan.Ref)
		// A source can hold a few members from a domain that it does not read.
		holdsDomain := true
		if sid := observed.Find(orphan.Ref).SID; sid != "" {
			group, _ := index.BySID(sid.Sibling(domainUsers))
			holdsDomain = group.Source == orphan.Home
		}
		isGone[orphan.Ref] = slices.ContainsFunc(all, isHome) && holdsDomain && (wasGone || reads.good(orphan.Home) != nil)
	}
	marked := maps.Clone(observed)
	for _, server := range all.servers() {
		edits := map[directory.ID]*directory.Principal{}
		for _, p := range observed[server.Source()].Principals() {
			isMarked := p.Status&directory.Deleted != 0
			if p.Traits&directory.StandIn != 0 && isMarked != isGone[state.Ref{Source: server.Source(), ID: p.ID}] {
				edits[p.ID] = new(*p)
				edits[p.ID].Status ^= directory.Deleted
			}
		}
		if len(edits) > 0 {
			marked[server.Source()] = observed[server.Source()].With(edits)
		}
	}
	return marked
}
