package importer

import (
	"cmp"
	"errors"
	"maps"
	"math/bits"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/state"
)

// reading turns gathered responses into rules.
type reading struct {
	*Importer
	*organisation
	parties  *parties
	scopeKey string
	origin   state.Origin
	// previous are the rules of the last good read.
	rules, previous state.Rules
	principals      []*directory.Principal

	kinds          map[string]string // by namespace id
	projectsByName map[string]project
	// unlistedProjects have groups, and are not in the list of projects.
	unlistedProjects []project
	itemsOf          map[string][]*item // by kind
	subjectOf        map[*party]state.Subject
	subjectOfID      map[string]state.Subject
	principalOf      map[directory.ID]*directory.Principal
}

func (im *Importer) build(o *organisation, previous state.Rules) (*reading, error) {
	m := &reading{
		Importer:       im,
		organisation:   o,
		parties:        newDirectory(o),
		scopeKey:       state.ScopeKey(im.Collection),
		origin:         state.Origin{Import: im.Source()},
		rules:          state.Rules{},
		kinds:          kindsOf(o.namespaces),
		projectsByName: map[string]project{},
		previous:       previous,
		itemsOf:        map[string][]*item{},
		subjectOf:      map[*party]state.Subject{},
		principalOf:    map[directory.ID]*directory.Principal{},
	}
	m.parties.link(o)
	m.sortOutACLs()
	switch {
	case len(o.namespaces) == 0:
		return nil, errors.New("there are no security namespaces; the response of _apis/securitynamespaces is needed")
	case m.parties.collectionSID == "":
		return nil, errors.New("the collection's own groups are missing; " +
			"the response of _apis/graph/groups, or of _apis/identities for them, is needed")
	case len(o.acls) == 0:
		return nil, errors.New("there are no access control lists; a response of _apis/accesscontrollists is needed")
	}
	m.findProjects()
	m.placeItems()
	m.placePolicies()
	m.addScopes()
	m.carryNames()
	for _, it := range m.items {
		m.itemsOf[it.kind] = append(m.itemsOf[it.kind], it)
	}
	m.addGroups()
	for _, id := range slices.Sorted(maps.Keys(o.namespaces)) {
		if m.wants(m.kinds[id]) && (o.acls[id] != nil || isCore(m.kinds[id])) {
			m.addNamespace(o.namespaces[id])
		}
	}
	m.addGates()
	m.noteUnreadKinds()
	m.addLevels()
	m.noteSavedFiles()
	return m, nil
}

// sortOutACLs finds the namespace of saved ACLs that do not name one.
func (m *reading) sortOutACLs() {
	var unplaced []string
	for _, a := range m.acls[""] {
		kind := m.guessKind(a.Token)
		placed := false
		for id := range m.namespaces {
			if m.kinds[id] == kind {
				m.acls[id] = append(m.acls[id], a)
				placed = true
			}
		}
		if !placed {
			unplaced = append(unplaced, a.Token)
		}
	}
	delete(m.acls, "")
	if unplaced != nil {
		m.warnf(`the namespace of %d saved ACLs, such as %s, cannot be told, so they are left out; add "namespaceId" to the top of their file`,
			len(unplaced), unplaced[0])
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
			name, display := strings.TrimSpace(action.Name), strings.TrimSpace(action.DisplayName)
			m.rules.PutPermission(kind, state.PermissionRule{Origin: m.origin, Name: name, Display: display, Bit: bit})
		}
	}
	acls := m.acls[n.ID]
	if acls == nil || n.mask() == 0 {
		return
	}
	t := m.newObjectTree(n)
	t.addProjects()
	slices.SortStableFunc(acls, func(a, b acl) int { return cmp.Compare(strings.ToLower(a.Token), strings.ToLower(b.Token)) })
	for _, a := range acls {
		if !m.isOfDeletedProject(n, a.Token) {
			m.addACL(n, a, t.ruledNodeOf(a.Token))
		}
	}
	t.addItems()
	if kind == "git" {
		t.addProtections()
		m.carryProtections()
	}
	t.putRules()
}

func (m *reading) addACL(n namespace, a acl, at *node) {
	key := at.key
	at.noInherit = at.noInherit || a.Inherit != nil && !*a.Inherit
	for descriptor, e := range a.Entries {
		allow, deny := n.visible(e.Allow), n.visible(e.Deny)
		// With extended information, the server pads ACLs with empty entries.
		if allow|deny == 0 || m.parties.ensure(descriptor).deleted {
			continue
		}
		who := m.subject(m.parties.ensure(descriptor))
		earlier, _ := m.rules.Entry(key, who)
		m.rules.PutEntry(key, who, state.EntryRule{Origin: m.origin, Allow: allow | earlier.Allow, Deny: deny | earlier.Deny})
	}
}

// view is "View ... information" in each of the kinds that have a gate.
const view evaluator.Permissions = 1

// addGates gives each scope its "View ... information" object, where that was read.
func (m *reading) addGates() {
	allowsView := m.kindsThatAllowView()
	gates := map[string]string{}
	// A collection's gate is in the Server namespace, or by other accounts in Collection.
	for _, kind := range []string{"collection", "server", "project"} {
		for key, rule := range m.rules {
			object, isObject := rule.(state.ObjectRule)
			if isObject && allowsView[kind] && m.isGate(kind, object) {
				gates[object.Scope] = key.Of
			}
		}
	}
	for key, gate := range gates {
		scope, _ := m.rules.Scope(key)
		scope.Gate, scope.View = gate, view
		m.rules.PutScope(key, scope)
	}
	if len(gates) <= len(m.projects) {
		m.warnf(`the ACLs that say who may "View collection-level" or "project-level information" are missing, ` +
			"so answers assume that everyone may")
	}
}

func (m *reading) kindsThatAllowView() map[string]bool {
	kinds := map[string]bool{}
	for key, rule := range m.rules {
		if entry, isEntry := rule.(state.EntryRule); isEntry && entry.Allow&view != 0 {
			object, _ := m.rules.Object(key.Of)
			kinds[object.ObjectKind()] = true
		}
	}
	return kinds
}

// isGate tells the object of a kind that stands for its whole scope.
func (m *reading) isGate(kind string, object state.ObjectRule) bool {
	scope, _ := m.rules.Scope(object.Scope)
	inProject := scope.Parent != ""
	return object.Name == kind+":"+scope.Name && (kind == "project") == inProject
}
