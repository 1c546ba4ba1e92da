package importer

import (
	"cmp"
	"slices"
	"strings"

	"permsync/internal/core/state"
)

// A list that cannot be read is not empty. For those that a read can do without, what was last seen is kept.

// lastSeen gives the project of a scope, if one of its lists was not read.
func (m *reading) lastSeen(scope, what string) (id string, unread bool) {
	if scope != m.scopeKey {
		id = m.projectsByName[strings.TrimPrefix(scope, m.scopeKey+"/")].ID
	}
	unread = (id != "" || scope == m.scopeKey) && !m.read[projectList{what, id}]
	if unread {
		m.warnOnce("some " + inWords(what) + " were not read this time, so those last seen are kept")
	}
	return id, unread
}

// carryNames turns the last listings of resources back into items.
func (m *reading) carryNames() {
	for _, key := range m.previousKeys(state.KindListing) {
		listing, _ := m.previous.Listing(key.Of)
		l := listOf(listing.Type)
		if l == nil || !l.isOfResources() || !m.wants(l.kinds[0]) {
			continue
		}
		project, unread := m.lastSeen(listing.Scope, l.what)
		it := &item{list: l, kind: l.kinds[0], of: l.of, project: project, id: key.Of[strings.LastIndexByte(key.Of, '/')+1:]}
		// Two parts come before the name: the collection, and the project or AgentPools.
		parts := strings.SplitN(listing.Name, "/", 3)
		it.name = parts[len(parts)-1]
		if unread && m.objectKey(it.kind, it.token()) == key.Of {
			m.items = append(m.items, it)
		}
	}
}

func (m *reading) carryProtections() {
	for _, key := range m.previousKeys(state.KindProtection) {
		if _, unread := m.lastSeen(key.Of, branchPolicies); unread {
			m.rules[key] = m.previous[key]
			scope, _ := m.rules.Scope(key.Of)
			scope.PoliciesRead = true
			m.rules.PutScope(key.Of, scope)
		}
	}
}

// pipelinesOf says which pipelines may use a resource.
func (m *reading) pipelinesOf(key string, it *item) state.Openness {
	last, _ := m.previous.Listing(key)
	// A response that was saved by hand does not name its project.
	return cmp.Or(m.openness[projectList{it.resource(), it.project}], m.openness[projectList{it.resource(), ""}], last.Pipelines)
}

func (m *reading) previousKeys(kind state.RuleKind) (keys []state.RuleKey) {
	for key := range m.previous {
		if key.Kind == kind {
			keys = append(keys, key)
		}
	}
	slices.SortFunc(keys, state.RuleKey.Compare)
	return keys
}
