package guard

import (
	"cmp"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// cause is changes that are weighed together, with a cheap guess at whom they can reach. It is one cause as
// reports tell it, or several that cannot pass apart. The laws take the grouping from here, and check every guess.
type cause struct {
	causeKey
	changes selection
	// byPerson says that each change concerns one person, so that the cause can be parted.
	byPerson bool
	// groups are the groups whose people the cause moves, unless it is by person or reaches anybody.
	groups []evaluator.Identity
	// gives and takes say in which ways it can move permissions, and watched
	// that it can break an expectation without moving any.
	gives, takes, watched bool
	rebinds               bool
}

type causeKey struct {
	explain.Cause
	// facet keeps apart the changes that no report tells of.
	facet state.Facet
}

// policyVersion stands for all the causes that one version of the policy has, since a policy is whole.
const policyVersion report.CauseKind = "policy_version"

func (k causeKey) isOneOf(kinds ...report.CauseKind) bool { return slices.Contains(kinds, k.Kind) }

func (k causeKey) reachesAnybody() bool { return k.isOneOf(policyVersion, report.SourceRemoved) }

// isEvent tells a cause that passes whole or not at all.
func (k causeKey) isEvent() bool {
	return k.reachesAnybody() || k.endsAGroup() || k.Kind == report.NameRebound
}

func (k causeKey) endsAGroup() bool { return k.isOneOf(report.GroupDeleted, report.GroupRecreated) }

func (k causeKey) adds() bool {
	return k.isOneOf(report.MemberAdded, report.GroupNested, report.EligibilityAdded, report.AccountCreated, report.AccountEnabled)
}

// isInert reports whether no rule reaches the cause.
func (c *cause) isInert() bool { return !c.gives && !c.takes && !c.watched }

// causes are all the changes but those that end accounts.
type causes struct {
	list []*cause
	// person gives whom each change of a cause by person concerns.
	person []evaluator.Identity
}

// gatherer joins the causes that reports tell apart, where they cannot pass apart.
type gatherer struct {
	*explain.Classification
	influence func(evaluator.Identity) model.Influence
	// partOf leads from the end of a group to another that it is one event with.
	partOf map[explain.Cause]explain.Cause
}

func (rv *review) findCauses() *causes {
	g := &gatherer{
		Classification: explain.Classify(rv.start, rv.observed, rv.changes),
		influence:      model.Influences(rv.start, rv.observed), partOf: map[explain.Cause]explain.Cause{},
	}
	rest := without(rv.all, rv.endings().passing, rv.endings().held)
	for c := range rv.each(rest) {
		if c.Deletes() {
			g.joinRecreatedMembers(rv.start.Identity(c.Ref()))
		}
	}
	found, byKey := &causes{person: make([]evaluator.Identity, len(rv.changes))}, map[causeKey]*cause{}
	for i := range roaring.Values(rest) {
		key, person := g.keyOf(int(i))
		if byKey[key] == nil {
			byKey[key] = &cause{causeKey: key, changes: nothing(), byPerson: person != 0 && !key.isEvent()}
			found.list = append(found.list, byKey[key])
		}
		found.person[i] = person
		byKey[key].changes.Add(i)
		g.guess(byKey[key], &rv.changes[i])
	}
	return found
}

// joinRecreatedMembers makes one event of a deleted group and the recreated ones in it. While
// the old parent stays in force it lists the old child, whose people would be lost alone.
func (g *gatherer) joinRecreatedMembers(parent evaluator.Identity) {
	end, hasEnded := g.EndOf(parent)
	if !hasEnded || end.Kind == report.SourceRemoved {
		return
	}
	for _, child := range g.Before.Node(parent).Members {
		if other, _ := g.EndOf(child); other.Kind == report.GroupRecreated && g.whole(other) != g.whole(end) {
			g.partOf[g.whole(other)] = g.whole(end)
		}
	}
}

// whole gives the event that a cause is a part of, or the cause itself.
func (g *gatherer) whole(cause explain.Cause) explain.Cause {
	larger, isAPart := g.partOf[cause]
	if !isAPart {
		return cause
	}
	g.partOf[cause] = g.whole(larger)
	return g.partOf[cause]
}

// keyOf gives the cause that a change is weighed with, and the person whom alone the change concerns, if any.
func (g *gatherer) keyOf(i int) (key causeKey, person evaluator.Identity) {
	c := &g.Changes[i]
	key.Cause, person = g.CauseOf(i)
	switch {
	case state.IsOfThePolicy(c) || state.IsImport(c.Source):
		key.Cause = explain.Cause{Kind: policyVersion}
	case c.IsRebinding():
		// While the old group stays in force, the name must go on meaning it.
		if end, _ := g.EndOf(g.Before.Subject(c.Rule.Who)); (causeKey{Cause: end}).endsAGroup() {
			key.Cause = end
		}
	case key.Kind == "":
		key.Source, key.facet = c.Source, c.Facet
		person = cmp.Or(g.After.Identity(c.Ref()), g.Before.Identity(c.Ref()))
		if g.After.Node(person).Group || g.Before.Node(person).Group {
			key.Group, person = person, 0
		}
	}
	key.Cause = g.whole(key.Cause)
	return key, person
}

// guess notes what one more of a cause's changes can do, and to the people of which groups.
func (g *gatherer) guess(to *cause, c *state.Change) {
	var can model.Influence
	var groups []evaluator.Identity
	switch {
	case to.reachesAnybody():
		can = model.Gives | model.Takes
	case c.IsRebinding():
		to.rebinds = true
		can, groups = model.Gives|model.Takes, []evaluator.Identity{g.Before.Subject(c.Rule.Who), g.After.Subject(c.Rule.Who)}
	case c.Facet == state.RuleFacet:
		can, groups = g.influence(to.Group), []evaluator.Identity{to.Member}
	case c.Facet == state.MemberFacet:
		can, groups = g.influence(g.After.Identity(c.Ref()))|g.influence(g.Before.Identity(c.Ref())), []evaluator.Identity{to.Member}
		if !c.Added {
			can = ofLeaving(can)
		}
	default:
		was, is := g.Before.Identity(c.Ref()), g.After.Identity(c.Ref())
		can, groups = eitherWayIfReached(g.influence(was)|g.influence(is)), []evaluator.Identity{cmp.Or(is, was)}
	}
	to.gives = to.gives || can&model.Gives != 0
	to.takes = to.takes || can&model.Takes != 0
	to.watched = to.watched || can&model.Watched != 0
	for _, group := range groups {
		if group != 0 && !to.byPerson {
			to.groups = append(to.groups, group)
		}
	}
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

// reach gives the part of a cause that concerns some people, among some changes, and
// about how many of them it can move. Only a cause by person has smaller parts.
func (rv *review) reach(c *cause, among selection, people evaluator.People) (part selection, count int) {
	whole := roaring.And(c.changes, among)
	switch {
	case whole.IsEmpty():
		return whole, 0
	case c.reachesAnybody():
		return whole, max(people.Len(), 1)
	case c.byPerson:
		part = nothing()
		person := rv.causes().person
		for i := range roaring.Values(whole) {
			if people.Contains(person[i]) {
				part.Add(i)
			}
		}
		return part, int(part.GetCardinality())
	}
	for _, group := range c.groups {
		count += rv.start.Model.CountIn(group, people) + rv.observed.Model.CountIn(group, people)
		if people.Contains(group) { // a name in the policy can stand for an account
			count++
		}
	}
	return whole, count
}
