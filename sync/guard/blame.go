package guard

import (
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"permsync/evaluator"
)

// Trials of single causes are paid for in people and changes looked at, so that
// the same input always gives the same ruling. The budget grows with the
// directory, and a small one gets hundreds of trials.
const (
	budgetPerItem = 3
	leastBudget   = 200_000
	// Each trial costs a share of the directory's size, and a fixed price, before it has moved anybody.
	trialShare, trialPrice = 16, 200
)

func (rv *review) size() int { return rv.start.Model.Active().Len() + len(rv.start.Objects) }

func (rv *review) wholeBudget() int { return max(leastBudget, budgetPerItem*rv.size()) }

// afford pays for a trial of some changes that move about so many people, if the budget allows it.
func (rv *review) afford(part selection, people int) bool {
	if rv.budget <= 0 {
		return false
	}
	rv.budget -= trialPrice + rv.size()/trialShare + int(part.GetCardinality()) + people
	return true
}

// blamed are the changes to take out for some breaches.
type blamed struct {
	all selection
	// alone are the causes that breach by themselves. If there are none, all
	// holds every cause that may have a part in it.
	alone []selection
}

// orElse gives the blamed changes or, if none was found, all of some but those that are given.
func (b blamed) orElse(some, given selection) selection {
	if b.all.IsEmpty() {
		return without(some, given)
	}
	return b.all
}

// suspect is the part of a cause that may have brought about a breach.
type suspect struct {
	*cause
	part   selection
	people int
}

// blame finds the causes, among some changes, that bring about the breaches.
// The breaches of a trial are those that find gives. A cause that there is no
// budget to try is judged by the people whom it reaches.
func (rv *review) blame(breaches []breach, among selection, find func(selection) []breach) blamed {
	if len(breaches) == 0 {
		return blamed{all: nothing()}
	}
	base := union(rv.endings().passing, roaring.And(rv.prerequisites(), among), rv.activationsAmong(among))
	candidates := without(among, base)
	guilty, involved := blamed{all: nothing()}, nothing()
	for _, b := range breaches {
		suspects := rv.suspects(b, candidates, among)
		for _, s := range suspects {
			if s.people <= b.room || within(s.part, guilty.all) {
				continue
			}
			if b.kind == rebinding || !rv.afford(s.part, s.people) || has(find(union(base, s.part)), b.point) {
				guilty.all.Or(s.part)
				guilty.alone = append(guilty.alone, s.part)
			}
		}
		involved.Or(partsOf(suspects))
	}
	if guilty.all.IsEmpty() {
		return blamed{all: involved}
	}
	return guilty
}

// partsOf joins the suspects' changes. A cause that reaches anybody, such as a
// policy, is suspected of everything, so it counts only where no other is.
func partsOf(suspects []suspect) selection {
	named, unnamed := nothing(), nothing()
	for _, s := range suspects {
		if s.reachesAnybody() {
			unnamed.Or(s.part)
		} else {
			named.Or(s.part)
		}
	}
	if named.IsEmpty() {
		return unnamed
	}
	return named
}

// suspects lists the causes that may have a part in a breach, the largest first.
func (rv *review) suspects(b breach, candidates, passing selection) (found []suspect) {
	var losers evaluator.People
	if b.kind == widening {
		losers = rv.diff(nothing(), passing).Lost
	}
	for _, c := range rv.causes().list {
		if !c.mayBring(b) {
			continue
		}
		part, people := rv.reach(c, candidates, b.people)
		switch b.kind {
		case rebinding:
			people = int(part.GetCardinality())
		case tooMany:
			// A cause that is too large is held whole. Otherwise only those concerned are.
			part = roaring.And(c.changes, candidates)
		case widening:
			// A hold is replaced sooner than keep a loss waiting.
			if losing, count := rv.reach(c, part, losers); count > 0 {
				part = without(part, losing)
			}
		default:
		}
		if people > 0 && !part.IsEmpty() {
			found = append(found, suspect{c, part, people})
		}
	}
	slices.SortStableFunc(found, func(a, b suspect) int { return b.people - a.people })
	return found
}

func (c *cause) mayBring(b breach) bool {
	switch {
	case b.kind == rebinding:
		return c.rebinds
	case b.kind == widening && c.reachesAnybody():
		return false
	case b.way == gain:
		return c.gives
	case b.way == loss:
		return c.takes
	default:
		return !c.isInert()
	}
}
