package importer

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"permsync/internal/core/state"
)

// What is deleted lingers: its groups still resolve, and its ACLs stay. A new project or group may have its name.

func (o *organisation) takeProject(p project) {
	p.ID = strings.ToLower(p.ID)
	if strings.HasPrefix(strings.ToLower(p.State), "delet") {
		o.deletedProjects[p.ID] = true
		return
	}
	o.projects[p.ID] = p
}

func (o *organisation) liveProjects() []string { return slices.Sorted(maps.Keys(o.projects)) }

// findProjects adds those that only their groups tell of, and marks the groups of the deleted ones.
func (m *reading) findProjects() {
	listed := map[string]bool{}
	for _, p := range m.projects {
		listed[state.Fold(p.Name)] = true
	}
	unlisted, ended := map[string]string{}, map[string]bool{}
	for _, p := range m.parties.all {
		id := p.project()
		switch {
		case id == "" || p.scope == "" || m.projects[id].ID != "":
		case p.deleted || listed[state.Fold(p.scope)]:
			ended[id] = true
		default:
			unlisted[id] = p.scope
		}
	}
	for id := range ended {
		m.deletedProjects[id] = m.deletedProjects[id] || unlisted[id] == ""
	}
	for _, id := range slices.Sorted(maps.Keys(unlisted)) {
		if m.deletedProjects[id] {
			continue
		}
		if len(listed) > 0 {
			m.warnf("the project %s has groups, and is not in the list of projects; it is taken for one that the token cannot see", unlisted[id])
		}
		m.projects[id] = project{ID: id, Name: unlisted[id]}
		m.unlistedProjects = append(m.unlistedProjects, m.projects[id])
	}
	for _, p := range m.parties.all {
		p.deleted = p.deleted || isServerGroup(p.descriptor) && m.deletedProjects[p.project()]
	}
}

func (m *reading) isOfDeletedProject(n namespace, token string) bool {
	isDeleted := func(part string) bool { return m.deletedProjects[strings.ToLower(rawName(part))] }
	return len(m.deletedProjects) > 0 && slices.ContainsFunc(splitToken(n, token), isDeleted)
}

func (m *reading) addScopes() {
	m.rules.PutScope(m.scopeKey, state.ScopeRule{Origin: m.origin, Name: m.Collection})
	for _, p := range m.projects {
		m.projectsByName[state.Fold(p.Name)] = p
		scope := state.ScopeRule{Origin: m.origin, Name: m.Collection + "/" + p.Name, Parent: m.scopeKey}
		wasRead := func(objects state.ObjectType) bool { return m.read[projectList{listOf(objects).what, p.ID}] }
		isWithheld := func(l list) bool { return l.resourceType != "" && m.withheld[projectList{l.what, p.ID}] }
		scope.PoliciesRead, scope.RepositoriesRead = m.read[projectList{branchPolicies, p.ID}], wasRead(state.Repository)
		scope.ResourcesRead = wasRead(state.ServiceConnection) && wasRead(state.VariableGroup) && !slices.ContainsFunc(lists, isWithheld)
		switch strings.ToLower(cmp.Or(p.Visibility, m.visibility[p.ID])) {
		case "":
		case "public":
			scope.Visibility = state.OpenToAll
		default:
			scope.Visibility = state.Restricted
		}
		m.rules.PutScope(m.projectKey(p), scope)
	}
}
