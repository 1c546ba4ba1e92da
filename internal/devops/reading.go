package devops

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/bits"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/state"
)

// reading turns gathered responses into rules.
type reading struct {
	*Importer
	*organisation
	parties    *parties
	scopeKey   string
	rules      state.Rules
	principals []*directory.Principal

	kinds          map[string]string // by namespace id
	projectsByName map[string]project
	places         map[string]place
	objectNames    map[string]bool
	subjectOf      map[*party]state.Subject
	principalOf    map[directory.ID]*directory.Principal
}

func (im *Importer) build(o *organisation) (*reading, error) {
	m := &reading{
		Importer: im, organisation: o, parties: newDirectory(o), scopeKey: state.ScopeKey(im.Collection), rules: state.Rules{}, kinds: kindsOf(o.namespaces),
		projectsByName: map[string]project{}, places: map[string]place{}, objectNames: map[string]bool{},
		subjectOf: map[*party]state.Subject{}, principalOf: map[directory.ID]*directory.Principal{},
	}
	m.parties.link(o)
	m.sortOutACLs()
	switch {
	case len(o.namespaces) == 0:
		return nil, errors.New("there are no security namespaces; the response of _apis/securitynamespaces is needed")
	case m.parties.collectionSID == "":
		return nil, errors.New("the collection's own groups are missing; the response of _apis/graph/groups, or of _apis/identities for them, is needed")
	case len(o.acls) == 0:
		return nil, errors.New("there are no access control lists; a response of _apis/accesscontrollists is needed")
	}
	m.addScopes()
	m.addGroups()
	for _, id := range slices.Sorted(maps.Keys(o.namespaces)) {
		if m.wants(m.kinds[id]) && (o.acls[id] != nil || isCore(m.kinds[id])) {
			m.addNamespace(o.namespaces[id])
		}
	}
	m.addGates()
	m.addLevels()
	return m, nil
}

func (m *reading) put(key state.RuleKey, rule state.Rule) {
	rule.Flags, rule.Source = rule.Flags|state.Imported, m.Source()
	m.rules[key] = rule
}

// sortOutACLs finds the namespace of saved ACLs that do not name one.
func (m *reading) sortOutACLs() {
	var unplaced []string
	for _, a := range m.acls[""] {
		kind := m.guessKind(a.Token)
		placed := false
		for id := range m.namespaces {
			if m.kinds[id] == kind {
				m.acls[id], placed = append(m.acls[id], a), true
			}
		}
		if !placed {
			unplaced = append(unplaced, a.Token)
		}
	}
	delete(m.acls, "")
	if unplaced != nil {
		m.warnings = append(m.warnings, fmt.Sprintf(`the namespace of %d saved ACLs, such as %s, cannot be told, so they are left out; add "namespaceId" to the top of their file`, len(unplaced), unplaced[0]))
	}
}

func (m *reading) addScopes() {
	m.put(state.RuleKey{Kind: state.ScopeRule, Of: m.scopeKey}, state.Rule{Name: m.Collection})
	for _, p := range m.parties.all {
		if id := p.project(); id != "" && p.scope != "" && m.projects[id].ID == "" {
			m.projects[id] = project{ID: id, Name: p.scope}
		}
	}
	for _, p := range m.projects {
		m.projectsByName[state.Fold(p.Name)] = p
		name := m.Collection + "/" + p.Name
		m.put(state.RuleKey{Kind: state.ScopeRule, Of: state.ScopeKey(name)}, state.Rule{Name: name, Parent: m.scopeKey})
	}
}

func (n namespace) mask() (all evaluator.Permissions) {
	for _, action := range n.Actions {
		if bits.OnesCount32(uint32(action.Bit)) == 1 {
			all |= evaluator.Permissions(uint32(action.Bit &^ n.SystemBits))
		}
	}
	return all
}

func (n namespace) visible(mask int64) evaluator.Permissions {
	return evaluator.Permissions(uint32(mask)) & n.mask()
}

func (m *reading) addNamespace(n namespace) {
	kind := m.kinds[n.ID]
	for _, action := range n.Actions {
		if bit := n.visible(action.Bit); bits.OnesCount64(uint64(bit)) == 1 {
			m.put(state.PermissionKey(kind, bit), state.Rule{Name: strings.TrimSpace(action.Name), Display: strings.TrimSpace(action.DisplayName), Allow: bit})
		}
	}
	acls := m.acls[n.ID]
	if acls == nil || n.mask() == 0 {
		return
	}
	for _, id := range slices.Sorted(maps.Keys(m.projects)) {
		if token := m.projectToken(kind, m.projects[id]); token != "" {
			m.ensureObject(n, token)
		}
	}
	slices.SortStableFunc(acls, func(a, b acl) int { return cmp.Compare(strings.ToLower(a.Token), strings.ToLower(b.Token)) })
	for _, a := range acls {
		object := state.RuleKey{Kind: state.ObjectRule, Of: m.ensureObject(n, a.Token)}
		if rule := m.rules[object]; a.Inherit != nil && !*a.Inherit {
			rule.Flags |= state.NoInherit
			m.put(object, rule)
		}
		for descriptor, e := range a.Entries {
			// With extended information, the server pads ACLs with empty entries.
			if allow, deny := n.visible(e.Allow), n.visible(e.Deny); allow|deny != 0 {
				key := state.RuleKey{Kind: state.EntryRule, Of: object.Of, Who: m.subject(m.parties.ensure(descriptor))}
				m.put(key, state.Rule{Allow: allow | m.rules[key].Allow, Deny: deny | m.rules[key].Deny})
			}
		}
	}
}

// addGates gives each scope its "View ... information" object, where that was read.
func (m *reading) addGates() {
	const view evaluator.Permissions = 1
	gates := map[string]string{}
	allowsView := map[string]bool{}
	for key, rule := range m.rules {
		if kind, _, _ := strings.Cut(m.rules[state.RuleKey{Kind: state.ObjectRule, Of: key.Of}].Name, ":"); key.Kind == state.EntryRule && rule.Allow&view != 0 {
			allowsView[kind] = true
		}
	}
	// A collection's gate is in the Server namespace, or by other accounts in Collection.
	for _, kind := range []string{"collection", "server", "project"} {
		for key, rule := range m.rules {
			scope := m.rules[state.RuleKey{Kind: state.ScopeRule, Of: rule.Scope}]
			if key.Kind == state.ObjectRule && allowsView[kind] && rule.Name == kind+":"+scope.Name && (kind == "project") == (scope.Parent != "") {
				gates[rule.Scope] = key.Of
			}
		}
	}
	for scope, gate := range gates {
		key := state.RuleKey{Kind: state.ScopeRule, Of: scope}
		rule := m.rules[key]
		rule.Target, rule.Allow = gate, view
		m.put(key, rule)
	}
	if len(gates) <= len(m.projects) {
		m.warnings = append(m.warnings, `the ACLs that say who may "View collection-level" or "project-level information" are missing, so answers assume that everyone may`)
	}
}

func (m *reading) addLevels() {
	for _, e := range m.entitlements {
		level := map[string]string{"stakeholder": state.StakeholderGroup, "advanced": state.TestPlansGroup, "express": state.BasicGroup, "professional": state.BasicGroup}[e.Level.Licence]
		if e.Level.Source == "msdn" {
			level = state.TestPlansGroup
		}
		if level != "" && e.User.Descriptor != "" {
			m.put(state.RuleKey{Kind: state.MemberRule, Of: level, Who: m.subject(m.parties.takeSubject(e.User))}, state.Rule{})
		}
	}
}
