package importer

import (
	"cmp"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/internal/core/state"
)

// groupKeyPrefix starts the key of an imported group, which goes on with its SID.
const groupKeyPrefix = "azdo:"

// scopeOf gives the key of the scope that a security group is in, or "" for anything else.
func (m *reading) scopeOf(p *party) string {
	project, inProject := m.projects[p.project()]
	switch {
	case inProject && isServerGroup(p.descriptor):
		return m.projectKey(project)
	case p.inCollection():
		return m.scopeKey
	default:
		return ""
	}
}

func (m *reading) projectKey(p project) string { return state.ScopeKey(m.Collection + "/" + p.Name) }

func (m *reading) groupKey(p *party) string {
	_, sid, _ := strings.Cut(strings.ToLower(p.descriptor), ";")
	return groupKeyPrefix + m.scopeKey + " " + sid
}

// subject gives what rules call a party, and adds a principal for it if it is no security group.
func (m *reading) subject(p *party) state.Subject {
	if subject, known := m.subjectOf[p]; known {
		return subject
	}
	if m.scopeOf(p) != "" {
		m.subjectOf[p] = state.ServerGroupSubject(m.groupKey(p))
		return m.subjectOf[p]
	}
	principal := p.principal()
	ref := state.Ref{Source: m.Source(), ID: principal.ID}
	if m.isOnHost(principal) {
		ref.Source = m.HostSource
		principal.ID = state.OnHost(m.HostSource, principal.SID)
	}
	if m.principalOf[principal.ID] == nil {
		m.principalOf[principal.ID] = principal
		m.principals = append(m.principals, principal)
	}
	m.subjectOf[p] = state.PrincipalSubject(ref)
	for _, member := range p.liveMembers() {
		other, isPrincipal := m.rules.Principal(m.subject(member))
		switch {
		case !isPrincipal:
		case other.Source == m.Source():
			principal.Members = append(principal.Members, other.ID)
		default:
			principal.Members = append(principal.Members, state.OnHost(other.Source, directory.SID(other.ID)))
		}
	}
	return m.subjectOf[p]
}

// isOnHost tells a built-in group of the server's machine, where a source holds those.
func (m *reading) isOnHost(p *directory.Principal) bool {
	return m.HostSource != "" && strings.HasPrefix(string(p.SID), "S-1-5-32-")
}

func (p *party) liveMembers() []*party {
	return slices.DeleteFunc(slices.Clone(p.members), func(member *party) bool { return member.deleted })
}

// principal is keyed as its own directory keys it, so that the two can be joined.
func (p *party) principal() *directory.Principal {
	_, identifier, _ := strings.Cut(p.descriptor, ";")
	principal := &directory.Principal{
		ID: directory.ID(strings.ToLower(p.descriptor)), Kind: directory.User,
		Name: cmp.Or(p.name, identifier[strings.LastIndexByte(identifier, '\\')+1:], p.descriptor),
	}
	if _, isWindows := cutPrefixFold(p.descriptor, windowsType); isWindows {
		principal.SID, _ = directory.ParseSID(identifier)
		principal.Domain = strings.ToUpper(p.domain)
	}
	if origin := cmp.Or(p.origin, directory.ID(principal.SID)); origin != "" {
		principal.ID = origin
		if !principal.SID.MeansEveryone() {
			principal.Traits = directory.StandIn
		}
	}
	if p.guest {
		principal.Traits |= directory.Guest
	}
	switch {
	case p.group || principal.SID.MeansEveryone():
		principal.Kind = directory.Group
	case p.service:
		principal.Kind = directory.Service
	case p.inactive:
		principal.Status = directory.Disabled
	}
	if principal.Kind == directory.User && p.displayName != principal.Name {
		principal.DisplayName = p.displayName
	}
	return principal
}

func (m *reading) addGroups() {
	groups := slices.DeleteFunc(slices.Clone(m.parties.all), func(p *party) bool { return m.scopeOf(p) == "" || p.deleted })
	unlisted := 0
	for _, group := range groups {
		m.names[strings.ToLower(group.id)] = group.name
		members := group.liveMembers()
		if !group.listed && group.role() != state.ValidUsers {
			unlisted++
			members = append(m.defaultMembers(group, groups), members...)
		}
		m.addGroup(group, members)
	}
	delete(m.names, "")
	if unlisted > 0 {
		m.warnf("the memberships of %d groups were not saved, so only the documented default nesting is assumed for them", unlisted)
	}
	for _, p := range slices.Clone(m.parties.all) {
		if !p.deleted && (!p.group || p.name != "") {
			m.subject(p)
		}
	}
	if m.self != nil {
		key := state.SelfGroup(m.Source())
		self := m.parties.ensure(m.self.Descriptor, m.self.SubjectDescriptor)
		m.rules.PutGroup(key, state.GroupRule{Origin: m.origin, Name: "permsync itself", Role: state.Internal})
		m.rules.PutMember(key, m.subject(self), state.MemberRule{Origin: m.origin})
	}
}

func (m *reading) addGroup(group *party, members []*party) {
	key := m.groupKey(group)
	rule := state.GroupRule{Origin: m.origin, Name: group.name, Scope: m.scopeOf(group), ServerID: group.serverID(), Role: group.role()}
	rule.MembersUnknown = !group.listed && len(group.members) == 0 && rule.Role != state.ValidUsers
	m.rules.PutGroup(key, rule)
	for _, member := range members {
		// Valid Users hold the groups of their scope without being told.
		if rule.Role != state.ValidUsers || m.scopeOf(member) != rule.Scope {
			m.rules.PutMember(key, m.subject(member), state.MemberRule{Origin: m.origin, ServerID: member.serverID()})
		}
	}
}

func (p *party) serverID() string { return cmp.Or(p.handle, p.id) }

func (p *party) role() state.GroupRole {
	switch {
	case strings.HasSuffix(p.descriptor, administratorsSuffix):
		return state.Administrators
	case strings.HasSuffix(p.descriptor, validUsersSuffix):
		return state.ValidUsers
	default:
		return state.Ordinary
	}
}

// defaultMembers gives the nesting that Azure DevOps makes by itself.
func (m *reading) defaultMembers(group *party, groups []*party) (members []*party) {
	for _, other := range groups {
		project := m.projects[group.project()]
		isTeam := group.name == "Contributors" && other.name == cmp.Or(project.Team.Name, project.Name+" Team")
		isService := group.inCollection() && group.role() == state.Administrators && strings.HasSuffix(other.descriptor, serviceAccountSuffix)
		if other.domain == group.domain && (isTeam || isService) {
			members = append(members, other)
		}
	}
	return members
}
