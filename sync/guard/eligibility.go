package guard

import (
	"cmp"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"permsync/internal/core/model"
	"permsync/internal/core/risk"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
)

// An eligibility in PIM is judged when it appears, as if it had been activated. Its activations then pass.

// splitControls parts the changes of controls that are simply so from the rest. Of
// them, only a new eligibility can be held, and not one of a source's first.
func splitControls(accepted *model.World, changes []state.Change) (controls, rest []state.Change) {
	isSimplySo := func(c state.Change) bool {
		isJudged := c.AddsEligibility() && accepted.Controls.Surveys[c.Rule.Controlled().Source].EligibilitiesRead
		return state.ClassChanged(&c) == state.Control && !isJudged
	}
	for i := range changes {
		if isSimplySo(changes[i]) {
			controls = append(controls, changes[i])
		}
	}
	if controls == nil {
		return nil, changes
	}
	return controls, slices.DeleteFunc(changes, isSimplySo)
}

// findActivations goes by the eligibilities that were accepted before this run, and are still there.
func (rv *review) findActivations() selection {
	if len(rv.start.Controls.Eligible) == 0 {
		return nothing()
	}
	return rv.matching(rv.all, func(c *state.Change) bool { return rv.start.IsActivation(c) && rv.observed.IsActivation(c) })
}

func (rv *review) activationsAmong(some selection) selection {
	return roaring.And(rv.activations(), some)
}

// onceActivated lists the dangers and the excesses that some changes would bring only through activations.
func (rv *review) onceActivated(from, to selection) (found []breach) {
	if len(rv.start.Controls.Eligible)+len(rv.observed.Controls.Eligible) == 0 || from.Equals(to) {
		return nil
	}
	before, after := rv.activated(from), rv.activated(to)
	plain := rv.diff(from, to)
	all := dangers(before, after)
	if diff := rv.compare(before, after); diff.Gained.Len() > 0 {
		all = append(all, rv.excesses(weighing{before: before, diff: diff, withAccess: rv.withAccess})...)
	}

	already := slices.Concat(dangers(rv.world(from), rv.world(to)), rv.excessesOfHold(rv.world(from), plain, ledger.Counted{}))
	for _, b := range all {
		isToldAlready := slices.ContainsFunc(already, func(other breach) bool {
			return other.point == b.point && b.people.Without(other.people).Len() == 0
		})
		if !isToldAlready && b.way != loss && b.kind != lockOut {
			b.potential, b.reason = true, risk.OnceActivated{Reason: b.reason}
			found = append(found, b)
		}
	}
	return found
}

func (ts *trials) activated(selected selection) *model.World {
	t := ts.trial(selected)
	if t.activated == nil {
		w, err := t.world.Activated()
		if err != nil {
			ts.err, w = cmp.Or(ts.err, err), t.world
		}
		t.activated = w
	}
	return t.activated
}
