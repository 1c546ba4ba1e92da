package console

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// scopeView is the server, a collection or a project.
type scopeView struct {
	*model.Scope
	Title, Kind string
	// People have access there, if Gated says that this is known.
	People, Administrators int
	Gated                  bool
}

func describeScope(w *model.World, scope *model.Scope) scopeView {
	view := scopeView{Scope: scope, Title: cmp.Or(scope.Name, "The server"), Kind: "collection", Gated: w.Objects[scope.Gate] != nil}
	switch {
	case scope.IsProject():
		view.Kind = "project"
	case scope.Name == "":
		view.Kind = "server"
	}
	if view.Gated {
		view.People = w.Model.Holders(scope.View, w.ObjectIDOf(scope.Gate)).Len()
	}
	view.Administrators = w.ActiveMembers(w.GroupIdentity(scope.Administrators)).Len()
	return view
}

func projectsPage(v *visit) error {
	w, err := v.world()
	if err != nil {
		return err
	}
	scopes := slices.DeleteFunc(w.AllScopes(), func(s *model.Scope) bool { return s.Name == "" && w.Objects[s.Gate] == nil })
	shown := described(pageThrough(v, "page", scopes, 2*pageSize), func(s *model.Scope) scopeView { return describeScope(w, s) })
	return render(v, "projects", "Projects", shown)
}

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

// findPlace gives the scope that an address names, and the object that is chosen in it, if the scope has any.
func findPlace(w *model.World, values url.Values) (*model.Scope, model.Target, error) {
	if object := values.Get("object"); object != "" {
		target, err := w.FindObject(object)
		if err != nil {
			return nil, target, err
		}
		return w.Scopes[target.Scope], target, nil
	}
	scope := w.Scopes[state.ScopeKey(values.Get("name"))]
	if scope == nil {
		return nil, model.Target{}, names.Bad(fmt.Sprintf("there is no collection or project %q", values.Get("name")))
	}
	if gate := w.Objects[scope.Gate]; gate != nil {
		return scope, w.TargetOf(gate), nil
	}
	if roots := rootsOf(w, scope); roots != nil {
		return scope, w.TargetOf(roots[0]), nil
	}
	return scope, model.Target{}, nil
}

type projectView struct {
	scopeView
	Tabs []tab
	View string
	// Kinds lead to the topmost object of each kind.
	Kinds           []tab
	Object          string
	Caveat, KeptOut string
	Grid            grid
	Tree            paged[*twig]
	Groups          paged[groupSize]
}

type groupSize struct {
	Who    report.Person
	People int
}

func projectPage(v *visit) error {
	view, err := v.view()
	if err != nil {
		return err
	}
	w := view.World
	scope, target, err := findPlace(w, v.URL.Query())
	if err != nil {
		return err
	}
	page := &projectView{scopeView: describeScope(w, scope)}
	page.Tabs, page.View = v.tabs(choice{"grid", "Permissions"}, choice{"objects", "Objects"}, choice{"groups", "Groups"})
	switch {
	case page.View == "groups":
		page.Groups = described(pageThrough(v, "page", groupsIn(w, scope), pageSize), func(id evaluator.Identity) groupSize {
			return groupSize{explain.Person(w, id), w.ActiveMembers(id).Len()}
		})
	case page.View == "objects":
		page.Tree = pageThrough(v, "page", treeOf(w, scope), pageSize)
	case target.Object != nil:
		if err := page.fillGrid(v, view, target); err != nil {
			return err
		}
	}
	return render(v, "project", page.Title, page)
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
