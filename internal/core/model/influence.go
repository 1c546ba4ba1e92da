package model

import "permsync/evaluator"

// Influence says what being in a group can do to a person's permissions.
type Influence uint8

// The influences. A group with none is one that no rule reaches.
const (
	// Gives: the group leads to an Allow, a higher access level, or administrators.
	Gives Influence = 1 << iota
	// Takes: it leads to a Deny, or to the Stakeholder level.
	Takes
	// Watched: it leads to the subject of an expectation.
	Watched
)

// Influences gives each identity's influence, by the rules and the nestings of
// all the worlds together, which must be of one family.
func Influences(worlds ...*World) func(evaluator.Identity) Influence {
	size := 0
	for _, w := range worlds {
		size = max(size, len(w.def.Nodes))
	}
	found := make([]Influence, size)
	var queue []evaluator.Identity
	mark := func(id evaluator.Identity, influence Influence) {
		if id != 0 && influence&^found[id] != 0 {
			found[id] |= influence
			queue = append(queue, id)
		}
	}
	for _, w := range worlds {
		w.markSubjects(mark)
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, w := range worlds {
			for _, member := range w.Node(queue[0]).Members {
				mark(member, found[queue[0]])
			}
			for _, eligible := range w.EligibleFor(queue[0]) {
				mark(eligible, found[queue[0]])
			}
		}
	}
	return func(id evaluator.Identity) Influence {
		if int(id) >= size {
			return 0
		}
		return found[id]
	}
}

func (w *World) markSubjects(mark func(evaluator.Identity, Influence)) {
	for _, object := range w.def.Objects {
		for _, entry := range object.Entries {
			if entry.Allow != 0 {
				mark(entry.Identity, Gives)
			}
			if entry.Deny != 0 {
				mark(entry.Identity, Takes)
			}
		}
	}
	markLevels := func(levels evaluator.Levels) {
		mark(levels.TestPlans, Gives)
		mark(levels.Basic, Gives)
		mark(levels.Stakeholder, Takes)
	}
	for _, scope := range w.def.Scopes {
		mark(scope.Administrators, Gives)
		mark(scope.Barred, Takes)
		markLevels(scope.Levels)
	}
	markLevels(w.def.Levels)
	for _, e := range w.Expectations {
		for _, subject := range append(e.Allowed.Items(), e.Who) {
			mark(w.Subject(subject), Watched)
		}
	}
}
