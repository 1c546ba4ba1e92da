package ledger

import (
	"cmp"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/risk"
	"permsync/internal/core/state"
)

// Worlds give each scope the world that answers for it.
type Worlds struct {
	// Own answers where permsync is the authority, and Servers in the scopes that it imports.
	Own, Servers *model.World
	// follows tells the directory groups that Servers answers for.
	follows func(evaluator.Identity) bool
}

// Alone has one world answer for everything.
func Alone(w *model.World) Worlds { return Worlds{Own: w, Servers: w} }

// In gives the world for a scope, by its key.
func (ws Worlds) In(scope string) *model.World {
	if ws.Servers != ws.Own && ws.Servers.IsImported(state.CollectionKey(scope)) {
		return ws.Servers
	}
	return ws.Own
}

// OfObject gives the world for an object, by its name, which need not be known.
func (ws Worlds) OfObject(object string) *model.World {
	name, _ := model.ParseObjectName(object)
	return ws.In(state.ScopeKey(name.ScopeName()))
}

// OfGroup gives the world that says who is in a group. That is the servers' for one of theirs, and for a directory group that they follow.
func (ws Worlds) OfGroup(group evaluator.Identity) *model.World {
	if ws.Own == ws.Servers {
		return ws.Own
	}
	if security := cmp.Or(ws.Servers.SecurityGroup(group), ws.Own.SecurityGroup(group)); security != nil {
		return ws.In(security.Scope)
	}
	if ws.follows(group) {
		return ws.Servers
	}
	return ws.Own
}

// Each lists the worlds, the servers' first, and each once.
func (ws Worlds) Each() []*model.World { return slices.Compact([]*model.World{ws.Servers, ws.Own}) }

// Knower gives the first of the worlds that has an identity.
func (ws Worlds) Knower(id evaluator.Identity) *model.World {
	if ws.Servers.Node(id).State != evaluator.Absent {
		return ws.Servers
	}
	return ws.Own
}

// ByName lists people in the order of their names. Any whom only the accepted state knows come last.
func (ws Worlds) ByName(people evaluator.People) []evaluator.Identity {
	ids := ws.Servers.ByName(people)
	if len(ids) == people.Len() {
		return ids
	}
	return append(ids, ws.Own.ByName(people.Filter(func(id evaluator.Identity) bool { return ws.Knower(id) == ws.Own }))...)
}

// AllScopes lists the scopes, each before those inside it, and each as the world that answers for it has it.
func (ws Worlds) AllScopes() (scopes []*model.Scope) {
	for _, w := range ws.Each() {
		scopes = append(scopes, slices.DeleteFunc(w.AllScopes(), func(s *model.Scope) bool { return ws.In(s.Key) != w })...)
	}
	slices.SortFunc(scopes, func(a, b *model.Scope) int { return cmp.Compare(a.Key, b.Key) })
	return scopes
}

// ObjectsIn lists the objects that one of the worlds answers for.
func (ws Worlds) ObjectsIn(w *model.World) []*model.Object {
	return slices.DeleteFunc(w.AllObjects(), func(o *model.Object) bool { return ws.In(o.Scope) != w })
}

// Breaches lists the expectations that are untrue, each in the world that answers for its object.
func (ws Worlds) Breaches() (breaches []risk.BrokenExpectation) {
	for _, w := range ws.Each() {
		isElsewhere := func(b risk.BrokenExpectation) bool { return ws.OfObject(b.Rule.Object) != w }
		breaches = append(breaches, slices.DeleteFunc(w.Breaches(), isElsewhere)...)
	}
	return breaches
}
