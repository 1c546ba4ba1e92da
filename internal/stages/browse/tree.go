package browse

import (
	"maps"
	"slices"
	"strings"

	"permsync/internal/core/model"
)

// nodesShown bounds what is drawn beneath one topmost object. An object's own page lists all that is below it.
const nodesShown = 500

// Node is an object in the tree of a project.
type Node struct {
	// Label is the part of Name that its parent's lacks.
	Name, Label string
	Entries     int
	NoInherit   bool
	Below       []*Node
	// Hidden counts the objects directly beneath it that are left out.
	Hidden int
}

// Tree arranges the scope's objects by their names, with those that a server has listed and that have no entries.
func (p *Project) Tree() (roots []*Node) {
	w, scope := p.w, p.scope
	nodes := map[string]*Node{}
	for _, listing := range w.Listings {
		if listing.Scope == scope.Key && listing.Answerer != "" {
			nodes[model.ObjectKey(listing.Name)] = &Node{Name: listing.Name}
		}
	}
	for _, o := range w.AllObjects() {
		name, _ := model.ParseObjectName(o.Name)
		isFolderOfRefs := name.Kind == "git" && len(name.Path) > 3 && len(o.Entries) == 0 && !o.NoInherit && nodes[name.Key()] == nil
		if o.Scope == scope.Key && !isFolderOfRefs {
			nodes[name.Key()] = &Node{Name: o.Name, Entries: len(o.Entries), NoInherit: o.NoInherit}
		}
	}
	for _, key := range slices.Sorted(maps.Keys(nodes)) {
		t := nodes[key]
		name, _ := model.ParseObjectName(t.Name)
		above := name
		for len(above.Path) > 0 && (len(above.Path) == len(name.Path) || nodes[above.Key()] == nil) {
			above = above.Parent()
		}
		if parent := nodes[above.Key()]; parent != nil && parent != t {
			t.Label = strings.Join(name.Path[len(above.Path):], "/")
			parent.Below = append(parent.Below, t)
		} else {
			t.Label = t.Name
			roots = append(roots, t)
		}
	}
	for _, root := range roots {
		root.prune()
	}
	return roots
}

// prune goes level by level, so that what is cut off is the deepest.
func (t *Node) prune() {
	room := nodesShown
	for queue := []*Node{t}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		shown := min(len(at.Below), room)
		at.Hidden, at.Below = len(at.Below)-shown, at.Below[:shown]
		room -= shown
		queue = append(queue, at.Below...)
	}
}
