package mapping

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"permsync/internal/base/yamlfile"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
)

const maxProblems = 20

// Inputs are what a policy is read against.
type Inputs struct {
	Sources state.Sources
	// Accepted and Observed are the rules so far. They remember which object
	// each name was bound to.
	Accepted, Observed state.Rules
	// Imported are the rules read from Azure DevOps. Their collections get no
	// defaults, and the policy only adds expectations and managed members.
	Imported state.Rules
	// Managed gives, by the key of an imported collection, how the members that
	// the policy names are kept on the server. Without it they are left alone.
	Managed map[string]state.Management
	// Renamed gives the present name of each source that once had another. The
	// policy may go on using the old one.
	Renamed state.Renames
	// ConsoleGroups are names from the config that are bound like the policy's.
	ConsoleGroups []string
	// SignIn is the config's sign_in, if it has one.
	SignIn state.SignIn
}

type compiler struct {
	Inputs
	file  string
	doc   *document
	rules state.Rules
	names *names.Index
	kinds map[string]*model.Kind
	// ownKinds are built in or defined by the policy, not brought by an import.
	ownKinds []string
	defaults map[string]grants // by folded group name
	// catalog knows the scopes and groups, once they are declared.
	catalog *model.Catalog
	// whole knows the objects too.
	whole    *model.Catalog
	problems []*yamlfile.Error
	warnings []string
	// renamesTold are the sources whose old names have been warned of.
	renamesTold []string
}

// scope is a server, collection or project with its part of the policy.
type scope struct {
	level     level
	name, key string
	section
	teams listsByName
}

// Rules gives the policy's rules, and warnings about names whose objects have
// gone or been renamed. A name that has never resolved is an error.
func (p *Policy) Rules(in Inputs) (state.Rules, []string, error) {
	c := &compiler{Inputs: in, file: p.file, doc: &p.doc, names: names.NewIndex(in.Sources)}
	c.rules = make(state.Rules, len(in.Observed))
	maps.Copy(c.rules, in.Imported)
	c.defineKinds()
	c.readDefaults()
	var scopes, imported []scope
	for _, s := range c.listScopes() {
		if _, found := in.Imported.Scope(s.collectionKey()); found {
			imported = append(imported, s)
		} else {
			scopes = append(scopes, s)
		}
	}
	for _, s := range scopes {
		c.declareScope(s)
	}
	c.catalog = model.NewCatalog(c.rules)
	for _, s := range scopes {
		c.applyDefaults(s)
	}
	for _, s := range scopes {
		c.addMembers(s)
		for _, list := range s.Permissions {
			c.addACL(s, list)
		}
	}
	for _, s := range imported {
		c.manage(s)
	}
	c.addLevels()
	c.addSignIn()
	c.addExpectations()
	for _, name := range c.ConsoleGroups {
		c.bindConsoleGroup(name)
	}
	if len(c.problems) == 0 {
		return c.rules, c.warnings, nil
	}
	slices.SortStableFunc(c.problems, func(a, b *yamlfile.Error) int { return a.Line - b.Line })
	var problems []error
	for _, problem := range c.problems {
		problems = append(problems, problem)
	}
	return nil, nil, errors.Join(problems...)
}

func (c *compiler) fail(line int, problem error) {
	found := &yamlfile.Error{File: c.file, Line: line, Message: problem.Error()}
	isSame := func(earlier *yamlfile.Error) bool { return *earlier == *found }
	if len(c.problems) < maxProblems && !slices.ContainsFunc(c.problems, isSame) {
		c.problems = append(c.problems, found)
	}
}

func (c *compiler) warn(line int, message string) {
	c.warnings = append(c.warnings, c.at(line, message))
}

func (c *compiler) at(line int, message string) string {
	return fmt.Sprintf("%s:%d: %s", c.file, line, message)
}

func (c *compiler) listScopes() []scope {
	server := scope{level: serverLevel, key: state.ServerScope, section: *cmp.Or(c.doc.Server, &section{})}
	scopes := []scope{server}
	add := func(name text, s scope) {
		if parsed, _ := model.ParseObjectName("x:" + name.Value); len(parsed.Path) != 1 || parsed.Path[0] != name.Value {
			c.fail(name.Line, fmt.Errorf(`%q cannot name a collection or project; use a name without / or \`, name.Value))
			return
		}
		s.key = state.ScopeKey(s.name)
		scopes = append(scopes, s)
	}
	for _, collection := range c.doc.Collections {
		add(collection.Key, scope{level: collectionLevel, name: collection.Key.Value, section: collection.Value.section})
		for _, project := range collection.Value.Projects {
			name := collection.Key.Value + "/" + project.Key.Value
			add(project.Key, scope{level: projectLevel, name: name, section: project.Value.section, teams: project.Value.Teams})
		}
	}
	return scopes
}

func (s scope) parentKey() string {
	if s.level == serverLevel {
		return ""
	}
	name, _ := model.ParseObjectName("x:" + s.name)
	return state.ScopeKey(name.Parent().ScopeName())
}

func (s scope) collectionKey() string { return state.CollectionKey(s.key) }

// root names the scope's own object of a kind.
func (s scope) root(kind string) model.ObjectName {
	name, _ := model.ParseObjectName(kind + ":" + s.name)
	return name
}

func groupKey(scopeKey, name string) string { return scopeKey + `\` + state.Fold(name) }

func (c *compiler) declareScope(s scope) {
	c.rules.PutScope(s.key, state.ScopeRule{
		Name:      s.name,
		Parent:    s.parentKey(),
		Gate:      s.root(gateKinds[s.level]).Key(),
		View:      view,
		Mentioned: s.level == serverLevel && c.doc.Server != nil,
	})
	declare := func(name string, role state.GroupRole) {
		key := groupKey(s.key, name)
		if _, exists := c.rules.Group(key); !exists {
			c.rules.PutGroup(key, state.GroupRule{Name: name, Scope: s.key, Role: role})
		}
	}
	for _, group := range builtinGroups {
		if group.level == s.level {
			declare(group.name, group.role)
		}
	}
	for _, team := range s.teams {
		if _, builtin := c.rules.Group(groupKey(s.key, team.Key.Value)); builtin {
			c.fail(team.Key.Line, fmt.Errorf("%s is a built-in group, so it cannot be a team; list it under groups", team.Key.Value))
		}
	}
	for _, group := range slices.Concat(s.Groups, s.teams) {
		declare(group.Key.Value, state.Ordinary)
	}
}

func (c *compiler) nest(member state.Subject, group string) {
	c.rules.PutMember(group, member, state.MemberRule{})
}

func (c *compiler) applyDefaults(s scope) {
	for _, kind := range c.ownKinds {
		if kind == gateKinds[s.level] || s.level != serverLevel && kind != "server" && kind != "collection" {
			c.ensureObject(s.root(kind))
		}
	}
	for _, group := range builtinGroups {
		if group.level != s.level {
			continue
		}
		subject := state.GroupSubject(groupKey(s.key, group.name))
		if group.in != "" {
			c.nest(subject, groupKey(s.key, group.in))
		}
		standard := c.standardGrants(group)
		for kind, allow := range c.defaults[state.Fold(group.name)] {
			c.rules.PutEntry(s.root(kind).Key(), subject, state.EntryRule{Allow: allow, Customised: allow != standard[kind]})
		}
	}
	if s.level == collectionLevel {
		c.nest(state.GroupSubject(groupKey(state.ServerScope, serverAdministrators)), groupKey(s.key, collectionAdministrators))
	}
	for _, team := range s.teams {
		c.nest(state.GroupSubject(groupKey(s.key, team.Key.Value)), groupKey(s.key, contributors))
	}
}

func (c *compiler) addMembers(s scope) {
	for _, listed := range slices.Concat(s.Groups, s.teams) {
		group := c.catalog.GroupIn(s.key, listed.Key.Value)
		if group.Role == state.ValidUsers && len(listed.Value) > 0 {
			c.fail(listed.Key.Line, fmt.Errorf("%s is computed and cannot be edited; add these members to Readers or another group", group.Name))
			continue
		}
		for _, member := range listed.Value {
			subject, found := c.subject(s.key, member, group)
			if found {
				c.nest(subject, group.Key)
			}
		}
	}
}

func (c *compiler) addLevels() {
	for _, group := range []struct {
		key, name string
		members   []text
	}{
		{state.StakeholderGroup, "the Stakeholder level", c.doc.AccessLevels.Stakeholder},
		{state.BasicGroup, "the Basic level", c.doc.AccessLevels.Basic},
		{state.TestPlansGroup, "the Basic + Test Plans level", c.doc.AccessLevels.TestPlans},
		{state.ServicesGroup, "the service accounts", c.doc.ServiceAccounts},
	} {
		c.rules.PutGroup(group.key, state.GroupRule{Name: group.name, Role: state.Internal})
		for _, member := range group.members {
			subject, found := c.subject("", member, nil)
			if found {
				c.nest(subject, group.key)
			}
		}
	}
}

func (c *compiler) addSignIn() {
	through := cmp.Or(c.doc.SignIn, c.SignIn)
	if c.SignIn != "" && through != c.SignIn {
		c.fail(0, fmt.Errorf("sign_in is %s here and %s in the config; set it in one of them", through, c.SignIn))
	}
	if through != "" {
		c.rules.PutSignIn(state.SignInRule{Through: through})
	}
}
