package model

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"permsync/internal/base/phrase"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
)

// Listing is an object that a server has listed.
type Listing struct {
	Key string
	state.ListingRule
}

// shelf holds the names of one kind in one scope. It is indexed when it is first asked for a name that has no rules.
type shelf struct {
	objects  []*Object
	listings []*Listing

	once sync.Once
	// These go by ObjectName.Key. An alias can stand for several names.
	listed  map[string]*Listing
	aliases map[string][]ObjectName
	// below has the last parts of the names directly below one, and all has every name.
	below map[string][]string
	all   []ObjectName
}

type shelfKey struct{ kind, scope string }

func (c *Catalog) fillShelves() map[shelfKey]*shelf {
	shelves := map[shelfKey]*shelf{}
	of := func(name, scope string) *shelf {
		kind, _, _ := strings.Cut(name, ":")
		key := shelfKey{kind, scope}
		if shelves[key] == nil {
			shelves[key] = &shelf{}
		}
		return shelves[key]
	}
	for _, o := range c.AllObjects() {
		s := of(o.Name, o.Scope)
		s.objects = append(s.objects, o)
	}
	for _, l := range c.Listings {
		s := of(l.Name, l.Scope)
		s.listings = append(s.listings, l)
	}
	return shelves
}

// shelfOf gives the shelf of a name's project or, where its second part is none, of its collection.
func (c *Catalog) shelfOf(name ObjectName) *shelf {
	scope := state.ScopeKey(name.ScopeName())
	if c.Scopes[scope] == nil && len(name.Path) > 1 {
		scope = state.ScopeKey(name.Path[0])
	}
	s := c.shelves()[shelfKey{name.Kind, scope}]
	if s == nil {
		return &shelf{}
	}
	s.once.Do(s.index)
	return s
}

func (s *shelf) index() {
	s.listed, s.aliases, s.below = map[string]*Listing{}, map[string][]ObjectName{}, map[string][]string{}
	add := func(name ObjectName) {
		s.all = append(s.all, name)
		if len(name.Path) > 0 {
			parent := name.Parent().Key()
			s.below[parent] = append(s.below[parent], name.last())
		}
	}
	for _, l := range s.listings {
		name, _ := ParseObjectName(l.Name)
		s.listed[name.Key()] = l
		add(name)
		for _, alias := range l.Aliases.Items() {
			s.aliases[ObjectKey(alias)] = append(s.aliases[ObjectKey(alias)], name)
		}
	}
	for _, o := range s.objects {
		if name, _ := ParseObjectName(o.Name); s.listed[name.Key()] == nil {
			add(name)
		}
	}
}

// NamesBelow lists, in order, the known objects whose names are one part longer.
func (c *Catalog) NamesBelow(name ObjectName) (below []string) {
	parts := c.shelfOf(name).below[name.Key()]
	if len(name.Path) == 1 {
		for _, s := range c.AllScopes() {
			project := ObjectName{name.Kind, strings.Split(s.Name, "/")}
			if s.Parent == state.ScopeKey(name.Path[0]) && c.objectsByName[project.Key()] != nil {
				parts = append(slices.Clip(parts), project.last())
			}
		}
	}
	for _, part := range parts {
		below = append(below, name.String()+"/"+part)
	}
	slices.Sort(below)
	return below
}

// maxAliases bounds how often one name is rewritten.
const maxAliases = 32

// withoutAliases rewrites a name until the longest part of it that is known is known by its own name.
func (c *Catalog) withoutAliases(name ObjectName) (ObjectName, error) {
	s := c.shelfOf(name)
	if len(s.aliases) == 0 {
		return name, nil
	}
	isKnown := func(key string) bool { return c.objectsByName[key] != nil || s.listed[key] != nil }
	at := name
	for rewrites := 0; len(at.Path) > 0 && rewrites < maxAliases && !isKnown(at.Key()); {
		meant := s.aliases[at.Key()]
		switch len(meant) {
		case 0:
			at = at.Parent()
		case 1:
			name = ObjectName{name.Kind, slices.Concat(meant[0].Path, name.Path[len(at.Path):])}
			at = name
			rewrites++
		default:
			return name, names.Bad(fmt.Sprintf("%s could be %s; give its whole name", at, anyOf(meant)))
		}
	}
	return name, nil
}

// anyOf lists a few names, in order.
func anyOf(objects []ObjectName) string {
	var texts []string
	for _, name := range objects {
		texts = append(texts, name.String())
	}
	slices.Sort(texts)
	texts = slices.Compact(texts)
	const most = 3
	if len(texts) > most {
		return phrase.Few(texts, most)
	}
	return strings.Join(texts, " or ")
}
