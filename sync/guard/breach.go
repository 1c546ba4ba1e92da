package guard

import (
	"fmt"
	"slices"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/model"
	"permsync/internal/report"
	"permsync/internal/state"
)

// breachKind says what is wrong with letting some changes pass.
type breachKind int

const (
	// These call for a hold. The dangers are in order, the worst first.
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
}

// breach is one thing that is wrong, with the people whom it is about.
type breach struct {
	point
	people evaluator.People
	// room is how many of the people one cause may move and not be too large alone.
	room   int
	excess excess
	// danger says what happens, for the kinds other than tooMany.
	danger string
	// where is the collection or project that a danger is in.
	where string
}

// excess is a number of people beyond a bound.
type excess struct {
	bound
	// together adds those who were let through beside a hold.
	people, together int
}

// reason words a breach that is held.
func (b breach) reason() string {
	if b.kind != tooMany {
		return b.danger
	}
	return b.excess.describe(map[direction]string{gain: "would gain", loss: "would lose"}[b.way])
}

// alert words a breach that has come true.
func (b breach) alert() report.Alert {
	switch b.kind {
	case tooMany:
		text := b.excess.describe(map[direction]string{gain: "gained", loss: "lost"}[b.way])
		return report.Alert{Kind: report.AlertInForce, Text: text + "; Azure DevOps applied this itself, so it could not be held"}
	case newAdministrator:
		return report.Alert{Kind: report.AlertAdministrator, Scope: b.where, Text: b.danger}
	case brokenExpectation:
		return report.Alert{Kind: report.AlertExpectation, Scope: b.where, Text: b.danger}
	default:
		return report.Alert{Kind: report.AlertDanger, Scope: b.where, Text: b.danger}
	}
}

func (e excess) describe(verb string) string {
	text := fmt.Sprintf("%s %s %s", report.People(e.people), verb, e.what)
	if e.people <= e.most {
		text += "; with those let through beside a hold that makes " + phrase.Number(e.together)
	}
	return text + ", more than " + e.setting
}

func reasonsOf(breaches []breach) (reasons []string) {
	for i, b := range breaches {
		if !has(breaches[:i], b.point) {
			reasons = append(reasons, b.reason())
		}
	}
	return reasons
}

func alertsOf(breaches []breach) (alerts []report.Alert) {
	for _, b := range breaches {
		alerts = append(alerts, b.alert())
	}
	return alerts
}

func has(breaches []breach, p point) bool {
	return slices.ContainsFunc(breaches, func(b breach) bool { return b.point == p })
}

// breaches lists what calls for a hold in all that a run would let pass. The
// ended accounts, which the selection must hold, count towards each limit but
// are no breach themselves.
func (d *docket) breaches(passing selection) []breach {
	ended := d.endings().passing
	excesses := d.excesses(weighing{
		before: d.start, diff: d.diff(nothing(), passing), withAccess: d.withAccess, earlier: d.earlier, given: d.diff(nothing(), ended).Tally,
	})
	return append(d.heldDangers(ended, passing), excesses...)
}

// excessesOfHold lists the limits that a hold passes by itself, given its effect on a world.
func (d *docket) excessesOfHold(before *model.World, effect evaluator.Diff, earlier losses) []breach {
	return d.excesses(weighing{before: before, diff: effect, withAccess: d.withAccess, earlier: earlier})
}

// heldDangers lists the dangers, from one selection to another, that the settings do not allow.
func (d *docket) heldDangers(from, to selection) []breach {
	found := dangers(d.world(from), d.world(to))
	if d.AllowAdministrators {
		found = slices.DeleteFunc(found, func(b breach) bool { return b.kind == newAdministrator })
	}
	for c := range d.each(without(to, from)) {
		if c.IsRebinding() {
			found = append(found, breach{point: point{kind: rebinding, name: c.Rule.Who}, danger: describeRebinding(c, d.observed)})
		}
	}
	return found
}
