package model

import (
	"cmp"
	"slices"
	"strings"

	"permsync/internal/core/state"
)

// Catalog is the rules, arranged for look-up.
type Catalog struct {
	Controls     Controls
	Kinds        map[string]*Kind
	Scopes       map[string]*Scope
	Groups       map[string]*Group
	Objects      map[string]*Object
	Listings     map[string]*Listing
	Expectations []Expectation
	Waivers      []Waiver

	shelves func() map[shelfKey]*shelf
	// objectsByName go by the key of the name.
	objectsByName                       map[string]*Object
	groupsByName                        map[string][]*Group
	objectOrder, scopeOrder, groupOrder []string
}

// Scope is the server, a collection or a project. Its name is "", "Main" or "Main/Web".
type Scope struct {
	Key string
	state.ScopeRule
	// Label is the shortest unambiguous name.
	Label string
	// The keys of its groups with these roles.
	Administrators, ValidUsers string
	// An imported project has Protections, and an imported collection may have Licences.
	Protections []Protection
	Licences    []Licence
}

// IsProject tells a project from a collection or the server.
func (s *Scope) IsProject() bool { return strings.Contains(s.Name, "/") }

// IsPublic tells a project that anyone can read.
func (s *Scope) IsPublic() bool { return s.Visibility == state.OpenToAll }

// ServerLabel stands for the server in the names of its groups.
const ServerLabel = "TEAM FOUNDATION"

func (s *Scope) shortName() string {
	last := s.Name[strings.LastIndexByte(s.Name, '/')+1:]
	return cmp.Or(last, ServerLabel)
}

// Group is a security group.
type Group struct {
	Key string
	state.GroupRule
	FullName string
	Members  []state.Subject
	// OnServer are the members that an import saw, dormant or not.
	OnServer []state.Subject
	// Managed says that the policy decides the members on a server, and Management how.
	Managed bool
	state.Management
}

// Object is something with an access control list.
type Object struct {
	Key string
	state.ObjectRule
	Kind    *Kind
	Entries []Entry
}

// Entry is one subject's settings on an object.
type Entry struct {
	Who state.Subject
	state.EntryRule
}

// Expectation is one thing that the policy's expect section says of a subject.
type Expectation struct {
	Who state.Subject
	state.ExpectRule
}

// Waiver is a waiver that the policy gives. Who is empty unless it is for one subject.
type Waiver struct {
	Who state.Subject
	state.WaiverRule
}

// AllObjects lists the objects in a fixed order.
func (c *Catalog) AllObjects() []*Object { return inOrder(c.Objects, c.objectOrder) }

// AllScopes lists the scopes, each before those inside it.
func (c *Catalog) AllScopes() []*Scope { return inOrder(c.Scopes, c.scopeOrder) }

// AllGroups lists the security groups in a fixed order.
func (c *Catalog) AllGroups() []*Group {
	isInternal := func(g *Group) bool { return g.Role == state.Internal }
	return slices.DeleteFunc(inOrder(c.Groups, c.groupOrder), isInternal)
}

func inOrder[T any](items map[string]T, keys []string) []T {
	list := make([]T, len(keys))
	for i, key := range keys {
		list[i] = items[key]
	}
	return list
}
