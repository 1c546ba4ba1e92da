package model

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"sync"

	"permsync/internal/core/kinds"
	"permsync/internal/core/state"
)

// keyed is a rule of one type, with its key.
type keyed[R state.Rule] struct {
	state.RuleKey
	rule R
}

// rulesByType lets the rules be taken in the order in which they build on each other.
type rulesByType struct {
	permissions  []keyed[state.PermissionRule]
	scopes       []keyed[state.ScopeRule]
	groups       []keyed[state.GroupRule]
	managed      []keyed[state.ManagedRule]
	members      []keyed[state.MemberRule]
	objects      []keyed[state.ObjectRule]
	entries      []keyed[state.EntryRule]
	expectations []keyed[state.ExpectRule]
	waivers      []keyed[state.WaiverRule]
	listings     []keyed[state.ListingRule]
	protections  []keyed[state.ProtectionRule]
	licences     []keyed[state.LicenceRule]
	controls     Controls
}

func file[R state.Rule](list *[]keyed[R], key state.RuleKey, rule R) {
	*list = append(*list, keyed[R]{key, rule})
}

func sortByType(rules state.Rules) (sorted rulesByType) {
	sorted.controls = newControls()
	for key, rule := range rules {
		switch rule := rule.(type) {
		case state.PermissionRule:
			file(&sorted.permissions, key, rule)
		case state.ScopeRule:
			file(&sorted.scopes, key, rule)
		case state.GroupRule:
			file(&sorted.groups, key, rule)
		case state.ManagedRule:
			file(&sorted.managed, key, rule)
		case state.MemberRule:
			file(&sorted.members, key, rule)
		case state.ObjectRule:
			file(&sorted.objects, key, rule)
		case state.EntryRule:
			file(&sorted.entries, key, rule)
		case state.ExpectRule:
			file(&sorted.expectations, key, rule)
		case state.WaiverRule:
			file(&sorted.waivers, key, rule)
		case state.ListingRule:
			file(&sorted.listings, key, rule)
		case state.ProtectionRule:
			file(&sorted.protections, key, rule)
		case state.LicenceRule:
			file(&sorted.licences, key, rule)
		case state.ControlRule:
			sorted.controls.Lists[key.Controlled()] = rule
		case state.SurveyRule:
			sorted.controls.Surveys[key.Controlled().Source] = rule
		case state.EligibleRule:
			sorted.controls.addEligible(key)
		case state.BindingRule, state.SignInRule, state.SavedFileRule:
			// These are looked up when they are needed.
		}
	}
	return sorted
}

// NewCatalog arranges the rules. It passes over those about things that do not
// exist, since the guard may accept only some of a set of changes.
func NewCatalog(rules state.Rules) *Catalog {
	sorted := sortByType(rules)
	c := &Catalog{
		Controls:      sorted.controls,
		Kinds:         map[string]*Kind{},
		Scopes:        make(map[string]*Scope, len(sorted.scopes)),
		Groups:        make(map[string]*Group, len(sorted.groups)),
		Objects:       make(map[string]*Object, len(sorted.objects)),
		objectsByName: make(map[string]*Object, len(sorted.objects)),
		groupsByName:  map[string][]*Group{},
	}
	for _, permission := range sorted.permissions {
		c.addPermission(permission.Of, permission.rule)
	}
	for _, scope := range sorted.scopes {
		c.Scopes[scope.Of] = &Scope{Key: scope.Of, ScopeRule: scope.rule}
	}
	c.labelScopes()
	for _, group := range sorted.groups {
		c.addGroup(group.Of, group.rule)
	}
	for _, managed := range sorted.managed {
		if group := c.Groups[managed.Of]; group != nil {
			group.Managed, group.Management = true, managed.rule.Management
		}
	}
	for _, member := range sorted.members {
		c.addMember(rules, member)
	}
	for _, object := range sorted.objects {
		c.addObject(object.Of, object.rule)
	}
	for _, entry := range sorted.entries {
		if object := c.Objects[entry.Of]; object != nil {
			object.Entries = append(object.Entries, Entry{entry.Who, entry.rule})
		}
	}
	slices.SortFunc(sorted.expectations, func(a, b keyed[state.ExpectRule]) int { return a.Compare(b.RuleKey) })
	for _, expectation := range sorted.expectations {
		c.Expectations = append(c.Expectations, Expectation{expectation.Who, expectation.rule})
	}
	slices.SortFunc(sorted.waivers, func(a, b keyed[state.WaiverRule]) int { return a.Compare(b.RuleKey) })
	for _, waiver := range sorted.waivers {
		c.Waivers = append(c.Waivers, Waiver{waiver.Who, waiver.rule})
	}
	c.sortGroups()
	c.sortObjects()
	c.addImportedFacts(sorted)
	c.shelves = sync.OnceValue(c.fillShelves)
	return c
}

func (c *Catalog) addImportedFacts(sorted rulesByType) {
	c.Listings = make(map[string]*Listing, len(sorted.listings))
	for _, listing := range sorted.listings {
		c.Listings[listing.Of] = &Listing{listing.Of, listing.rule}
	}
	slices.SortFunc(sorted.protections, func(a, b keyed[state.ProtectionRule]) int { return a.Compare(b.RuleKey) })
	for _, protection := range sorted.protections {
		if project := c.Scopes[protection.Of]; project != nil {
			project.Protections = append(project.Protections, Protection{protection.Who, protection.rule})
		}
	}
	for _, licence := range sorted.licences {
		if collection := c.Scopes[licence.Of]; collection != nil {
			collection.Licences = append(collection.Licences, Licence{licence.Who, licence.rule})
		}
	}
}

func (c *Catalog) addPermission(kind string, rule state.PermissionRule) {
	known := kinds.Named(kind)
	if c.Kinds[kind] == nil {
		c.Kinds[kind] = &Kind{Name: kind, interest: known.Interest, roles: known.Roles}
	}
	traits := known.TraitsOf(rule.Name)
	rule.Traits |= traits &^ kinds.Stored
	// An import's rules do not store which permissions of a resource are sensitive, since that would make a new version of the policy.
	if rule.Imported() && known.IsResource() {
		rule.Traits |= traits & state.Sensitive
	}
	c.Kinds[kind].add(Permission{Name: rule.Name, Display: cmp.Or(rule.Display, rule.Name), Bit: rule.Bit, Traits: rule.Traits})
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
	c.scopeOrder = slices.Sorted(maps.Keys(c.Scopes))
}

func (c *Catalog) addGroup(key string, rule state.GroupRule) {
	group := &Group{Key: key, GroupRule: rule, FullName: rule.Name}
	c.Groups[key] = group
	scope := c.Scopes[rule.Scope]
	if scope == nil || rule.Role == state.Internal {
		return
	}
	group.FullName = "[" + scope.Label + `]\` + rule.Name
	folded := state.Fold(rule.Name)
	c.groupsByName[folded] = append(c.groupsByName[folded], group)
	switch rule.Role {
	case state.Administrators:
		scope.Administrators = key
	case state.ValidUsers:
		scope.ValidUsers = key
	case state.Ordinary, state.Internal:
	}
}

func (c *Catalog) addMember(rules state.Rules, member keyed[state.MemberRule]) {
	group := c.Groups[member.Of]
	if group == nil {
		return
	}
	if member.rule.Imported() {
		group.OnServer = append(group.OnServer, member.Who)
	}
	if !rules.Dormant(member.Of, member.rule) {
		group.Members = append(group.Members, member.Who)
	}
}

func (c *Catalog) addObject(key string, rule state.ObjectRule) {
	kind := c.Kinds[rule.ObjectKind()]
	if kind != nil && c.Scopes[rule.Scope] != nil {
		c.Objects[key] = &Object{Key: key, ObjectRule: rule, Kind: kind}
	}
}

func (c *Catalog) sortGroups() {
	c.groupOrder = slices.Sorted(maps.Keys(c.Groups))
	for _, group := range c.Groups {
		slices.Sort(group.Members)
		slices.Sort(group.OnServer)
	}
}

func (c *Catalog) sortObjects() {
	c.objectOrder = slices.Sorted(maps.Keys(c.Objects))
	slices.SortStableFunc(c.objectOrder, func(a, b string) int { return c.Objects[b].Kind.interest - c.Objects[a].Kind.interest })
	for _, key := range c.objectOrder {
		object := c.Objects[key]
		slices.SortFunc(object.Entries, func(a, b Entry) int { return cmp.Compare(a.Who, b.Who) })
		// A policy's objects are keyed by name already.
		if !strings.EqualFold(key, object.Name) {
			key = ObjectKey(object.Name)
		}
		c.objectsByName[key] = object
	}
}
