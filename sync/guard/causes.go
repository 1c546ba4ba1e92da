package guard

import (
	"cmp"
	"maps"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

// cause is changes that a person would call one, with a cheap guess at whom
// they can reach. The guesses only steer proposals; no law rests on them.
type cause struct {
	causeKey
	changes selection
	// groups are those whose people it moves, unless it is by person or reaches anybody.
	groups []evaluator.Identity
	// gives and takes say in which ways it can move permissions, and watched
	// that it can break an expectation without moving any.
	gives, takes, watched bool
	rebinds               bool
}

type causeKind int

const (
	// Events pass whole or not at all.
	policyVersion causeKind = iota
	sourceRemoval
	groupFate
	nameRebound

	nesting
	groupEdit
	eligibility

	// These hold one change for each person, and can be parted.
	memberships
	accountEdits
)

type causeKey struct {
	kind          causeKind
	source        string
	facet         state.Facet
	added         bool
	group, member evaluator.Identity
	name          state.Subject
}

func (k causeKey) isEvent() bool        { return k.kind <= nameRebound }
func (k causeKey) isByPerson() bool     { return k.kind >= memberships }
func (k causeKey) reachesAnybody() bool { return k.kind <= sourceRemoval }

// isInert reports whether no rule reaches the cause.
func (c *cause) isInert() bool { return !c.gives && !c.takes && !c.watched }

// causes are all the changes but those that end accounts.
type causes struct {
	list []*cause
	// person gives whom each change of a cause by person concerns.
	person []evaluator.Identity
}

// sorter files changes under their causes.
type sorter struct {
	*docket
	causes
	byKey     map[causeKey]*cause
	influence func(evaluator.Identity) model.Influence
	// fates gives each deleted group, and the one that was recreated in its place, one identity.
	fates map[evaluator.Identity]evaluator.Identity
}

func (d *docket) findCauses() *causes {
	s := &sorter{
		docket: d, causes: causes{person: make([]evaluator.Identity, len(d.changes))}, byKey: map[causeKey]*cause{},
		influence: model.Influences(d.start, d.observed), fates: map[evaluator.Identity]evaluator.Identity{},
	}
	rest := without(d.all, d.endings().passing, d.endings().held)
	for c := range d.each(rest) {
		if c.Deletes() && c.Was.Kind == directory.Group && c.Was.Traits&directory.StandIn == 0 {
			s.fates[d.start.Identity(c.Ref())] = d.start.Identity(c.Ref())
		}
	}
	recreated := map[evaluator.Identity]bool{}
	for _, pair := range state.Recreations(d.each(rest)) {
		if pair.Kind == directory.Group {
			s.fates[d.observed.Identity(pair.New)] = d.start.Identity(pair.Old)
			recreated[d.start.Identity(pair.Old)] = true
		}
	}
	delete(s.fates, 0)
	s.joinNestedFates(recreated)
	for i := range roaring.Values(rest) {
		s.file(i)
	}
	return &s.causes
}

// joinNestedFates makes one event of a deleted group and the recreated ones in it. While
// the old parent stays in force it lists the old child, whose people would be lost alone.
func (s *sorter) joinNestedFates(recreated map[evaluator.Identity]bool) {
	root := func(id evaluator.Identity) evaluator.Identity {
		for s.fates[id] != id {
			s.fates[id] = s.fates[s.fates[id]]
			id = s.fates[id]
		}
		return id
	}
	groups := slices.Sorted(maps.Keys(s.fates))
	for _, parent := range groups {
		for _, child := range s.start.Node(parent).Members {
			if recreated[child] && s.fates[child] != 0 {
				s.fates[root(child)] = root(parent)
			}
		}
	}
	for _, id := range groups {
		s.fates[id] = root(id)
	}
}

func (s *sorter) file(i uint32) {
	c := &s.changes[i]
	switch {
	case c.IsRebinding():
		s.fileRebinding(i, c)
	case state.ClassChanged(c) == state.Control:
		s.fileEligibility(i, c)
	case c.Rule.Who.IsOfTheConsole():
		s.put(i, causeKey{kind: nameRebound, name: c.Rule.Who}, 0)
	case c.Facet == state.RuleFacet || state.IsImport(c.Source):
		s.put(i, causeKey{kind: policyVersion}, model.Gives|model.Takes)
	case s.observed.Sources[c.Source] == nil:
		s.put(i, causeKey{kind: sourceRemoval, source: c.Source}, model.Gives|model.Takes)
	case c.Facet == state.MemberFacet:
		s.fileMembership(i, c)
	default:
		s.filePrincipal(i, c)
	}
}

// put files a change that can give, take or break an expectation, as the influence says.
func (s *sorter) put(i uint32, key causeKey, can model.Influence, groups ...evaluator.Identity) *cause {
	c := s.byKey[key]
	if c == nil {
		c = &cause{causeKey: key, changes: nothing()}
		s.byKey[key] = c
		s.list = append(s.list, c)
	}
	c.changes.Add(i)
	c.gives = c.gives || can&model.Gives != 0
	c.takes = c.takes || can&model.Takes != 0
	c.watched = c.watched || can&model.Watched != 0
	c.groups = append(c.groups, groups...)
	return c
}

// eitherWayIfReached is the influence of a change whose direction cannot be told.
func eitherWayIfReached(influence model.Influence) model.Influence {
	if influence == 0 {
		return 0
	}
	return model.Gives | model.Takes | model.Watched
}

// ofLeaving turns what joining a group can do into what leaving it can.
func ofLeaving(joining model.Influence) (leaving model.Influence) {
	if joining&model.Gives != 0 {
		leaving |= model.Takes
	}
	if joining&model.Takes != 0 {
		leaving |= model.Gives
	}
	return leaving | joining&model.Watched
}

func (s *sorter) fileRebinding(i uint32, c *state.Change) {
	was, is := s.start.Subject(c.Rule.Who), s.observed.Subject(c.Rule.Who)
	key := causeKey{kind: nameRebound, name: c.Rule.Who}
	if fate, deleted := s.fates[was]; deleted {
		key = causeKey{kind: groupFate, group: fate}
	}
	s.put(i, key, model.Gives|model.Takes, was, is).rebinds = true
}

func (s *sorter) fileMembership(i uint32, c *state.Change) {
	knower, other := s.observed, s.start
	if !c.Added {
		knower, other = other, knower
	}
	group := cmp.Or(knower.Identity(c.Ref()), other.Identity(c.Ref()))
	member := knower.Member(c.Source, c.Member)
	if member == 0 {
		knower = other
		member = knower.Member(c.Source, c.Member)
	}
	can := s.influence(group)
	if !c.Added {
		can = ofLeaving(can)
	}
	fate := cmp.Or(s.fates[group], s.fates[member])
	switch {
	case fate != 0:
		s.put(i, causeKey{kind: groupFate, group: fate}, can)
	case knower.Node(member).Group:
		s.put(i, causeKey{kind: nesting, added: c.Added, group: group, member: member}, can, member)
	default:
		s.person[i] = member
		s.put(i, causeKey{kind: memberships, added: c.Added, group: group}, can)
	}
}

func (s *sorter) filePrincipal(i uint32, c *state.Change) {
	was, is := s.start.Identity(c.Ref()), s.observed.Identity(c.Ref())
	id := cmp.Or(is, was)
	can := eitherWayIfReached(s.influence(was) | s.influence(is))
	fate := cmp.Or(s.fates[was], s.fates[is])
	switch {
	case fate != 0:
		s.put(i, causeKey{kind: groupFate, group: fate}, can, id)
	case cmp.Or(c.Is, c.Was).Kind == directory.Group:
		s.put(i, causeKey{kind: groupEdit, facet: c.Facet, group: id}, can, id)
	default:
		s.person[i] = id
		s.put(i, causeKey{kind: accountEdits, source: c.Source, facet: c.Facet, added: !c.IsRemoval()}, can)
	}
}

// reach gives the part of a cause that concerns some people, among some changes, and
// about how many of them it can move. Only a cause by person has smaller parts.
func (d *docket) reach(c *cause, among selection, people evaluator.People) (part selection, count int) {
	whole := roaring.And(c.changes, among)
	switch {
	case whole.IsEmpty():
		return whole, 0
	case c.reachesAnybody():
		return whole, max(people.Len(), 1)
	case c.isByPerson():
		part = nothing()
		person := d.causes().person
		for i := range roaring.Values(whole) {
			if people.Contains(person[i]) {
				part.Add(i)
			}
		}
		return part, int(part.GetCardinality())
	}
	for _, group := range c.groups {
		count += d.start.Model.CountIn(group, people) + d.observed.Model.CountIn(group, people)
		if people.Contains(group) { // a name in the policy can stand for an account
			count++
		}
	}
	return whole, count
}
