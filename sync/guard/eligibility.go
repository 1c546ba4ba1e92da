package guard

import (
	"cmp"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"permsync/directory"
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
func (d *docket) findActivations() selection {
	if len(d.start.Controls.Eligible) == 0 {
		return nothing()
	}
	return d.matching(d.all, func(c *state.Change) bool { return d.start.IsActivation(c) && d.observed.IsActivation(c) })
}

func (d *docket) activationsAmong(some selection) selection {
	return roaring.And(d.activations(), some)
}

// onceActivated lists the dangers and the excesses that some changes would bring only through activations.
func (d *docket) onceActivated(from, to selection) (found []breach) {
	if len(d.start.Controls.Eligible)+len(d.observed.Controls.Eligible) == 0 || from.Equals(to) {
		return nil
	}
	before, after := d.activated(from), d.activated(to)
	plain := d.diff(from, to)
	all := dangers(before, after)
	if diff := d.compare(before, after); diff.Gained.Len() > 0 {
		all = append(all, d.excesses(weighing{before: before, diff: diff, withAccess: d.withAccess})...)
	}

	already := slices.Concat(dangers(d.world(from), d.world(to)), d.excessesOfHold(d.world(from), plain, ledger.Counted{}))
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

func (s *scales) activated(selected selection) *model.World {
	t := s.trial(selected)
	if t.activated == nil {
		w, err := t.world.Activated()
		if err != nil {
			s.err, w = cmp.Or(s.err, err), t.world
		}
		t.activated = w
	}
	return t.activated
}

func (s *sorter) fileEligibility(i uint32, c *state.Change) {
	ref := c.Rule.Controlled()
	group, member := s.observed.Identity(ref), s.observed.Member(ref.Source, directory.ID(c.Rule.Of))
	s.put(i, causeKey{kind: eligibility, added: true, group: group, member: member}, s.influence(group), member)
}
