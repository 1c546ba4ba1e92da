package importer

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/internal/core/state"
)

// plausible refuses a read that has lost all of something, as happens when a
// token loses a right, or a saved file goes missing.
func plausible(previous, fresh state.Rules) error {
	had, has := takeStock(previous), takeStock(fresh)
	var lost []string
	if had.projects && !has.projects {
		lost = append(lost, "projects")
	}
	if had.members && !has.members {
		lost = append(lost, "members")
	}
	for _, kind := range slices.Sorted(maps.Keys(had.entries)) {
		// A kind that the settings now leave out has no permissions either.
		if isCore(kind) && !has.entries[kind] && has.permissions[kind] {
			lost = append(lost, "entries for "+kind)
		}
	}
	return failedRead("it had %s and now has none, which is taken for a failed read; check the token's rights, or the saved files", lost)
}

func failedRead(format string, lost []string) error {
	var problems []error
	for _, what := range lost {
		problems = append(problems, fmt.Errorf(format, what))
	}
	return errors.Join(problems...)
}

// stock says what an import has any of.
type stock struct {
	projects, members bool
	// These are by kind of object.
	permissions, entries map[string]bool
}

func takeStock(rules state.Rules) stock {
	s := stock{permissions: map[string]bool{}, entries: map[string]bool{}}
	for key, rule := range rules {
		switch rule := rule.(type) {
		case state.ScopeRule:
			s.projects = s.projects || rule.Parent != ""
		case state.MemberRule:
			_, isGroup := key.Who.Group()
			s.members = s.members || !isGroup && strings.HasPrefix(key.Of, groupKeyPrefix)
		case state.EntryRule:
			object, _ := rules.Object(key.Of)
			s.entries[object.ObjectKind()] = true
		case state.PermissionRule:
			s.permissions[key.Of] = true
		case state.GroupRule, state.ObjectRule, state.BindingRule, state.ExpectRule, state.ManagedRule, state.SignInRule,
			state.ListingRule, state.ProtectionRule, state.LicenceRule, state.SavedFileRule, state.WaiverRule,
			state.ControlRule, state.EligibleRule, state.SurveyRule:
		}
	}
	return s
}

// gaps refuses a read that lacks an optional part which the last one had. To go
// on would take everyone's entries away, give Stakeholders more, or answer for
// a repository from its project's entries alone.
func (m *reading) gaps() error {
	unread, nameless := m.unreadKinds(), m.namelessKinds()
	lost := map[string]bool{}
	for _, name := range m.hiddenProjects() {
		lost["the project "+name+", which still has its groups,"] = true
	}
	for key, rule := range m.previous {
		if list := m.lostLevels(key); list != "" {
			lost["the "+list] = true
		}
		was, isObject := rule.(state.ObjectRule)
		if !isObject {
			continue
		}
		is, _ := m.rules.Object(key.Of)
		list := nameless[kindInScope{was.ObjectKind(), was.Scope}]
		switch {
		case unread[was.ObjectKind()]:
			lost["the namespace "+was.ObjectKind()+" (unless kinds leaves it out)"] = true
		case list != "" && !was.Unnamed && is.Unnamed:
			lost["the "+list] = true
		}
	}
	const format = "%s could be read before and now cannot, which is taken for a failed read; check the token's scopes, or the saved files"
	return failedRead(format, slices.Sorted(maps.Keys(lost)))
}

// lostLevels names the list that gave a membership of an access level, if that list is missing now.
func (m *reading) lostLevels(key state.RuleKey) string {
	isIn := func(level string) bool { return key.Kind == state.KindMember && strings.HasPrefix(key.Of, level) }
	isUnusual := isIn(state.StakeholderGroup) || isIn(state.TestPlansGroup) || isIn(state.BarredGroup(m.scopeKey))
	if !isUnusual && !isIn(state.BasicGroup) {
		return ""
	}
	_, hadEntitlement := m.previous[state.RuleKey{Kind: state.KindLicence, Of: m.scopeKey, Who: key.Who}]
	_, keptEntitlements := m.previous.Group(state.BarredGroup(m.scopeKey))
	wasByRule := keptEntitlements && !hadEntitlement
	switch {
	// A rule for Basic matters too: it lifts those who are Stakeholders otherwise.
	case wasByRule && !m.read[projectList{what: groupRules}] && len(m.groupRules) == 0:
		return inWords(groupRules)
	case !isUnusual:
		return ""
	case hadEntitlement && m.isService(key.Who):
		return m.lostServiceLevels()
	case !wasByRule && len(m.entitlements)+len(m.groupRules) == 0, hadEntitlement && len(m.entitlements) == 0:
		return "access levels"
	default:
		return ""
	}
}

func (m *reading) isService(who state.Subject) bool {
	ref, _ := m.rules.Principal(who)
	p := m.principalOf[ref.ID]
	return p != nil && p.Kind == directory.Service
}

func (m *reading) lostServiceLevels() string {
	isOfAService := func(e entitlement) bool { return e.Service.Descriptor != "" || e.User.Kind == "servicePrincipal" }
	if m.read[projectList{what: serviceLevels}] || slices.ContainsFunc(m.entitlements, isOfAService) {
		return ""
	}
	return inWords(serviceLevels)
}

// hiddenProjects names the projects that only their groups still tell of, and of which less could be read than before.
func (m *reading) hiddenProjects() (hidden []string) {
	if len(m.unlistedProjects) == 0 {
		return nil
	}
	had, has := scopesWithEntries(m.previous), scopesWithEntries(m.rules)
	for _, p := range m.unlistedProjects {
		key := m.projectKey(p)
		was, _ := m.previous.Scope(key)
		is, _ := m.rules.Scope(key)
		if had[key] && !has[key] || was.RepositoriesRead && !is.RepositoriesRead {
			hidden = append(hidden, p.Name)
		}
	}
	return hidden
}

func scopesWithEntries(rules state.Rules) map[string]bool {
	scopes := map[string]bool{}
	for key := range rules {
		if key.Kind == state.KindEntry {
			object, _ := rules.Object(key.Of)
			scopes[object.Scope] = true
		}
	}
	return scopes
}

func (m *reading) unreadKinds() map[string]bool {
	unread := map[string]bool{}
	for id, kind := range m.kinds {
		unread[kind] = m.wants(kind) && m.acls[id] == nil && (!isCore(kind) || m.unanswered[kind])
	}
	return unread
}

type kindInScope struct{ kind, scope string }

// namelessKinds gives the list that was withheld for each kind of object that it would have named.
func (m *reading) namelessKinds() map[kindInScope]string {
	nameless := map[kindInScope]string{}
	for id, p := range m.projects {
		for _, list := range lists {
			if !m.withheld[projectList{list.what, id}] || list.isOfResources() || list.of == "" {
				continue
			}
			for _, kind := range list.kinds {
				nameless[kindInScope{kind, m.projectKey(p)}] = list.what
			}
		}
	}
	return nameless
}

// noteSavedFiles remembers which files of a folder without a manifest hold memberships.
func (m *reading) noteSavedFiles() {
	for name, hasMemberships := range m.present {
		if hasMemberships && m.files == nil {
			m.rules.PutSavedFile(name, state.SavedFileRule{Origin: m.origin})
		}
	}
}

// lostMemberships refuses a folder from which memberships have gone with their file. A group
// that is gone, or is known to have all its members listed, has lost nothing that way.
func (m *reading) lostMemberships() error {
	files := m.previousKeys(state.KindSavedFile)
	gone := slices.IndexFunc(files, func(key state.RuleKey) bool {
		_, isThere := m.present[key.SavedFile()]
		return !isThere
	})
	if m.Client != nil || files != nil && gone < 0 {
		return nil
	}
	unlisted := map[string]bool{}
	for _, p := range m.parties.all {
		unlisted[m.groupKey(p)] = !p.listed && !p.deleted
		// Other files still refer to a group that has gone with its own.
		if was, known := m.previous.Group(m.groupKey(p)); known && gone >= 0 && p.name == "" && !p.deleted {
			const lost = `export_dir has lost %s, and with it the group %s; put it back, or if the group is gone, save {"value": []} under its name`
			return fmt.Errorf(lost, files[gone].SavedFile(), was.Name)
		}
	}
	for _, key := range m.previousKeys(state.KindMember) {
		if m.rules[key] != nil || !unlisted[key.Of] {
			continue
		}
		was, _ := m.previous.Group(key.Of)
		is, _ := m.rules.Group(key.Of)
		const advice = "which is taken for a failed read; put it back, or if they have left, "
		switch {
		case gone >= 0:
			const lost = "export_dir has lost %s, and with it members of %s, " + advice + `save {"value": []} under its name`
			return fmt.Errorf(lost, files[gone].SavedFile(), was.Name)
		case is.MembersUnknown:
			const lost = "export_dir has lost the file with the members of %s, " + advice + `save {"membersOf": %q, "value": []}`
			return fmt.Errorf(lost, was.Name, was.ServerID)
		}
	}
	return nil
}
