package guard

import (
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/risk"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

// breachKind says what is wrong with letting some changes pass.
type breachKind int

const (
	// These call for a hold.
	tooMany breachKind = iota
	newAdministrator
	lastAdministrator
	lockOut
	brokenExpectation
	rebinding
	comeback

	// These make a change wait.
	invention
	widening
)

// direction is the way in which permissions move.
type direction int

const (
	eitherWay direction = iota
	gain
	loss
)

const generalLimit = -1

// point identifies a breach across trials.
type point struct {
	kind breachKind
	way  direction
	// limit is the index of a tighter limit, or generalLimit.
	limit       int
	scope       string
	expectation model.Expectation
	name        state.Subject
	hold        report.HoldID
	// potential marks a breach that would come only with activations.
	potential bool
}

// breach is one thing that is wrong, with the people whom it is about.
type breach struct {
	point
	people evaluator.People
	// room is how many of the people one cause may move and not be too large alone.
	room int
	// reason is nil for the kinds that only make a change wait.
	reason risk.Reason
}

// reasonsOf gives the reason for each point, once.
func reasonsOf(breaches []breach) (reasons []risk.Reason) {
	for i, b := range breaches {
		if !has(breaches[:i], b.point) {
			reasons = append(reasons, b.reason)
		}
	}
	return reasons
}

func has(breaches []breach, p point) bool {
	return slices.ContainsFunc(breaches, func(b breach) bool { return b.point == p })
}

// breaches lists what calls for a hold in all that a run would let pass. The
// ended accounts, which the selection must hold, count towards each limit but
// are no breach themselves. Activations were judged with their eligibility.
func (rv *review) breaches(passing selection) []breach {
	from := rv.activationsAmong(passing)
	given := union(from, rv.endings().passing)
	excesses := rv.excesses(weighing{
		before:     rv.world(from),
		diff:       rv.diff(from, passing),
		withAccess: rv.withAccess,
		earlier:    rv.earlier,
		recent:     rv.request.Recent,
		given:      rv.diff(from, given).Tally,
	})
	return append(rv.heldDangers(given, passing), excesses...)
}

// excessesOfHold lists the limits that a hold passes by itself, given its effect on a world.
func (rv *review) excessesOfHold(before *model.World, effect evaluator.Diff, earlier ledger.Counted) []breach {
	return rv.excesses(weighing{before: before, diff: effect, withAccess: rv.withAccess, earlier: earlier})
}

// heldDangers lists the dangers, from one selection to another, that the settings do not allow.
func (rv *review) heldDangers(from, to selection) []breach {
	found := dangers(rv.world(from), rv.world(to))
	found = append(found, rv.onceActivated(from, to)...)
	if rv.AllowAdministrators {
		found = slices.DeleteFunc(found, func(b breach) bool { return b.kind == newAdministrator })
	}
	for c := range rv.each(without(to, from)) {
		if c.IsRebinding() {
			found = append(found, breach{point: point{kind: rebinding, name: c.Rule.Who}, reason: rebindingOf(c, rv.observed)})
		}
	}
	return found
}
