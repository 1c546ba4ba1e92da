package explain

import (
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// A token holds the object's folders, so an object that is moved gets a new key. The evaluator sees
// one go and another come, each like its parent, and finds no difference. This file compares the two.

// move is an object in its old place and in its new one.
type move struct {
	from, to *model.Listing
	// along counts the other objects that went from the same entries to the same.
	along int
}

// lastingID is what a move leaves as it is.
type lastingID struct {
	of        state.ObjectType
	scope, id string
}

func lastingIDOf(l *model.Listing) lastingID {
	return lastingID{l.Type, l.Scope, l.Key[strings.LastIndexByte(l.Key, '/')+1:]}
}

func (im *Impact) moves() (moves []move) {
	gone := map[lastingID]*model.Listing{}
	var come []*model.Listing
	for c := range state.Each(im.Changes) {
		if c.Rule.Kind != state.KindListing {
			continue
		}
		was, is := im.Before.Listings[c.Rule.Of], im.After.Listings[c.Rule.Of]
		switch {
		case is == nil && was != nil && was.Type != "":
			gone[lastingIDOf(was)] = was
		case was == nil && is != nil:
			come = append(come, is)
		}
	}
	for _, to := range come {
		from := gone[lastingIDOf(to)]
		if from == nil || from.Answerer == to.Answerer || im.only != nil && !im.only(im.After.ObjectIDOf(to.Answerer)) {
			continue
		}
		isAlike := func(m move) bool { return m.from.Answerer == from.Answerer && m.to.Answerer == to.Answerer }
		if i := slices.IndexFunc(moves, isAlike); i >= 0 {
			moves[i].along++
		} else {
			moves = append(moves, move{from: from, to: to})
		}
	}
	return moves
}

// worldsOf picks one world for both places where it can, so that the run's other changes do not count here too.
func (im *Impact) worldsOf(m move) (before, after *model.World) {
	switch {
	case im.After.Objects[m.from.Answerer] != nil:
		return im.After, im.After
	case im.Before.Objects[m.to.Answerer] != nil:
		return im.Before, im.Before
	default:
		return im.Before, im.After
	}
}

// effectOf gives what a move did, as if it were to the object that answers for the new place.
func (im *Impact) effectOf(m move) (effect evaluator.Effect) {
	before, after := im.worldsOf(m)
	from, to := before.ObjectIDOf(m.from.Answerer), after.ObjectIDOf(m.to.Answerer)
	if from == 0 || to == 0 {
		return effect
	}
	rowOf := map[evaluator.ObjectChange]int{}
	for person := range before.Model.Active().Intersection(after.Model.Active()).All() {
		had, has := before.Model.Effective(person, from), after.Model.Effective(person, to)
		if had == has {
			continue
		}
		change := evaluator.ObjectChange{Object: to, Gained: has &^ had, Lost: had &^ has}
		if _, known := rowOf[change]; !known {
			rowOf[change] = len(effect.Rows)
			effect.Rows = append(effect.Rows, evaluator.Row{Changes: []evaluator.ObjectChange{change}})
		}
		row := &effect.Rows[rowOf[change]]
		row.People = append(row.People, person)
		if change.Gained != 0 {
			effect.Gained = append(effect.Gained, person)
		}
		if change.Lost != 0 {
			effect.Lost = append(effect.Lost, person)
		}
	}
	return effect
}

func (im *Impact) causesOfMoves(state report.CauseState) (causes []report.Cause) {
	for _, m := range im.moves() {
		effect := im.effectOf(m)
		if len(effect.Rows) == 0 {
			continue
		}
		d := im.newDescriber()
		answerer := im.After.ObjectIDOf(m.to.Answerer)
		described := d.object(answerer)
		moved := *described.Object
		moved.Name = m.to.Name
		described.Object, described.mirror = &moved, false

		summary := m.from.Name + " was moved to " + m.to.Name
		if m.along > 0 {
			summary += ", with " + phrase.Count(m.along, "other object", "other objects")
		}
		causes = append(causes, d.withEffect(report.Cause{Kind: report.ObjectMoved, State: state, Summary: summary}, effect))
	}
	return causes
}
