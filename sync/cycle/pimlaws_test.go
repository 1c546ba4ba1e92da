package cycle_test

import (
	"context"
	"maps"
	"slices"

	"permsync/directory"
	"permsync/internal/core/model"
	"permsync/internal/library/control"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

// pimGroups are those for which people can be eligible. The first is in admins, and the second may force.
var pimGroups = []string{"pimAdmins", "pimRelease"}

// controlled is the directory's file with what a tenant would say of its groups' owners and eligibilities.
type controlled struct {
	directory.Source
	m   *machine
	ids map[string]directory.ID
}

func (c *controlled) Read(ctx context.Context, request directory.Request) (directory.Reading, error) {
	request.Previous.Cursor = "" // Only a whole read tells the ids.
	reading, err := c.Source.Read(ctx, request)
	if err == nil {
		for _, p := range reading.Snapshot.Principals() {
			c.ids[p.Name] = p.ID
		}
	}
	return reading, err
}

func (c *controlled) ReadControls(_ context.Context, groups []*directory.Principal) (control.Reading, error) {
	reading := control.Reading{Groups: map[directory.ID]control.Group{}}
	for _, p := range groups {
		var group control.Group
		if owner := c.m.owners[p.Name]; c.m.domain.Entry(owner) != nil {
			group.List = control.List{{Trustee: directory.ID(c.m.domain.SID(owner)), Powers: control.Own}}
		}
		for eligible := range c.m.eligible {
			if eligible.group == p.Name && c.m.domain.Entry(eligible.member) != nil {
				group.Eligible = append(group.Eligible, c.ids[eligible.member])
			}
		}
		reading.Groups[p.ID] = group
	}
	return reading, nil
}

func (m *machine) editControls() {
	group := m.pick(pimGroups)
	switch m.IntN(8) {
	case 0:
		m.owners[m.pick(editedGroups)] = m.pick(m.users)
	case 1:
		m.eligible[membership{group, m.liveGroup(teams)}] = true
	case 2:
		maps.DeleteFunc(m.eligible, func(e membership, _ bool) bool { return e.group == group })
	case 3, 4:
		m.somePeople(func(name string) { m.eligible[membership{group, name}] = true })
	case 5:
		m.domain.Entry(group).Members = nil
	default:
		m.activate(group)
	}
}

// activate has all do so who are eligible.
func (m *machine) activate(group string) {
	now := m.company()
	for _, name := range m.users {
		for identity := range now.groupsOf(name) {
			if m.eligible[membership{group, identity}] {
				m.domain.SetMember(group, name, true)
			}
		}
	}
}

func (m *machine) activated(w *model.World) *model.World {
	activated, err := w.Activated()
	m.must(err)
	return activated
}

func membersOfPIM(w *model.World) set[membership] {
	members := set[membership]{}
	for _, group := range pimGroups {
		id, _ := w.FindIdentity(group) // No edit deletes it.
		for member := range w.Model.Members(id).All() {
			members[membership{group, accountName(w.Name(member))}] = true
		}
	}
	return members
}

// activators are those whom a step has let into or out of a group for which they were eligible before it.
func (m *machine) activators(s *step) set[string] {
	people := set[string]{}
	if m.eligible == nil {
		return people
	}
	were, are, could := membersOfPIM(s.worldBefore), membersOfPIM(s.view.Own), membersOfPIM(m.activated(s.worldBefore))
	for moved := range are.without(were).with(were.without(are)) {
		if could[moved] {
			people[moved.member] = true
			m.meet("activation")
		}
	}
	return people
}

// passesOnceActivated says what the guard would hold between two worlds if all were activated, or gives "".
func (m *machine) passesOnceActivated(from, to *model.World) string {
	if m.eligible == nil {
		return ""
	}
	before, after := m.activated(from), m.activated(to)
	could, can := m.grantsIn(before), m.grantsIn(after)
	gained := inMain(can.without(could))
	dangers := m.dangers(before, after, could, can)
	switch {
	case dangers[report.AlertAdministrator]:
		return "a new administrator"
	case dangers[report.AlertExpectation]:
		return "a broken expectation"
	default:
		return m.limitsPassed(gained, gained)
	}
}

// Law 2, for eligibilities: what a run lets people activate is within the limits too.
func (m *machine) checkEligibilities(s *step) {
	m.t.Helper()
	if passed := m.passesOnceActivated(s.worldBefore, s.view.Own); passed != "" {
		m.fail(s, "law 2: once activated, the run has let through %s", passed)
	}
	if m.eligible == nil {
		return
	}
	if slices.ContainsFunc(s.state.Ledger.Pending, func(p ledger.Pending) bool { return p.AddsEligibility() }) {
		m.meet("held eligibility")
	}
	if !keepsNothingOut(s.status) {
		return
	}
	allActive := company{m.seen.accounts, maps.Clone(m.seen.groups)}
	for e := range m.seenEligible {
		allActive.groups[e.group] = append(slices.Clone(allActive.groups[e.group]), e.member)
	}
	want, got := m.seenPolicy.grants(allActive, m.seenOps, m.now), m.grantsIn(m.activated(s.view.Own))
	if !maps.Equal(want, got) {
		m.fail(s, "once activated, there is %v too much and %v too little", got.without(want), want.without(got))
	}
}
