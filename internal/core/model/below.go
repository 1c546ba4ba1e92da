package model

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
)

// Subtree is an object with all that is beneath it, and one permission.
type Subtree struct {
	Name       ObjectName
	Permission Permission
	// Target is the object at the top. It has no Object where the subtree is that of a whole scope.
	Target Target
	// Objects are the subtree's objects that have rules, each after its parent.
	Objects []*Object
}

// FindSubtree resolves the name of an object, a project or a collection. A
// project or a collection stands for all its objects of the permission's kind.
func (c *Catalog) FindSubtree(permission, object string) (Subtree, error) {
	name, err := ParseObjectName(object)
	if err != nil {
		return Subtree{}, err
	}
	for len(name.Path) > 0 && strings.Trim(name.last(), "*") == "" {
		name = name.Parent()
	}
	name.Kind, err = c.kindWith(permission, name)
	if err != nil {
		return Subtree{}, err
	}
	if scope := c.Scopes[state.ScopeKey(name.ScopeName())]; scope != nil && len(name.Path) <= 2 && c.Kinds[name.Kind] != nil {
		return c.subtreeOfScope(permission, name.Kind, scope)
	}
	target, err := c.FindObject(name.String())
	if err != nil {
		return Subtree{}, err
	}
	found, err := target.Kind.Find(permission)
	tree := Subtree{Name: target.Asked, Permission: found, Target: target, Objects: []*Object{target.Object}}
	for _, o := range c.AllObjects() {
		if target.Exact && o != target.Object && o.Kind == target.Kind && c.descends(o, target.Object) {
			tree.Objects = append(tree.Objects, o)
		}
	}
	return tree, err
}

func (c *Catalog) descends(o, ancestor *Object) bool {
	for o != nil && o != ancestor {
		o = c.Objects[o.Parent]
	}
	return o != nil
}

// kindWith gives the name's own kind, unless that is a scope's and lacks the permission.
func (c *Catalog) kindWith(permission string, name ObjectName) (string, error) {
	has := func(kind string) bool {
		_, found := c.Kinds[kind].Lookup(permission)
		return found
	}
	if _, isScope := scopePaths[name.Kind]; !isScope || c.Kinds[name.Kind] == nil || has(name.Kind) {
		return name.Kind, nil
	}
	kinds := slices.DeleteFunc(slices.Sorted(maps.Keys(c.Kinds)), func(kind string) bool { return !has(kind) })
	if len(kinds) > 1 {
		example := ObjectName{kinds[0], name.Path}
		return "", names.Bad(fmt.Sprintf("%s is a permission of %s; name one of them, as in %s", permission, strings.Join(kinds, ", "), example))
	}
	return append(kinds, name.Kind)[0], nil
}

func (c *Catalog) subtreeOfScope(permission, kind string, scope *Scope) (Subtree, error) {
	name, _ := ParseObjectName(kind + ":" + scope.Name)
	found, err := c.Kinds[kind].Find(permission)
	tree := Subtree{Name: name, Permission: found}
	for _, o := range c.AllObjects() {
		isInside := scope.Key == state.ServerScope || o.Scope == scope.Key || c.Scopes[o.Scope].Parent == scope.Key
		if o.Kind.Name == kind && isInside {
			tree.Objects = append(tree.Objects, o)
		}
	}
	if err == nil && tree.Objects == nil {
		err = names.Bad(fmt.Sprintf("nothing is known of %s in %s", kind, cmp.Or(scope.Name, "any collection")))
	}
	return tree, err
}

// Holding is who has one permission on one object.
type Holding struct {
	Object     *Object
	Permission Permission
	// Holders have it here. Those of the parent are in Above, if the parent is among the objects.
	Holders, Above evaluator.People
}

// Holdings yields the holders of the permissions that are chosen on each of some objects.
func (w *World) Holdings(objects []*Object, chosen func(*Object) evaluator.Permissions) iter.Seq[Holding] {
	return func(yield func(Holding) bool) {
		holders := w.Model.Survey()
		for _, o := range objects {
			wanted := chosen(o)
			for _, p := range o.Kind.Permissions {
				if wanted&p.Bit != 0 && !yield(Holding{Object: o, Permission: p, Holders: holders(p.Bit, w.ObjectID(o))}) {
					return
				}
			}
		}
	}
}

// Differences is Holdings for the places where the holders can differ from those of a parent
// that is among the objects. It fills in Above.
func (w *World) Differences(objects []*Object, chosen func(*Kind) evaluator.Permissions) iter.Seq[Holding] {
	included := make(map[string]bool, len(objects))
	for _, o := range objects {
		included[o.Key] = true
	}
	differing := func(o *Object) evaluator.Permissions {
		if included[o.Parent] {
			return chosen(o.Kind) & w.MayDiffer(o)
		}
		return chosen(o.Kind)
	}
	return func(yield func(Holding) bool) {
		holders := w.Model.Survey()
		for h := range w.Holdings(objects, differing) {
			if included[h.Object.Parent] {
				h.Above = holders(h.Permission.Bit, w.objectIDs[h.Object.Parent])
			}
			if !yield(h) {
				return
			}
		}
	}
}

// MayDiffer gives the permissions whose holders on an object need not be those on its parent.
func (c *Catalog) MayDiffer(o *Object) (set evaluator.Permissions) {
	if parent := c.Objects[o.Parent]; parent == nil || o.NoInherit || parent.Scope != o.Scope {
		return o.Kind.Namespace.All
	}
	for _, e := range o.Entries {
		set |= e.Allow | e.Deny
	}
	return set
}

// DifferencesIn is Differences for a subtree.
func (w *World) DifferencesIn(tree Subtree) iter.Seq[Holding] {
	return w.Differences(tree.Objects, func(*Kind) evaluator.Permissions { return tree.Permission.Bit })
}

// HoldersBelow gives the people who have a permission on an object or anywhere beneath it. It gives nobody if either is unknown.
func (w *World) HoldersBelow(permission, object string) (people evaluator.People) {
	tree, err := w.FindSubtree(permission, object)
	if err != nil {
		return people
	}
	for h := range w.DifferencesIn(tree) {
		people = people.Union(h.Holders)
	}
	return people
}
