package model

import (
	"strings"
	"sync"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
)

// numbering hands out the dense ids that a family of worlds shares.
type numbering struct {
	sync.Mutex
	identities map[state.Ref]evaluator.Identity
	count      evaluator.Identity
	objects    map[string]evaluator.ObjectID
	scopes     map[string]evaluator.ScopeID
}

func newNumbering(identities int) *numbering {
	return &numbering{
		identities: make(map[state.Ref]evaluator.Identity, identities),
		objects:    map[string]evaluator.ObjectID{},
		scopes:     map[string]evaluator.ScopeID{},
	}
}

func (n *numbering) identity(ref state.Ref) evaluator.Identity {
	id := n.identities[ref]
	if id == 0 {
		n.count++
		id = n.count
		n.identities[ref] = id
	}
	return id
}

func number[ID ~uint32](shared map[string]ID, keys []string) (ids map[string]ID, byID []string) {
	ids = make(map[string]ID, len(keys))
	for _, key := range keys {
		if shared[key] == 0 {
			shared[key] = ID(len(shared) + 1)
		}
		ids[key] = shared[key]
	}
	byID = make([]string, len(shared)+1)
	for key, id := range ids {
		byID[id] = key
	}
	return ids, byID
}

func (w *World) numberRules() {
	w.objectIDs, w.objectKeys = number(w.numbers.objects, w.objectOrder)
	w.scopeIDs, w.scopeKeys = number(w.numbers.scopes, w.scopeOrder)
	w.groupIDs = make(map[string]evaluator.Identity, len(w.Groups))
	for _, key := range w.groupOrder {
		w.groupIDs[key] = w.claim(state.Ref{ID: directory.ID(key)}, state.Ref{})
	}
}

// claim makes ref the origin of an identity. It takes over the id of its cloud
// copy, so that adding the on-premises source does not make a new person.
func (w *World) claim(ref, copyRef state.Ref) evaluator.Identity {
	known := w.numbers.identities
	if copyRef.Source != "" && known[ref] == 0 && known[copyRef] != 0 {
		known[ref] = known[copyRef]
	}
	id := w.numbers.identity(ref)
	if int(id) < len(w.origins) && w.origins[id].ID != "" {
		id = w.numbers.identity(state.Ref{Source: ref.Source + "/apart", ID: ref.ID}) // two that were once joined
	}
	if missing := int(id) + 1 - len(w.origins); missing > 0 {
		w.origins = append(w.origins, make([]state.Ref, missing)...)
	}
	w.origins[id] = ref
	return id
}

// dependent is a principal that may be another's cloud copy or stand-in.
type dependent struct {
	ref state.Ref
	*directory.Principal
}

// numberPrincipals gives one identity to each person, however many sources know them.
func (w *World) numberPrincipals() {
	copies, standIns := w.dependents()
	copyOf := make(map[directory.SID]state.Ref, len(copies))
	for _, c := range copies {
		copyOf[c.SyncedFrom] = c.ref
	}
	roomForSecurityGroups := len(w.Rules) / 8
	w.origins = make([]state.Ref, 1, 1+countPrincipals(w.Sources)+roomForSecurityGroups)
	w.identities = map[string]map[directory.ID]evaluator.Identity{}
	w.copies = map[evaluator.Identity][]state.Ref{}
	for _, source := range w.order {
		w.numberOriginals(source, copyOf)
	}
	for _, c := range copies {
		w.numberCopy(c)
	}
	for _, s := range standIns {
		w.numberStandIn(s)
	}
}

func countPrincipals(sources state.Sources) (count int) {
	for _, snapshot := range sources {
		count += len(snapshot.Principals())
	}
	return count
}

func (w *World) dependents() (copies, standIns []dependent) {
	for _, source := range w.order {
		for _, p := range w.Sources[source].Principals() {
			switch {
			case p.Traits&directory.StandIn != 0:
				standIns = append(standIns, dependent{state.Ref{Source: source, ID: p.ID}, p})
			case names.IsCopy(p):
				copies = append(copies, dependent{state.Ref{Source: source, ID: p.ID}, p})
			}
		}
	}
	return copies, standIns
}

func (w *World) numberOriginals(source string, copyOf map[directory.SID]state.Ref) {
	principals := w.Sources[source].Principals()
	ids := make(map[directory.ID]evaluator.Identity, len(principals))
	w.identities[source] = ids
	for _, p := range principals {
		switch {
		case p.Kind == directory.Contact:
			ids[p.ID] = 0
		case p.Traits&directory.StandIn == 0 && !names.IsCopy(p):
			ids[p.ID] = w.claim(state.Ref{Source: source, ID: p.ID}, copyOf[p.SID])
		}
	}
}

func (w *World) numberCopy(c dependent) {
	original, match := w.Names.BySID(c.SyncedFrom)
	id := w.Identity(original)
	found := match == names.ByObjectSID || match == names.ByHistory
	if !found || id == 0 || !w.Sources.Find(original).Kind.IsAccount() {
		w.identities[c.ref.Source][c.ID] = w.claim(c.ref, state.Ref{})
		return
	}
	w.copies[id] = append(w.copies[id], c.ref)
	w.join(c.ref, id)
}

func (w *World) numberStandIn(s dependent) {
	original, held := w.original(s)
	if held {
		w.join(s.ref, w.Identity(original))
	} else {
		w.identities[s.ref.Source][s.ID] = w.claim(s.ref, state.Ref{})
	}
	// An import's rules call a host's built-in group by its SID, whatever the host's source keys it by.
	if bySID, isOnHost := state.HostOf(s.ID); isOnHost && w.identities[bySID.Source] != nil {
		w.identities[bySID.Source][bySID.ID] = w.Identity(s.ref)
	}
}

// onHost finds a built-in group of a machine by its SID or, in a file that has no SIDs, by its name.
func (w *World) onHost(s dependent, source string) (state.Ref, bool) {
	var found *directory.Principal
	for _, p := range w.Sources[source].Principals() {
		isNamesake := p.SID == "" && p.Kind == directory.Group && (strings.EqualFold(p.Name, s.Name) || p.Name == s.SID.WellKnownName())
		if p.SID == s.SID || isNamesake && found == nil {
			found = p
		}
	}
	if found == nil {
		return state.Ref{}, false
	}
	return state.Ref{Source: source, ID: found.ID}, true
}

func (w *World) join(ref state.Ref, id evaluator.Identity) {
	w.identities[ref.Source][ref.ID] = id
	if w.numbers.identities[ref] == 0 {
		w.numbers.identities[ref] = id
	}
}

// original finds what a stand-in stands for. Where a source holds the domain
// but not the name, the result is held and empty: that account is gone.
func (w *World) original(s dependent) (ref state.Ref, held bool) {
	if host, isOnHost := state.HostOf(s.ID); isOnHost {
		return w.onHost(s, host.Source)
	}
	if ref, found := w.elsewhere(s.ID, s.ref.Source); found {
		return ref, true
	}
	if s.Domain == "" {
		return state.Ref{}, false
	}
	ref, held = w.Names.InDomain(s.Domain, s.Name)
	if strings.HasPrefix(string(s.ID), "name:") {
		return ref, held
	}
	// A SID that no source has can still be that of an account which was exported without one.
	named := w.Sources.Find(ref)
	return ref, named != nil && named.SID == ""
}

// elsewhere finds a member that its own source does not hold, by SID, GUID or DN.
func (w *World) elsewhere(member directory.ID, from string) (state.Ref, bool) {
	if sid := directory.SID(member); sid.IsGlobal() {
		ref, match := w.Names.BySID(sid)
		if match != names.NoMatch {
			return ref, true
		}
		member, _ = sid.EntraID()
	}
	if key, isDN := strings.CutPrefix(string(member), "dn:"); isDN {
		found := w.Names.ByDN(key)
		if len(found) != 1 {
			return state.Ref{}, false
		}
		return found[0], true
	}
	if _, err := directory.ParseGUID(string(member)); err != nil {
		return state.Ref{}, false
	}
	for _, source := range w.order {
		p := w.Sources[source].Find(member)
		if source != from && p != nil && p.Traits&directory.StandIn == 0 {
			return state.Ref{Source: source, ID: member}, true
		}
	}
	return state.Ref{}, false
}

// Member gives the identity of a member that a group of the source lists, or 0.
func (w *World) Member(source string, member directory.ID) evaluator.Identity {
	if id, local := w.identities[source][member]; local {
		return id
	}
	ref, _ := w.elsewhere(member, source)
	return w.Identity(ref)
}
