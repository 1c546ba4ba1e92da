package devops

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/internal/state"
)

// groupKeyPrefix starts the key of an imported group, which goes on with its SID.
const groupKeyPrefix = "azdo:"

// scopeOf gives the key of the scope that a security group is in, or "" for anything else.
func (m *reading) scopeOf(p *party) string {
	if project, found := m.projects[p.project()]; found && isServerGroup(p.descriptor) {
		return state.ScopeKey(m.Collection + "/" + project.Name)
	} else if p.inCollection() {
		return m.scopeKey
	}
	return ""
}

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
	if m.HostSource != "" && strings.HasPrefix(string(principal.SID), "S-1-5-32-") {
		ref.Source = m.HostSource
	} else if m.principalOf[principal.ID] == nil {
		m.principalOf[principal.ID], m.principals = principal, append(m.principals, principal)
	}
	m.subjectOf[p] = state.PrincipalSubject(ref)
	for _, member := range p.members {
		if other, isPrincipal := m.rules.Principal(m.subject(member)); isPrincipal && other.Source == m.Source() {
			principal.Members = append(principal.Members, other.ID)
		}
	}
	return m.subjectOf[p]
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
	groups := slices.DeleteFunc(slices.Clone(m.parties.all), func(p *party) bool { return m.scopeOf(p) == "" })
	unlisted := 0
	for _, group := range groups {
		rule := state.Rule{Name: group.name, Scope: m.scopeOf(group), Target: cmp.Or(group.handle, group.id)}
		if strings.HasSuffix(group.descriptor, administratorsSuffix) {
			rule.Flags = state.Administrators
		} else if strings.HasSuffix(group.descriptor, validUsersSuffix) {
			rule.Flags = state.ValidUsers
		}
		m.put(state.RuleKey{Kind: state.GroupRule, Of: m.groupKey(group)}, rule)
		members := group.members
		if !group.listed && rule.Flags != state.ValidUsers {
			unlisted++
			members = append(m.defaultMembers(group, groups), members...)
		}
		for _, member := range members {
			// Valid Users hold the groups of their scope without being told.
			if rule.Flags != state.ValidUsers || m.scopeOf(member) != rule.Scope {
				m.put(state.RuleKey{Kind: state.MemberRule, Of: m.groupKey(group), Who: m.subject(member)}, state.Rule{Target: cmp.Or(member.handle, member.id)})
			}
		}
	}
	if unlisted > 0 {
		m.warnings = append(m.warnings, fmt.Sprintf("the memberships of %d groups were not saved, so only the documented default nesting is assumed for them", unlisted))
	}
	for _, p := range slices.Clone(m.parties.all) {
		if !p.group || p.name != "" {
			m.subject(p)
		}
	}
	if m.self != nil {
		m.put(state.RuleKey{Kind: state.GroupRule, Of: state.SelfGroup(m.Source())}, state.Rule{Name: "permsync itself", Flags: state.Internal})
		m.put(state.RuleKey{Kind: state.MemberRule, Of: state.SelfGroup(m.Source()), Who: m.subject(m.parties.ensure(m.self.Descriptor, m.self.SubjectDescriptor))}, state.Rule{})
	}
}

// defaultMembers gives the nesting that Azure DevOps makes by itself.
func (m *reading) defaultMembers(group *party, groups []*party) (members []*party) {
	for _, other := range groups {
		project := m.projects[group.project()]
		isTeam := group.name == "Contributors" && other.name == cmp.Or(project.Team.Name, project.Name+" Team")
		isService := group.inCollection() && strings.HasSuffix(group.descriptor, administratorsSuffix) && strings.HasSuffix(other.descriptor, serviceAccountSuffix)
		if other.domain == group.domain && (isTeam || isService) {
			members = append(members, other)
		}
	}
	return members
}
