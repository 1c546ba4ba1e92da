// Package model compiles a state into a World, which joins names to the
// evaluator's ids and so can answer questions. It does no I/O.
package model

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"sync"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/base/parallel"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
)

// World is a state, compiled. It never changes and is safe for concurrent use.
// Worlds that descend from one another number identities and objects alike.
type World struct {
	state.State
	Model *evaluator.Model
	def   evaluator.Definition
	*layout
	inSecurityGroups func() evaluator.People
	expiries         func() []state.Change
	afterExpiries    afterExpiries
}

// newWorld leaves the definition and the model to the caller. Its indexes are each built when first asked for.
func newWorld(facts state.State, l *layout) *World {
	w := &World{State: facts, layout: l}
	w.inSecurityGroups = sync.OnceValue(w.findInSecurityGroups)
	w.expiries = sync.OnceValue(w.listExpiries)
	return w
}

// layout is what stays the same while only memberships and statuses change.
type layout struct {
	numbers *numbering
	*Catalog
	Names *names.Index
	// SignIn is the directory through which people reach Azure DevOps.
	SignIn state.SignIn
	// order lists the sources by name.
	order []string

	identities map[string]map[directory.ID]evaluator.Identity
	// origins gives each identity's principal; for a security group, its key
	// as the ID and no source.
	origins []state.Ref
	// places gives where in its snapshot each of those principals is.
	places []int32
	// copies are the cloud copies of accounts.
	copies   map[evaluator.Identity][]state.Ref
	groupIDs map[string]evaluator.Identity

	objectIDs  map[string]evaluator.ObjectID
	objectKeys []string
	scopeIDs   map[string]evaluator.ScopeID
	scopeKeys  []string

	accountsByName func() []evaluator.Identity
	partlyKnown    func() []evaluator.Identity
	carriers       func() []Carrier
	orphans        func() []Orphan
	licences       func() map[licenceKey]state.LicenceRule
}

// newLayout leaves the numbering to the caller. Its indexes are each built when first asked for.
func newLayout(facts state.State, numbers *numbering, catalog *Catalog) *layout {
	l := &layout{numbers: numbers, Catalog: catalog, Names: names.NewIndex(facts.Sources), order: facts.Sources.Names()}
	l.SignIn = findSignIn(facts)
	// A layout outlives its first world, so the indexes are given one that holds on to no model.
	bare := &World{State: facts, layout: l}
	l.accountsByName = sync.OnceValue(bare.sortAccounts)
	l.partlyKnown = sync.OnceValue(bare.findPartlyKnown)
	l.carriers = sync.OnceValue(bare.findCarriers)
	l.orphans = sync.OnceValue(bare.findOrphans)
	l.licences = sync.OnceValue(bare.indexLicences)
	return l
}

// SourceError is a snapshot that cannot be evaluated.
type SourceError struct {
	Source string
	Err    error
}

func (e *SourceError) Error() string { return e.Err.Error() }

// Compile starts a new family of worlds.
func Compile(facts state.State) (*World, error) {
	empty := &World{Model: &evaluator.Model{}, layout: &layout{numbers: newNumbering(countPrincipals(facts.Sources))}}
	return empty.recompile(facts, true)
}

// Apply gives the world after the changes.
func (w *World) Apply(changes []state.Change) (*World, error) {
	return w.ApplyEach(state.Each(changes))
}

// ApplyEach is Apply for changes that are not in a list of their own.
func (w *World) ApplyEach(changes iter.Seq[*state.Change]) (*World, error) {
	var edited []state.Ref
	needsLayout, newRules := false, false
	for c := range changes {
		needsLayout = needsLayout || changesLayout(c)
		newRules = newRules || c.Facet == state.RuleFacet
		if n := len(edited); n == 0 || edited[n-1] != c.Ref() {
			edited = append(edited, c.Ref())
		}
	}
	if len(edited) == 0 {
		return w, nil
	}
	facts := w.State.ApplyEach(changes)
	if needsLayout {
		return w.recompile(facts, newRules)
	}
	next := newWorld(facts, w.layout)
	next.def = w.def
	next.def.Nodes = slices.Clone(w.def.Nodes)
	done := map[evaluator.Identity]bool{0: true}
	var ids []evaluator.Identity
	for _, ref := range edited {
		if id := w.Identity(ref); !done[id] {
			done[id], ids = true, append(ids, id)
		}
	}
	parallel.Over(len(ids), func(indexes iter.Seq[int]) {
		for i := range indexes {
			_, p := next.Origin(ids[i])
			next.def.Nodes[ids[i]] = next.principalNode(ids[i], p)
		}
	})
	return next, next.evaluate(w.Model)
}

func changesLayout(c *state.Change) bool {
	if c.Facet == state.StatusFacet {
		return (c.Was.Status^c.Is.Status)&directory.Deleted != 0
	}
	return c.Facet != state.MemberFacet
}

// Compacted gives w, or a fresh compilation once many of its ids are unused.
func (w *World) Compacted() (*World, error) {
	used := len(w.groupIDs) + len(w.objectIDs)
	for _, ids := range w.identities {
		used += len(ids)
	}
	w.numbers.Lock()
	given := len(w.numbers.identities) + len(w.numbers.objects)
	w.numbers.Unlock()
	if given <= used+used/4 {
		return w, nil
	}
	return Compile(w.State)
}

func (w *World) recompile(facts state.State, rulesChanged bool) (*World, error) {
	next := newWorld(facts, newLayout(facts, w.numbers, w.Catalog))
	var cataloguing sync.WaitGroup
	if rulesChanged {
		cataloguing.Go(func() { next.Catalog = NewCatalog(facts.Rules) })
	}
	w.numbers.Lock()
	next.numberPrincipals()
	cataloguing.Wait()
	next.numberRules()
	w.numbers.Unlock()
	next.defineNodes()
	next.defineRules()
	return next, next.evaluate(w.Model)
}

func (w *World) evaluate(previous *evaluator.Model) (err error) {
	w.Model, err = previous.Next(w.def)
	if deep, tooDeep := errors.AsType[*evaluator.DepthError](err); tooDeep {
		return &SourceError{w.origins[deep.Group].Source, fmt.Errorf("below %s, %w; flatten them", w.Name(deep.Group), err)}
	}
	return err
}

// Identity gives a principal's identity, or 0.
func (w *World) Identity(ref state.Ref) evaluator.Identity { return w.identities[ref.Source][ref.ID] }

// GroupIdentity gives a security group's identity, or 0.
func (w *World) GroupIdentity(key string) evaluator.Identity { return w.groupIDs[key] }

// GroupKey gives the key of a security group's identity.
func (w *World) GroupKey(id evaluator.Identity) string { return string(w.origins[id].ID) }

// Subject gives the identity that a rule is about, or 0 if it is gone.
func (w *World) Subject(s state.Subject) evaluator.Identity {
	if key, isGroup := s.Group(); isGroup {
		return w.groupIDs[key]
	}
	ref, _ := w.Rules.Principal(s)
	return w.Identity(ref)
}

// SubjectOf gives what a rule can call an identity.
func (w *World) SubjectOf(id evaluator.Identity) state.Subject {
	if group := w.SecurityGroup(id); group != nil {
		return state.GroupSubject(group.Key)
	}
	return state.PrincipalSubject(w.origins[id])
}

// Ref is Origin without the cost of finding the principal.
func (w *World) Ref(id evaluator.Identity) state.Ref {
	if int(id) >= len(w.origins) || w.origins[id].Source == "" {
		return state.Ref{}
	}
	return w.origins[id]
}

// Origin gives the principal behind an identity.
func (w *World) Origin(id evaluator.Identity) (state.Ref, *directory.Principal) {
	ref := w.Ref(id)
	if ref.Source == "" {
		return ref, nil
	}
	return ref, w.Sources[ref.Source].Principals()[w.places[id]]
}

// Copies gives the cloud copies of an account.
func (w *World) Copies(id evaluator.Identity) []state.Ref { return w.copies[id] }

// SecurityGroup gives the security group behind an identity, or nil.
func (w *World) SecurityGroup(id evaluator.Identity) *Group {
	if int(id) >= len(w.origins) || w.origins[id].Source != "" {
		return nil
	}
	return w.Groups[string(w.origins[id].ID)]
}

// Node gives an identity's state and direct members.
func (w *World) Node(id evaluator.Identity) evaluator.Node {
	if int(id) >= len(w.def.Nodes) {
		return evaluator.Node{}
	}
	return w.def.Nodes[id]
}

// Name gives source:name, or [Scope]\Name for a security group.
func (w *World) Name(id evaluator.Identity) string {
	if ref, p := w.Origin(id); p != nil {
		return ref.Source + ":" + p.Name
	}
	if group := w.SecurityGroup(id); group != nil {
		return group.FullName
	}
	return ""
}

// ActiveMembers gives the active people in a group, transitively.
func (w *World) ActiveMembers(group evaluator.Identity) evaluator.People {
	return w.Model.Members(group).Intersection(w.Model.Active())
}

// ObjectAt gives the object with an id, or nil.
func (w *World) ObjectAt(id evaluator.ObjectID) *Object {
	if int(id) >= len(w.objectKeys) {
		return nil
	}
	return w.Objects[w.objectKeys[id]]
}

// ObjectID gives an object's id.
func (w *World) ObjectID(o *Object) evaluator.ObjectID { return w.objectIDs[o.Key] }

// ObjectIDOf gives the id of the object with a key.
func (w *World) ObjectIDOf(key string) evaluator.ObjectID { return w.objectIDs[key] }

// ObjectIDs gives a number above every object's id.
func (w *World) ObjectIDs() int { return len(w.objectKeys) }

// IdentityIDs gives a number above every identity.
func (w *World) IdentityIDs() int { return len(w.def.Nodes) }

// Entries gives an object's own entries.
func (w *World) Entries(o *Object) []evaluator.Entry { return w.def.Objects[w.ObjectID(o)].Entries }

// ScopeAt gives the scope with an id.
func (w *World) ScopeAt(id evaluator.ScopeID) *Scope { return w.Scopes[w.scopeKeys[id]] }

// WithAnyAccess gives the people who hold any permission at all. Each of them
// passes the gate of the server or of a collection.
func (w *World) WithAnyAccess() evaluator.People {
	var people evaluator.People
	for _, scope := range w.Scopes {
		if scope.IsProject() {
			continue
		}
		if scope.Gate == "" { // an import that lacks the gate's ACL
			for grant := range w.Model.Grants() {
				people = people.Union(grant.People)
			}
			return people
		}
		people = people.Union(w.Model.Holders(scope.View, w.objectIDs[scope.Gate]))
	}
	return people
}
