package model

import (
	"iter"
	"slices"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/base/parallel"
	"permsync/internal/core/state"
)

func (w *World) defineNodes() {
	w.def.Nodes = make([]evaluator.Node, len(w.origins))
	w.places = make([]int32, len(w.origins))
	// Looking up a million members is most of a compilation, and each group's are its own.
	for source, snapshot := range w.Sources {
		parallel.Over(len(snapshot.Principals()), func(places iter.Seq[int]) { w.defineSomeNodes(source, places) })
	}
}

func (w *World) defineSomeNodes(source string, places iter.Seq[int]) {
	ids, principals := w.identities[source], w.Sources[source].Principals()
	for place := range places {
		p := principals[place]
		id := ids[p.ID]
		if id != 0 && w.origins[id] == (state.Ref{Source: source, ID: p.ID}) {
			w.def.Nodes[id], w.places[id] = w.principalNode(id, p), int32(place)
		}
	}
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
		node.Members = w.Everyone(source)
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

// Everyone gives the accounts that can sign in where a source is. For a source of Windows, those are its
// own and the accounts of every domain. For a tenant, they are its own without the guests.
func (w *World) Everyone(source string) (accounts []evaluator.Identity) {
	isInADomain := func(p *directory.Principal) bool { return p.DN != "" && p.SID != "" }
	isOfWindows := slices.ContainsFunc(w.Sources[source].Principals(), func(p *directory.Principal) bool {
		return isInADomain(p) || p.SID.MeansEveryone()
	})
	for _, name := range w.order {
		ids := w.identities[name]
		for _, p := range w.Sources[name].Principals() {
			canSignIn := name == source && p.Traits&directory.Guest == 0
			if isOfWindows {
				canSignIn = name == source || isInADomain(p)
			}
			if canSignIn && p.Kind.IsAccount() && ids[p.ID] != 0 {
				accounts = append(accounts, ids[p.ID])
			}
		}
	}
	return accounts
}

func (w *World) defineRules() {
	w.defineSecurityGroups()
	w.def.Levels = w.levelsNamed(func(level string) string { return level })
	w.defineScopes()
	w.defineObjects()
}

// defineSecurityGroups also nests each group in the Valid Users of its scope, and those in the next scope's.
func (w *World) defineSecurityGroups() {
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
	// The policy's access levels hold in every collection.
	for key := range w.Scopes {
		for _, level := range levelGroups {
			nest(w.groupIDs[level], w.groupIDs[state.OwnLevelGroup(level, key)])
		}
	}
	for _, id := range w.groupIDs {
		slices.Sort(w.def.Nodes[id].Members)
	}
}

func (w *World) defineScopes() {
	w.def.Scopes = make([]evaluator.Scope, len(w.scopeKeys))
	for key, s := range w.Scopes {
		scope := evaluator.Scope{Parent: w.scopeIDs[s.Parent], Gate: w.objectIDs[s.Gate], View: s.View, Levels: w.levelsOf(s)}
		if !s.IsProject() {
			scope.Administrators = w.groupIDs[s.Administrators]
			scope.Barred = w.groupIDs[state.BarredGroup(key)]
		}
		w.def.Scopes[w.scopeIDs[key]] = scope
	}
}

func (w *World) defineObjects() {
	w.def.Objects = make([]evaluator.Object, len(w.objectKeys))
	subjects := map[state.Subject]evaluator.Identity{}
	for key, o := range w.Objects {
		object := evaluator.Object{
			Namespace: o.Kind.Namespace,
			Parent:    w.objectIDs[o.Parent],
			NoInherit: o.NoInherit,
			Scope:     w.scopeIDs[o.Scope],
			Entries:   make([]evaluator.Entry, 0, len(o.Entries)),
		}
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
