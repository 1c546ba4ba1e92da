package model

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"permsync/internal/base/suggest"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
)

const (
	maxNameLength = 4096
	maxPathDepth  = 200
)

// ObjectName is KIND:Collection/Project/path, taken apart.
type ObjectName struct {
	Kind string
	Path []string
}

// ParseObjectName reads a name. Backslashes part a path too, as in area paths.
func ParseObjectName(text string) (ObjectName, error) {
	if len(text) > maxNameLength {
		return ObjectName{}, names.Bad(fmt.Sprintf("an object's name can be at most %d bytes long", maxNameLength))
	}
	kind, path, _ := strings.Cut(text, ":")
	name := ObjectName{Kind: state.Fold(kind)}
	for _, part := range strings.FieldsFunc(path, func(r rune) bool { return r == '/' || r == '\\' }) {
		part = strings.TrimSpace(part)
		if part != "" {
			name.Path = append(name.Path, part)
		}
	}
	switch {
	case name.Kind == "":
		return ObjectName{}, names.Bad(fmt.Sprintf("%q is not an object; write KIND:Collection/Project/path, such as git:Main/Web/site", text))
	case len(name.Path) > maxPathDepth:
		return ObjectName{}, names.Bad(fmt.Sprintf("an object's path can have at most %d parts", maxPathDepth))
	}
	return name, nil
}

func (n ObjectName) String() string {
	if len(n.Path) == 0 {
		return n.Kind
	}
	return n.Kind + ":" + strings.Join(n.Path, "/")
}

// Key gives the form in which names compare: only Git's ref names keep their case.
func (n ObjectName) Key() string {
	// Collection, project, repository, "refs" and "heads" come before a ref's name.
	const refName = 5
	folded := ObjectName{n.Kind, slices.Clone(n.Path)}
	for i, part := range n.Path {
		if n.Kind != "git" || i < refName || folded.Path[3] != "refs" {
			folded.Path[i] = state.Fold(part)
		}
	}
	return folded.String()
}

// Parent gives the name without its last part.
func (n ObjectName) Parent() ObjectName {
	return ObjectName{n.Kind, slices.Clip(n.Path[:len(n.Path)-1])}
}

func (n ObjectName) last() string { return n.Path[len(n.Path)-1] }

// ScopeName gives the collection and project that the object is in.
func (n ObjectName) ScopeName() string { return strings.Join(n.Path[:min(2, len(n.Path))], "/") }

// ObjectKey is [ObjectName.Key] of a name's text.
func ObjectKey(text string) string {
	name, _ := ParseObjectName(text)
	return name.Key()
}

// Target is an object that was asked about.
type Target struct {
	// Object answers for it: itself, or its nearest ancestor that has rules.
	*Object
	Asked ObjectName
	// Exact says that Object is the very object asked about.
	Exact bool
	// Listing is what a server says of the object asked about, or nil.
	Listing *Listing

	// unknown counts the parts at the end of Asked that name nothing known.
	unknown int
	catalog *Catalog
}

// FindObject resolves a name. The object needs no entries of its own, but its
// kind, collection and project must exist.
func (c *Catalog) FindObject(text string) (Target, error) {
	name, err := ParseObjectName(text)
	if err != nil {
		return Target{}, err
	}
	if object := c.objectsByName[name.Key()]; object != nil {
		return c.TargetOf(object), nil
	}
	name, err = c.withoutAliases(name)
	if err != nil {
		return Target{}, err
	}
	// Going past the project would skip its gate.
	for at := name; len(at.Path) >= min(2, len(name.Path)); at = at.Parent() {
		target, found := c.targetNamed(at)
		if found && len(at.Path) == len(name.Path) {
			return target, nil
		}
		if _, isScope := scopePaths[name.Kind]; found && !isScope {
			rest := name.Path[len(at.Path):]
			asked := ObjectName{name.Kind, append(target.Asked.Path, rest...)}
			return Target{Object: target.Object, Asked: asked, unknown: len(rest), catalog: c}, nil
		}
		if len(at.Path) == 0 {
			break
		}
	}
	if err := c.CheckObjectName(name); err != nil {
		return Target{}, err
	}
	return Target{}, names.Bad(fmt.Sprintf("nothing is known of %s in %s", name.Kind, name.ScopeName()))
}

// TargetOf gives the target for an object itself.
func (c *Catalog) TargetOf(object *Object) Target {
	name, _ := ParseObjectName(object.Name)
	return Target{Object: object, Asked: name, Exact: true, Listing: c.Listings[object.Key]}
}

func (c *Catalog) targetNamed(name ObjectName) (Target, bool) {
	key := name.Key()
	if object := c.objectsByName[key]; object != nil {
		return c.TargetOf(object), true
	}
	listing := c.shelfOf(name).listed[key]
	if listing == nil || c.Objects[listing.Answerer] == nil {
		return Target{}, false
	}
	name, _ = ParseObjectName(listing.Name)
	return Target{Object: c.Objects[listing.Answerer], Asked: name, Listing: listing}, true
}

// scopePaths are the whole paths of the kinds that stand for a scope itself.
var scopePaths = map[string][]string{"server": nil, "collection": {"Collection"}, "project": {"Collection", "Project"}}

// CheckObjectName fails for a name that no object could have.
func (c *Catalog) CheckObjectName(name ObjectName) error {
	if c.Kinds[name.Kind] == nil {
		kinds := slices.Sorted(maps.Keys(c.Kinds))
		allKinds := "; write KIND:Collection/Project/path, with one of " + strings.Join(kinds, ", ")
		hint := cmp.Or(suggest.Hint(name.Kind, slices.Values(kinds)), allKinds)
		return names.Bad(fmt.Sprintf("%q is not a kind of object%s", name.Kind, hint))
	}
	if pattern, isScope := scopePaths[name.Kind]; isScope && len(name.Path) > len(pattern) {
		return names.Bad(fmt.Sprintf("%s is too long; such an object is named %s", name, ObjectName{name.Kind, pattern}))
	}
	if name.Kind != "server" && len(name.Path) == 0 {
		return names.Bad(fmt.Sprintf("%s needs a collection, as in %s:Main/Web", name, name.Kind))
	}
	if c.Scopes[state.ScopeKey(name.ScopeName())] != nil {
		return nil
	}
	var scopes []string
	for _, s := range c.AllScopes() {
		if s.Name != "" {
			scopes = append(scopes, s.Name)
		}
	}
	hint := suggest.Hint(name.ScopeName(), slices.Values(scopes))
	if hint == "" && len(scopes) > 0 {
		hint = "; there is " + strings.Join(scopes[:min(len(scopes), 8)], ", ")
	}
	return names.Bad(fmt.Sprintf("there is no collection or project %q%s", name.ScopeName(), hint))
}

// Lineage lists the objects whose entries count for one, the nearest first.
func (c *Catalog) Lineage(object *Object) (objects []*Object) {
	for o := object; o != nil; o = c.Objects[o.Parent] {
		objects = append(objects, o)
		if o.NoInherit {
			break
		}
	}
	return objects
}
