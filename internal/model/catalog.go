package model

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/state"
)

// Catalog is the rules, arranged for look-up.
type Catalog struct {
	Kinds        map[string]*Kind
	Scopes       map[string]*Scope
	Groups       map[string]*Group
	Objects      map[string]*Object
	Expectations []Expectation

	objectsByName                       map[string]*Object
	groupsByName                        map[string][]*Group
	objectOrder, scopeOrder, groupOrder []string
}

// Scope is the server, a collection or a project.
type Scope struct {
	Key, Parent string
	// Name is "", "Main" or "Main/Web". Label is the shortest unambiguous name.
	Name, Label string
	Gate        string
	View        evaluator.Permissions
	// The keys of its groups with these roles.
	Administrators, ValidUsers string
	Flags                      state.Flags
}

// IsProject tells a project from a collection or the server.
func (s *Scope) IsProject() bool { return strings.Contains(s.Name, "/") }

// Group is a security group.
type Group struct {
	Key, Scope     string
	Name, FullName string
	// ServerID is what Azure DevOps knows an imported group by.
	ServerID string
	Flags    state.Flags
	Members  []state.Subject
	// OnServer are the members that an import saw, dormant or not.
	OnServer []state.Subject
}

// Object is something with an access control list.
type Object struct {
	Key, Parent, Scope string
	Name               string
	Kind               *Kind
	NoInherit          bool
	// Unnamed marks an imported object that is known only by its token, and
	// UnnamedChildren counts such objects directly below this one.
	Unnamed         bool
	UnnamedChildren int
	Entries         []Entry
}

// Entry is one subject's settings on an object.
type Entry struct {
	Who         state.Subject
	Allow, Deny evaluator.Permissions
	Flags       state.Flags
}

// Expectation is a line of the policy's expect section.
type Expectation struct {
	Who                state.Subject
	Cannot             bool
	Permission, Object string
}

type fact struct {
	state.RuleKey
	state.Rule
}

func byKind(r state.Rules) (facts [state.ManagedRule + 1][]fact) {
	var counts [len(facts)]int
	for key := range r {
		counts[min(key.Kind, state.ManagedRule)]++
	}
	for kind, count := range counts {
		facts[kind] = make([]fact, 0, count)
	}
	for key, rule := range r {
		if key.Kind <= state.ManagedRule {
			facts[key.Kind] = append(facts[key.Kind], fact{key, rule})
		}
	}
	return facts
}

// NewCatalog arranges the rules.
func NewCatalog(rules state.Rules) *Catalog {
	c := &Catalog{
		Kinds: map[string]*Kind{}, Scopes: map[string]*Scope{}, Groups: map[string]*Group{}, Objects: map[string]*Object{},
		objectsByName: map[string]*Object{}, groupsByName: map[string][]*Group{},
	}
	byKind := byKind(rules)
	for _, f := range byKind[state.PermissionRule] {
		if c.Kinds[f.Of] == nil {
			c.Kinds[f.Of] = &Kind{Name: f.Of, rank: slices.Index(kindsByInterest, f.Of)}
		}
		c.Kinds[f.Of].add(Permission{Name: f.Name, Display: cmp.Or(f.Display, f.Name), Bit: f.Allow, Flags: f.Flags})
	}
	for _, f := range byKind[state.ScopeRule] {
		c.Scopes[f.Of] = &Scope{Key: f.Of, Parent: f.Parent, Name: f.Name, Gate: f.Target, View: f.Allow, Flags: f.Flags}
	}
	c.labelScopes()
	for _, f := range byKind[state.GroupRule] {
		c.addGroup(&Group{Key: f.Of, Scope: f.Scope, Name: f.Name, FullName: f.Name, ServerID: f.Target, Flags: f.Flags})
	}
	for _, f := range byKind[state.ManagedRule] {
		if group := c.Groups[f.Of]; group != nil {
			group.Flags |= f.Flags
		}
	}
	for _, f := range byKind[state.MemberRule] {
		group := c.Groups[f.Of]
		if group != nil && f.Flags.Has(state.Imported) {
			group.OnServer = append(group.OnServer, f.Who)
		}
		if group != nil && !rules.Dormant(f.RuleKey, f.Rule) {
			group.Members = append(group.Members, f.Who)
		}
	}
	for _, f := range byKind[state.ObjectRule] {
		if kind, _, _ := strings.Cut(f.Name, ":"); c.Kinds[kind] != nil && c.Scopes[f.Scope] != nil {
			c.Objects[f.Of] = &Object{Key: f.Of, Parent: f.Parent, Scope: f.Scope, Name: f.Name, Kind: c.Kinds[kind], NoInherit: f.Flags.Has(state.NoInherit), Unnamed: f.Flags.Has(state.Unnamed)}
		}
	}
	for _, f := range byKind[state.EntryRule] {
		if object := c.Objects[f.Of]; object != nil {
			object.Entries = append(object.Entries, Entry{f.Who, f.Allow, f.Deny, f.Flags})
		}
	}
	slices.SortFunc(byKind[state.ExpectRule], func(a, b fact) int { return a.Compare(b.RuleKey) })
	for _, f := range byKind[state.ExpectRule] {
		c.Expectations = append(c.Expectations, Expectation{f.Who, f.Flags.Has(state.Cannot), f.Display, f.Name})
	}
	c.sort()
	return c
}

func (c *Catalog) sort() {
	c.objectOrder, c.scopeOrder, c.groupOrder = slices.Sorted(maps.Keys(c.Objects)), slices.Sorted(maps.Keys(c.Scopes)), slices.Sorted(maps.Keys(c.Groups))
	slices.SortStableFunc(c.objectOrder, func(a, b string) int { return c.Objects[b].Kind.rank - c.Objects[a].Kind.rank })
	for _, group := range c.Groups {
		slices.Sort(group.Members)
		slices.Sort(group.OnServer)
	}
	for _, key := range c.objectOrder {
		object := c.Objects[key]
		slices.SortFunc(object.Entries, func(a, b Entry) int { return cmp.Compare(a.Who, b.Who) })
		// A policy's objects are keyed by name already.
		if strings.EqualFold(key, object.Name) {
			c.objectsByName[key] = object
		} else {
			c.objectsByName[ObjectKey(object.Name)] = object
		}
		if parent := c.Objects[object.Parent]; parent != nil && object.Unnamed {
			parent.UnnamedChildren++
		}
	}
}

// ServerLabel stands for the server in the names of its groups.
const ServerLabel = "TEAM FOUNDATION"

func (s *Scope) shortName() string {
	return cmp.Or(s.Name[strings.LastIndexByte(s.Name, '/')+1:], ServerLabel)
}

func (c *Catalog) labelScopes() {
	uses := map[string]int{}
	for _, s := range c.Scopes {
		uses[state.Fold(s.shortName())]++
	}
	for _, s := range c.Scopes {
		s.Label = s.shortName()
		if uses[state.Fold(s.Label)] > 1 && s.IsProject() {
			s.Label = s.Name
		}
	}
}

func (c *Catalog) addGroup(g *Group) {
	c.Groups[g.Key] = g
	scope := c.Scopes[g.Scope]
	if scope == nil || g.Flags.Has(state.Internal) {
		return
	}
	g.FullName = "[" + scope.Label + `]\` + g.Name
	c.groupsByName[state.Fold(g.Name)] = append(c.groupsByName[state.Fold(g.Name)], g)
	if g.Flags.Has(state.Administrators) {
		scope.Administrators = g.Key
	}
	if g.Flags.Has(state.ValidUsers) {
		scope.ValidUsers = g.Key
	}
}

// AllObjects lists the objects in a fixed order.
func (c *Catalog) AllObjects() []*Object { return inOrder(c.Objects, c.objectOrder) }

// AllScopes lists the scopes, each before those inside it.
func (c *Catalog) AllScopes() []*Scope { return inOrder(c.Scopes, c.scopeOrder) }

// AllGroups lists the security groups in a fixed order.
func (c *Catalog) AllGroups() []*Group {
	return slices.DeleteFunc(inOrder(c.Groups, c.groupOrder), func(g *Group) bool { return g.Flags.Has(state.Internal) })
}

func inOrder[T any](items map[string]T, keys []string) []T {
	list := make([]T, len(keys))
	for i, key := range keys {
		list[i] = items[key]
	}
	return list
}

// GroupIn gives the security group of that name in one scope, or nil.
func (c *Catalog) GroupIn(scope, name string) *Group {
	for _, group := range c.groupsByName[state.Fold(name)] {
		if group.Scope == scope {
			return group
		}
	}
	return nil
}

// GroupsNamed finds the security groups that fit [Web]\Name, Web/Name, either
// with the collection in front, or a bare name.
func (c *Catalog) GroupsNamed(text string) []*Group {
	found := slices.Clone(c.groupsByName[state.Fold(text)])
	var exact []*Group
	for cut, char := range text {
		if char != '/' && char != '\\' {
			continue
		}
		scope := state.Fold(strings.NewReplacer("[", "", "]", "", `\`, "/").Replace(text[:cut]))
		for _, group := range c.groupsByName[state.Fold(text[cut+1:])] {
			switch s := c.Scopes[group.Scope]; {
			case scope == state.Fold(s.Name):
				exact = append(exact, group)
			case scope == state.Fold(s.shortName()), scope == "server" && s.Name == "":
				found = append(found, group)
			}
		}
	}
	if exact != nil {
		return exact
	}
	return found
}
