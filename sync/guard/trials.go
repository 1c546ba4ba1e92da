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
	ts := &trials{Limits: limits, start: start, observed: observed, changes: changes}
	ts.whole = newTrial(nothing(), observed)
	ts.whole.changes.AddRange(0, uint64(len(changes)))
	return ts
}

// each yields the selected changes.
func (ts *trials) each(selected selection) iter.Seq[*state.Change] {
	return func(yield func(*state.Change) bool) {
		selected.Iterate(func(i uint32) bool { return yield(&ts.changes[i]) })
	}
}

// list gives the selected changes.
func (ts *trials) list(selected selection) []state.Change {
	list := make([]state.Change, 0, selected.GetCardinality())
	for c := range ts.each(selected) {
		list = append(list, *c)
	}
	return list
}

// takeChanges is list without the copy, which on a bad night would be much of the memory that a run needs.
// It moves the selected changes to the front of all, so no further trial can be made.
func (ts *trials) takeChanges(selected selection) []state.Change {
	taken := ts.changes[:0]
	for c := range ts.each(selected) {
		taken = append(taken, *c)
	}
	ts.changes, ts.recent = nil, nil
	return taken
}

func (ts *trials) applied(w *model.World, changes iter.Seq[*state.Change]) *model.World {
	next, err := w.ApplyEach(changes)
	ts.err = cmp.Or(ts.err, err)
	if ts.err != nil {
		return w
	}
	return next
}

// world gives the start with the selected changes.
func (ts *trials) world(selected selection) *model.World { return ts.trial(selected).world }

// trial builds on the remembered world that has the most of the changes and no others.
func (ts *trials) trial(selected selection) *trial {
	base := newTrial(nothing(), ts.start)
	if selected.IsEmpty() {
		return base
	}
	if selected.Equals(ts.whole.changes) {
		return ts.whole
	}
	for _, known := range ts.recent {
		if known.changes.GetCardinality() > base.changes.GetCardinality() && within(known.changes, selected) {
			base = known
		}
	}
	ts.remember(base)
	if base.changes.Equals(selected) {
		return base
	}
	next := newTrial(selected, ts.applied(base.world, ts.each(roaring.AndNot(selected, base.changes))))
	ts.remember(next)
	return next
}

func (ts *trials) remember(t *trial) {
	if t.changes.IsEmpty() {
		return
	}
	ts.recent = slices.DeleteFunc(ts.recent, func(known *trial) bool { return known == t })
	ts.recent = append(ts.recent, t)
	if len(ts.recent) > rememberedWorlds {
		ts.recent = slices.Delete(ts.recent, 0, 1)
	}
}

// diff finds who gains and loses from one selection to another, with a tally for each tighter limit.
func (ts *trials) diff(from, to selection) evaluator.Diff {
	before, after := ts.world(from), ts.trial(to)
	diff, known := after.diffs[before.Model]
	if !known {
		diff = ts.compare(before, after.world)
		after.diffs[before.Model] = diff
	}
	return diff
}

// beyond finds who gains or loses, from one selection to another, what they do not in the bound.
func (ts *trials) beyond(from, to selection, bound evaluator.Step) evaluator.Tally {
	before, after := ts.world(from), ts.trial(to)
	steps := [2]evaluator.Step{{Before: before.Model, After: after.world.Model}, bound}
	tally, known := after.beyond[steps]
	if !known {
		tally = evaluator.Beyond(steps[0], steps[1])
		after.beyond[steps] = tally
	}
	return tally
}

// invented finds who gains, from one selection to another, what the observed state does not give.
func (ts *trials) invented(from, to selection) evaluator.People {
	if ts.world(to) == ts.observed || ts.diff(from, to).Gained.Len() == 0 {
		return evaluator.People{}
	}
	return ts.beyond(from, to, evaluator.Step{Before: ts.world(from).Model, After: ts.observed.Model}).Gained
}
