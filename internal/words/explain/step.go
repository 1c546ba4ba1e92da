package explain

import (
	"cmp"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// Step leads from one world to another of its family, and is looked at in some scopes only.
type Step struct {
	Before, After *model.World
	Changes       []state.Change
	// Covers picks the scopes, by their keys.
	Covers func(scope string) bool
	// Motives give, for some changes to a server's members, the cause to tell them under.
	Motives map[state.RuleKey]report.Motive
}

// OnServers gives the step between two worlds of the enforced state, in the scopes that either imports.
func OnServers(before, after *model.World) Step {
	s := Step{Before: before, After: after, Covers: ImportedIn(before, after)}
	if before != after {
		s.Changes = state.Diff(before.State, after.State)
	}
	return s
}

// ImportedIn tells the scopes, by their keys, whose collection either of two worlds imports.
func ImportedIn(before, after *model.World) func(scope string) bool {
	return func(scope string) bool {
		collection := state.CollectionKey(scope)
		return before.IsImported(collection) || after.IsImported(collection)
	}
}

// Within gives the impact's step in some scopes.
func (im *Impact) Within(covers func(scope string) bool) Step {
	return Step{Before: im.Before, After: im.After, Changes: im.Changes, Covers: covers}
}

// Only tells the objects that the step is looked at on.
func (s Step) Only(id evaluator.ObjectID) bool {
	object := cmp.Or(s.After.ObjectAt(id), s.Before.ObjectAt(id))
	return object != nil && s.Covers(object.Scope)
}

// Tally finds who gains and who loses, without the causes.
func (s Step) Tally() evaluator.Tally {
	return evaluator.Compare(s.Before.Model, s.After.Model, evaluator.CompareOptions{Only: s.Only}).Tally
}

// Impact works out the causes.
func (s Step) Impact() *Impact {
	return assess(newClassification(s.Before, s.After, s.Changes).withEdits().withMotives(s.Motives), evaluator.CompareOptions{Only: s.Only})
}

// As works out the whole effect as that of one cause.
func (s Step) As(motive report.Motive) *Impact {
	im := &Impact{Classification: newClassification(s.Before, s.After, nil)}
	label := im.labelOfMotive(motive, -1)
	options := evaluator.CompareOptions{Only: s.Only, Label: func(evaluator.Edit) evaluator.Label { return label }}
	im.Diff = evaluator.Compare(s.Before.Model, s.After.Model, options)
	im.linkEffects()
	return im
}
