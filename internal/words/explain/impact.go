// Package explain works out which change caused which gain or loss, and puts
// those causes into the words of a report. It does no I/O.
package explain

import (
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// Impact is what some changes do to effective permissions, by cause.
type Impact struct {
	*Classification
	evaluator.Diff
	// Intended words the changes of membership as ones that nobody has made yet.
	Intended bool
	// Traced gives each cause its deeds, so that it can be told who made them.
	Traced bool
	// only, if set, picks the objects that have been compared.
	only func(evaluator.ObjectID) bool
}

// Assess applies the changes to a world, and compares the two. Label in the
// options is set here.
func Assess(before *model.World, changes []state.Change, options evaluator.CompareOptions) (*Impact, error) {
	after, err := before.Apply(changes)
	if err != nil {
		return nil, err
	}
	return Between(before, after, changes, options), nil
}

// Between is Assess where the world after the changes is at hand.
func Between(before, after *model.World, changes []state.Change, options evaluator.CompareOptions) *Impact {
	return assess(newClassification(before, after, changes).withEdits(), options)
}

func assess(cl *Classification, options evaluator.CompareOptions) *Impact {
	im := &Impact{Classification: cl.fileAll(), only: options.Only}
	if len(cl.Changes) == 0 {
		im.Watched = make([]evaluator.Tally, len(options.Watches))
		return im
	}
	im.Diff = im.compare(options)
	im.byEdit = nil // it is as large as the changes, and has served its purpose
	im.linkEffects()
	return im
}

func (im *Impact) linkEffects() {
	for i := range im.Effects {
		im.causes[im.Effects[i].Label].effect = &im.Effects[i]
	}
}

// credited tells whether a change had a part in anyone's gain or loss.
func (im *Impact) credited(change int) bool {
	f := im.filed[change]
	if f.label == evaluator.NoLabel {
		return false
	}
	effect := im.causes[im.merged(f.label)].effect
	if effect == nil || f.person == 0 {
		return effect != nil
	}
	_, gain := slices.BinarySearch(effect.Gained, f.person)
	_, loss := slices.BinarySearch(effect.Lost, f.person)
	return gain || loss
}

// Empty reports that nobody's permissions changed.
func (im *Impact) Empty() bool { return len(im.Effects) == 0 }

// label finds the cause of a difference that the evaluator saw.
func (im *Impact) label(edit evaluator.Edit) evaluator.Label {
	if label, found := im.byEdit[edit]; found {
		return label
	}
	if edit.Kind == evaluator.OtherChange {
		label, found := im.scopeFate(-1, im.Object(edit.Object).Scope)
		if found {
			return label
		}
		if scope := im.Object(edit.Object).Scope; im.Before.Scopes[scope].IsPublic() != im.After.Scopes[scope].IsPublic() {
			return im.labelOf(Cause{Kind: report.VisibilityChanged, of: scope}, -1)
		}
		return im.labelOf(Cause{Kind: report.OtherChange}, -1)
	}
	if label, found := im.fates[edit.Group]; found && edit.Group != 0 {
		// A new group's members matter only through wherever the group is put.
		if im.Before.Node(edit.Group).State == evaluator.Absent {
			return evaluator.NoLabel
		}
		return label
	}
	if label, found := im.fates[edit.Identity]; found && edit.Identity != 0 {
		return label
	}
	if im.Before.SignIn != im.After.SignIn && edit.Group == 0 && len(im.After.Copies(edit.Identity)) > 0 {
		return im.labelOf(Cause{Kind: report.OtherChange}, -1)
	}
	return evaluator.NoLabel
}
