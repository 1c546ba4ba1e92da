package guard

import (
	"cmp"
	"iter"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

// rememberedWorlds bounds the memory that trials hold on to.
const rememberedWorlds = 6

// trials tell who gains and who loses by any selection of some changes. Their
// first error sticks, and after it every selection changes nothing.
type trials struct {
	Limits
	start, observed *model.World
	changes         []state.Change
	// recent are the worlds last used, the newest last.
	recent []*trial
	whole  *trial
	err    error
}

// trial is the start with some of the changes.
type trial struct {
	changes selection
	world   *model.World
	// activated is that world with every eligibility activated, once it has been asked for.
	activated *model.World
	// diffs and beyond remember the comparisons that end in this world.
	diffs  map[*evaluator.Model]evaluator.Diff
	beyond map[[2]evaluator.Step]evaluator.Tally
}

func newTrial(changes selection, w *model.World) *trial {
	return &trial{changes: changes, world: w, diffs: map[*evaluator.Model]evaluator.Diff{}, beyond: map[[2]evaluator.Step]evaluator.Tally{}}
}

func newTrials(limits Limits, start, observed *model.World, changes []state.Change) *trials {
	s := &trials{Limits: limits, start: start, observed: observed, changes: changes}
	s.whole = newTrial(nothing(), observed)
	s.whole.changes.AddRange(0, uint64(len(changes)))
	return s
}

// each yields the selected changes.
func (s *trials) each(selected selection) iter.Seq[*state.Change] {
	return func(yield func(*state.Change) bool) {
		selected.Iterate(func(i uint32) bool { return yield(&s.changes[i]) })
	}
}

// list gives the selected changes. The caller must not edit them.
func (s *trials) list(selected selection) []state.Change {
	if selected.Equals(s.whole.changes) {
		return s.changes
	}
	list := make([]state.Change, 0, selected.GetCardinality())
	for c := range s.each(selected) {
		list = append(list, *c)
	}
	return list
}

func (s *trials) applied(w *model.World, changes iter.Seq[*state.Change]) *model.World {
	next, err := w.ApplyEach(changes)
	s.err = cmp.Or(s.err, err)
	if s.err != nil {
		return w
	}
	return next
}

// world gives the start with the selected changes.
func (s *trials) world(selected selection) *model.World { return s.trial(selected).world }

// trial builds on the remembered world that has the most of the changes and no others.
func (s *trials) trial(selected selection) *trial {
	base := newTrial(nothing(), s.start)
	if selected.IsEmpty() {
		return base
	}
	if selected.Equals(s.whole.changes) {
		return s.whole
	}
	for _, known := range s.recent {
		if known.changes.GetCardinality() > base.changes.GetCardinality() && within(known.changes, selected) {
			base = known
		}
	}
	s.remember(base)
	if base.changes.Equals(selected) {
		return base
	}
	next := newTrial(selected, s.applied(base.world, s.each(roaring.AndNot(selected, base.changes))))
	s.remember(next)
	return next
}

func (s *trials) remember(t *trial) {
	if t.changes.IsEmpty() {
		return
	}
	s.recent = slices.DeleteFunc(s.recent, func(known *trial) bool { return known == t })
	s.recent = append(s.recent, t)
	if len(s.recent) > rememberedWorlds {
		s.recent = slices.Delete(s.recent, 0, 1)
	}
}

// diff finds who gains and loses from one selection to another, with a tally for each tighter limit.
func (s *trials) diff(from, to selection) evaluator.Diff {
	before, after := s.world(from), s.trial(to)
	diff, known := after.diffs[before.Model]
	if !known {
		diff = s.compare(before, after.world)
		after.diffs[before.Model] = diff
	}
	return diff
}

// beyond finds who gains or loses, from one selection to another, what they do not in the bound.
func (s *trials) beyond(from, to selection, bound evaluator.Step) evaluator.Tally {
	before, after := s.world(from), s.trial(to)
	steps := [2]evaluator.Step{{Before: before.Model, After: after.world.Model}, bound}
	tally, known := after.beyond[steps]
	if !known {
		tally = evaluator.Beyond(steps[0], steps[1])
		after.beyond[steps] = tally
	}
	return tally
}

// invented finds who gains, from one selection to another, what the observed state does not give.
func (s *trials) invented(from, to selection) evaluator.People {
	if s.world(to) == s.observed || s.diff(from, to).Gained.Len() == 0 {
		return evaluator.People{}
	}
	return s.beyond(from, to, evaluator.Step{Before: s.world(from).Model, After: s.observed.Model}).Gained
}
