package cycle_test

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"permsync/directory"
	"permsync/internal/words/report"
)

var (
	teams = []string{"g1", "g2", "g3", "g4", "g5", "g6", "g7", "denied"}
	// opsGroups are in the imported server's groups, and in none that the policy names.
	opsGroups    = []string{"ops1", "ops2"}
	editedGroups = slices.Concat([]string{"admins"}, teams, opsGroups)
	editedRoles  = []role{{"Web", "RoleDev"}, {"Web", "RoleRelease"}, {"Web", "RoleBlocked"}, {"Other", "RoleReader"}}
)

func firstPolicy() policy {
	p := policy{
		roles: map[role][]string{
			{"Web", "RoleDev"}: {"g1", "g2", "g3"}, {"Web", "RoleRelease"}: {"g4", "pimRelease"}, {"Web", "RoleBlocked"}: {"denied"},
			{"Other", "RoleReader"}: {"g5"}, {"Web", "RoleQuiet"}: {"quiet", "floor"},
		},
		settings: []setting{
			{probe{"read", webRoot}, "RoleDev", false}, {probe{"write", webRoot}, "RoleDev", false}, {probe{"force", webRepo}, "RoleRelease", false},
			{probe{"write", webRepo}, "RoleBlocked", true}, {probe{"force", webRepo}, "denied", true},
			{probe{"read", otherRoot}, "RoleReader", false},
		},
		barred: "g7",
	}
	// A report leaves out an object without entries, so these keep one.
	for _, object := range []string{webRoot, webRepo, otherRoot} {
		p.settings = append(p.settings, setting{probe{"read", object}, "anchor", false})
	}
	return p
}

func (m *machine) pick(names []string) string { return names[m.IntN(len(names))] }

// oneOrMany gives a number within the limits or, less often, one beyond them.
func (m *machine) oneOrMany() int { return []int{1, 1, 3, maxPeople + 3}[m.IntN(4)] }

// liveGroup first brings back a group that was deleted.
func (m *machine) liveGroup(among []string) string {
	name := m.pick(among)
	if m.domain.Entry(name) == nil {
		m.domain.Group(name, m.pick(m.users))
	}
	return name
}

func (m *machine) hire(group string) {
	m.hired++
	name := fmt.Sprint("u", m.hired)
	m.users = append(m.users, name)
	m.domain.Group(group, name)
}

func (m *machine) edit() {
	edits := []func(){
		m.addPeople, m.addPeople, m.removePeople, m.removePeople, m.movePeople, m.nest, m.nest, m.hirePeople, m.deletePeople,
		m.disablePeople, m.enablePeople, m.setDates, m.editPolicy, m.editPolicy, m.recreateGroup, m.editServer,
		func() { m.broken = m.IntN(2) == 0 },
	}
	edits[m.IntN(len(edits))]()
}

func (m *machine) somePeople(do func(name string)) {
	for range m.oneOrMany() {
		do(m.pick(m.users))
	}
}

func (m *machine) addPeople() {
	group := m.liveGroup(editedGroups)
	m.somePeople(func(name string) { m.domain.SetMember(group, name, true) })
}

func (m *machine) removePeople() {
	group := m.domain.Entry(m.liveGroup(editedGroups))
	for n := m.oneOrMany(); n > 0 && len(group.Members) > 0; n-- {
		m.domain.SetMember(group.Name, group.Members[m.IntN(len(group.Members))].Name, false)
	}
}

func (m *machine) movePeople() {
	from, to := m.liveGroup(teams), m.liveGroup(teams)
	for _, member := range slices.Clone(m.domain.Entry(from).Members) {
		m.domain.SetMember(from, member.Name, false)
		m.domain.SetMember(to, member.Name, true)
	}
}

// nest makes cycles too.
func (m *machine) nest() {
	parent := m.liveGroup(teams)
	if m.IntN(12) == 0 {
		parent = "admins"
	}
	m.domain.SetMember(parent, m.liveGroup(teams), true)
}

func (m *machine) hirePeople() {
	group := m.liveGroup(teams)
	for range m.oneOrMany() {
		m.hire(group)
	}
}

func (m *machine) deletePeople() {
	m.somePeople(func(name string) {
		if len(m.users) > 20 {
			m.domain.Delete(name)
			m.users = slices.DeleteFunc(m.users, func(user string) bool { return user == name })
		}
	})
}

func (m *machine) disablePeople() {
	m.somePeople(func(name string) { m.domain.SetDisabled(name, true) })
	if m.IntN(6) == 0 {
		for _, administrator := range m.domain.Entry("admins").Members {
			administrator.Disabled = administrator.Kind == directory.User
		}
	}
}

func (m *machine) enablePeople() {
	left := 2 * m.oneOrMany()
	for _, i := range m.Perm(len(m.users)) {
		if user := m.domain.Entry(m.users[i]); left > 0 && (user.Disabled || !user.Expires.IsZero()) {
			user.Disabled, user.Expires = false, time.Time{}
			left--
		}
	}
}

// setDates sets them in the past, or a few steps ahead.
func (m *machine) setDates() {
	date := m.now.Add([]time.Duration{-time.Hour, 5 * time.Minute, 30 * time.Minute}[m.IntN(3)])
	m.somePeople(func(name string) { m.domain.Entry(name).Expires = date })
}

func (m *machine) editPolicy() {
	m.policy = m.policy.clone()
	p := &m.policy
	switch r := editedRoles[m.IntN(len(editedRoles))]; m.IntN(10) {
	case 0, 1, 2:
		p.roles[r] = append(slices.Clone(p.roles[r][:m.IntN(len(p.roles[r])+1)]), m.liveGroup(teams))
	case 3, 4, 5:
		s := setting{probe{m.pick(permissions), m.pick(items)}, m.liveGroup(teams), m.IntN(2) == 0}
		if s.project() == r.project {
			s.who = r.name
		}
		p.settings = append(p.settings, s)
	case 6:
		if i := m.IntN(len(p.settings)); p.settings[i].who != "anchor" {
			p.settings = slices.Delete(p.settings, i, i+1)
		}
	case 7:
		p.barred = m.liveGroup(teams)
	case 8:
		p.lockOut = !p.lockOut
	default:
		*p = firstPolicy()
	}
}

// recreateGroup deletes a group, and mostly makes another under its name at once.
func (m *machine) recreateGroup() {
	name := m.liveGroup(teams)
	old := m.company()
	m.domain.Delete(name)
	// A membership of the new group is not the one that was rejected.
	maps.DeleteFunc(m.refused, func(added membership, _ report.HoldID) bool { return added.group == name })
	if m.IntN(4) == 0 {
		return
	}
	m.domain.Group(name, old.groups[name][:len(old.groups[name])*m.IntN(3)/2]...)
	for _, parent := range editedGroups {
		if slices.Contains(old.groups[parent], name) && m.IntN(3) > 0 {
			m.domain.SetMember(parent, name, true)
		}
	}
}

// editServer puts a directory group into the server's Contributors, or takes it out.
func (m *machine) editServer() {
	if m.server == nil {
		return
	}
	group := m.pick(opsGroups)
	present := !slices.Contains(m.ops, group)
	m.ops = slices.DeleteFunc(slices.Clone(m.ops), func(name string) bool { return name == group })
	if present {
		m.ops = append(m.ops, group)
	}
	// The server always has a member, or its read would be taken for a failed one.
	m.server.SetMember(m.server.Group("Site", "Readers"), m.server.Self, true)
	m.server.SetMember(m.server.Group("Site", "Contributors"), m.server.Known(group, string(m.domain.SID(group)), true), present)
}

// company gives the directory as it is now.
func (m *machine) company() company {
	c := company{accounts: map[string]account{}, groups: map[string][]string{}}
	for _, name := range slices.Concat(editedGroups, pimGroups, []string{"quiet", "crowd", "floor"}) {
		if group := m.domain.Entry(name); group != nil {
			c.groups[name] = []string{}
			for _, member := range group.Members {
				c.groups[name] = append(c.groups[name], member.Name)
			}
		}
	}
	for _, name := range slices.Concat(m.users, m.untouched, c.groups["quiet"]) {
		c.accounts[name] = account{m.domain.Entry(name).Disabled, m.domain.Entry(name).Expires}
	}
	return c
}
