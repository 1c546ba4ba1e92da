package model

import (
	"slices"
	"strings"
	"sync"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/state"
)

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
	if copyRef.Source != "" && w.numbers.identities[ref] == 0 && w.numbers.identities[copyRef] != 0 {
		w.numbers.identities[ref] = w.numbers.identities[copyRef]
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

type dependent struct {
	ref state.Ref
	*directory.Principal
}

// numberPrincipals gives one identity to each person, however many sources know them.
func (w *World) numberPrincipals() {
	var copies, standIns []dependent
	copyOf, size := map[directory.SID]state.Ref{}, len(w.Rules)/8 // with room for the security groups
	for _, source := range w.Sources.Names() {
		size += len(w.Sources[source].Principals())
		for _, p := range w.Sources[source].Principals() {
			if p.Traits&directory.StandIn != 0 {
				standIns = append(standIns, dependent{state.Ref{Source: source, ID: p.ID}, p})
			} else if isCopy(p) {
				copies = append(copies, dependent{state.Ref{Source: source, ID: p.ID}, p})
				copyOf[p.SyncedFrom] = state.Ref{Source: source, ID: p.ID}
			}
		}
	}
	w.origins = make([]state.Ref, 1, size+1)
	w.identities, w.copies = map[string]map[directory.ID]evaluator.Identity{}, map[evaluator.Identity][]state.Ref{}
	for _, source := range w.Sources.Names() {
		ids := make(map[directory.ID]evaluator.Identity, len(w.Sources[source].Principals()))
		w.identities[source] = ids
		for _, p := range w.Sources[source].Principals() {
			if p.Kind == directory.Contact {
				ids[p.ID] = 0
			} else if p.Traits&directory.StandIn == 0 && !isCopy(p) {
				ids[p.ID] = w.claim(state.Ref{Source: source, ID: p.ID}, copyOf[p.SID])
			}
		}
	}
	for _, c := range copies {
		original, match := w.BySID(c.SyncedFrom)
		if id := w.Identity(original); match != NoMatch && match != BySyncedCopy && id != 0 && w.Sources.Find(original).Kind.IsAccount() {
			w.copies[id] = append(w.copies[id], c.ref)
			w.join(c.ref, id)
		} else {
			w.identities[c.ref.Source][c.ID] = w.claim(c.ref, state.Ref{})
		}
	}
	for _, s := range standIns {
		if original, held := w.original(s); held {
			w.join(s.ref, w.Identity(original))
		} else {
			w.identities[s.ref.Source][s.ID] = w.claim(s.ref, state.Ref{})
		}
	}
}

func isCopy(p *directory.Principal) bool { return p.SyncedFrom != "" && p.Kind.IsAccount() }

func (w *World) join(ref state.Ref, id evaluator.Identity) {
	w.identities[ref.Source][ref.ID] = id
	if w.numbers.identities[ref] == 0 {
		w.numbers.identities[ref] = id
	}
}

// original finds what a stand-in stands for. Where a source holds the domain
// but not the name, the result is held and empty: that account is gone.
func (w *World) original(s dependent) (ref state.Ref, held bool) {
	if ref, found := w.elsewhere(s.ID, s.ref.Source); found {
		return ref, true
	}
	if !strings.HasPrefix(string(s.ID), "name:") {
		return state.Ref{}, false
	}
	return w.inDomain(s.Domain, s.Name)
}

// elsewhere finds a member that its own source does not hold, by SID or GUID.
func (w *World) elsewhere(member directory.ID, from string) (state.Ref, bool) {
	if sid := directory.SID(member); sid.IsGlobal() {
		if ref, match := w.BySID(sid); match != NoMatch {
			return ref, true
		}
		member, _ = sid.EntraID()
	}
	if _, err := directory.ParseGUID(string(member)); err == nil {
		for _, source := range w.order {
			if p := w.Sources[source].Find(member); source != from && p != nil && p.Traits&directory.StandIn == 0 {
				return state.Ref{Source: source, ID: member}, true
			}
		}
	} else if name, isDN := strings.CutPrefix(string(member), "dn:"); isDN {
		if found := w.byDN(name); len(found) == 1 {
			return found[0], true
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

func (w *World) defineNodes() {
	w.def.Nodes = make([]evaluator.Node, len(w.origins))
	// Looking up a million members is most of a compilation, and each group's are its own.
	const share = 8192
	var running sync.WaitGroup
	for source, snapshot := range w.Sources {
		for some := range slices.Chunk(snapshot.Principals(), share) {
			running.Go(func() {
				ids := w.identities[source]
				for _, p := range some {
					if id := ids[p.ID]; id != 0 && w.origins[id] == (state.Ref{Source: source, ID: p.ID}) {
						w.def.Nodes[id] = w.principalNode(id, p)
					}
				}
			})
		}
	}
	running.Wait()
}

func (w *World) principalNode(id evaluator.Identity, p *directory.Principal) evaluator.Node {
	node := evaluator.Node{State: evaluator.Active, Group: p.Kind == directory.Group}
	if w.statusOf(id, p) != 0 {
		node.State = evaluator.Inactive
	}
	if !node.Group || node.State != evaluator.Active {
		return node
	}
	source := w.origins[id].Source
	if p.SID.MeansEveryone() {
		node.Members = w.everyone(source)
		return node
	}
	local := w.identities[source]
	node.Members = make([]evaluator.Identity, 0, len(p.Members))
	for _, member := range p.Members {
		found := local[member]
		if found == 0 {
			found = w.Member(source, member)
		}
		if found != 0 {
			node.Members = append(node.Members, found)
		}
	}
	return node
}

// everyone gives the accounts that can sign in where a source is: its own, and
// those of every Windows domain.
func (w *World) everyone(source string) []evaluator.Identity {
	var accounts []evaluator.Identity
	for _, name := range w.order {
		ids := w.identities[name]
		for _, p := range w.Sources[name].Principals() {
			if p.Kind.IsAccount() && (name == source || p.DN != "" && p.SID != "") && ids[p.ID] != 0 {
				accounts = append(accounts, ids[p.ID])
			}
		}
	}
	return accounts
}

// defineRules passes over rules about things that do not exist, since the
// guard may accept only some of a set of changes.
func (w *World) defineRules() {
	w.def.Objects, w.def.Scopes = make([]evaluator.Object, len(w.objectKeys)), make([]evaluator.Scope, len(w.scopeKeys))
	w.def.Levels = evaluator.Levels{Stakeholder: w.groupIDs[state.StakeholderGroup], Basic: w.groupIDs[state.BasicGroup], TestPlans: w.groupIDs[state.TestPlansGroup]}
	for _, key := range w.groupOrder {
		w.def.Nodes[w.groupIDs[key]] = evaluator.Node{State: evaluator.Active, Group: true}
	}
	nest := func(member, group evaluator.Identity) {
		if member != 0 && group != 0 {
			w.def.Nodes[group].Members = append(w.def.Nodes[group].Members, member)
		}
	}
	for key, group := range w.Groups {
		for _, member := range group.Members {
			nest(w.Subject(member), w.groupIDs[key])
		}
		scope := w.Scopes[group.Scope]
		if scope != nil && scope.ValidUsers == key {
			scope = w.Scopes[scope.Parent]
		}
		if scope != nil {
			nest(w.groupIDs[key], w.groupIDs[scope.ValidUsers])
		}
	}
	for _, id := range w.groupIDs {
		slices.Sort(w.def.Nodes[id].Members)
	}
	for key, s := range w.Scopes {
		scope := evaluator.Scope{Parent: w.scopeIDs[s.Parent], Gate: w.objectIDs[s.Gate], View: s.View}
		if !s.IsProject() {
			scope.Administrators = w.groupIDs[s.Administrators]
		}
		w.def.Scopes[w.scopeIDs[key]] = scope
	}
	subjects := map[state.Subject]evaluator.Identity{}
	for key, o := range w.Objects {
		object := evaluator.Object{Namespace: o.Kind.Namespace, Parent: w.objectIDs[o.Parent], NoInherit: o.NoInherit, Scope: w.scopeIDs[o.Scope]}
		object.Entries = make([]evaluator.Entry, 0, len(o.Entries))
		for _, e := range o.Entries {
			id, known := subjects[e.Who]
			if !known {
				id = w.Subject(e.Who)
				subjects[e.Who] = id
			}
			if id != 0 && e.Allow|e.Deny != 0 {
				object.Entries = append(object.Entries, evaluator.Entry{Identity: id, Allow: e.Allow, Deny: e.Deny})
			}
		}
		w.def.Objects[w.objectIDs[key]] = object
	}
}
