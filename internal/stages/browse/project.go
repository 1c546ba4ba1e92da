// Package browse lays out a world for someone who has no exact question yet: its
// projects with their objects and groups, the nesting of a group, and a search by name. It does no I/O.
package browse

import (
	"cmp"
	"fmt"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// Scope is the server, a collection or a project.
type Scope struct {
	Name, Title, Kind string
	IsPublic          bool
	// People have access there, if Gated says that this is known.
	People, Administrators int
	Gated                  bool
}

func describeScope(w *model.World, scope *model.Scope) Scope {
	described := Scope{Name: scope.Name, Title: cmp.Or(scope.Name, "The server"), Kind: "collection", IsPublic: scope.IsPublic()}
	described.Gated = w.Objects[scope.Gate] != nil
	switch {
	case scope.IsProject():
		described.Kind = "project"
	case scope.Name == "":
		described.Kind = "server"
	}
	if described.Gated {
		described.People = w.Model.Holders(scope.View, w.ObjectIDOf(scope.Gate)).Len()
	}
	described.Administrators = w.ActiveMembers(w.GroupIdentity(scope.Administrators)).Len()
	return described
}

// ScopeList is the server, the collections and the projects, without a server that has no permissions of its own.
type ScopeList struct {
	answer.List[Scope]
	// Caveat is for their counts.
	Caveat string
}

// Scopes lists them.
func Scopes(v ledger.View) ScopeList {
	scopes := slices.DeleteFunc(v.AllScopes(), func(s *model.Scope) bool { return s.Name == "" && v.Own.Objects[s.Gate] == nil })
	list := answer.ListOf(scopes, func(s *model.Scope) Scope { return describeScope(v.In(s.Key), s) })
	return ScopeList{list, answer.DoubtsOfCounts(v, scopes)}
}

// Place names a scope, or else an object in one.
type Place struct{ Scope, Object string }

// Project is one scope, with an object that is chosen in it. Its methods work out the longer parts.
type Project struct {
	view  ledger.View
	w     *model.World
	scope *model.Scope
	// target has no object where the scope has none.
	target model.Target
}

// FindProject chooses the scope's own object, unless the place names another.
func FindProject(v ledger.View, place Place) (*Project, error) {
	if place.Object != "" {
		w, target, err := answer.FindObject(v, place.Object)
		if err != nil {
			return nil, err
		}
		return &Project{v, w, w.Scopes[target.Scope], target}, nil
	}
	w := v.In(state.ScopeKey(place.Scope))
	p := &Project{view: v, w: w, scope: w.Scopes[state.ScopeKey(place.Scope)]}
	if p.scope == nil {
		return nil, names.Bad(fmt.Sprintf("there is no collection or project %q", place.Scope))
	}
	if gate := w.Objects[p.scope.Gate]; gate != nil {
		p.target = w.TargetOf(gate)
	} else if roots := rootsOf(w, p.scope); roots != nil {
		p.target = w.TargetOf(roots[0])
	}
	return p, nil
}

// Caveat is for the counts of the project's people.
func (p *Project) Caveat() string { return answer.DoubtsOfCounts(p.view, []*model.Scope{p.scope}) }

// Scope describes the project as a whole.
func (p *Project) Scope() Scope { return describeScope(p.w, p.scope) }

// rootsOf lists the topmost objects of a scope, its own first.
func rootsOf(w *model.World, scope *model.Scope) (roots []*model.Object) {
	for _, o := range w.AllObjects() {
		if parent := w.Objects[o.Parent]; o.Scope == scope.Key && o.Key != scope.Gate && (parent == nil || parent.Scope != o.Scope) {
			roots = append(roots, o)
		}
	}
	slices.SortStableFunc(roots, func(a, b *model.Object) int { return cmp.Compare(a.Name, b.Name) })
	if gate := w.Objects[scope.Gate]; gate != nil {
		return slices.Insert(roots, 0, gate)
	}
	return roots
}

// GroupSize is a group with the number of its active people.
type GroupSize struct {
	Who    report.Person
	People int
}

// Groups lists the scope's security groups.
func (p *Project) Groups() answer.List[GroupSize] {
	w := p.w
	return answer.ListOf(groupsIn(w, p.scope), func(id evaluator.Identity) GroupSize {
		return GroupSize{explain.Person(w, id), w.ActiveMembers(id).Len()}
	})
}

func groupsIn(w *model.World, scope *model.Scope) (groups []evaluator.Identity) {
	for _, group := range w.AllGroups() {
		if group.Scope == scope.Key {
			groups = append(groups, w.GroupIdentity(group.Key))
		}
	}
	slices.SortFunc(groups, func(a, b evaluator.Identity) int { return cmp.Compare(w.Name(a), w.Name(b)) })
	return groups
}
