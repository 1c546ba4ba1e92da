// Package explain works out which change caused which gain or loss, and puts
// those causes into the words of a report. It does no I/O.
package explain

import (
	"slices"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// Impact is what some changes do to effective permissions, by cause.
type Impact struct {
	Before, After *model.World
	Changes       []state.Change
	evaluator.Diff

	// Intended words the changes of membership as ones that nobody has made yet.
	Intended bool
	// Traced gives each cause its deeds, so that it can be told who made them.
	Traced bool

	causes []*cause
	labels map[causeKey]evaluator.Label
	// filed gives each change's cause, and the person whom alone it concerns, if any.
	filed  []filing
	byEdit map[evaluator.Edit]evaluator.Label
	// fates are the causes under which identities came, went or were replaced.
	fates map[evaluator.Identity]evaluator.Label
}

// causeKey gathers the changes that a person would call one: twelve people
// added to a group, or one entry edited.
type causeKey struct {
	kind          report.CauseKind
	source        string
	group, member evaluator.Identity
	of            string
	// merged marks the one cause that stands for all of its kind and source.
	merged bool
}

type cause struct {
	causeKey
	first   int // the index of one of its changes, or -1
	changes int
	effect  *evaluator.Effect

	// parts are the causes that a merged one stands for.
	parts      []*cause
	mergedInto evaluator.Label
}

type filing struct {
	label  evaluator.Label
	person evaluator.Identity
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
	im := &Impact{
		Before: before, After: after, Changes: changes, filed: make([]filing, len(changes)),
		labels: map[causeKey]evaluator.Label{},
		byEdit: make(map[evaluator.Edit]evaluator.Label, len(changes)),
		fates:  map[evaluator.Identity]evaluator.Label{},
	}
	if len(changes) == 0 {
		im.Watched = make([]evaluator.Tally, len(options.Watches))
		return im
	}
	im.fileRecreatedGroups()
	// Fates come first: a deleted account's memberships go with its deletion.
	for i, c := range changes {
		if !isMembership(c) {
			im.filed[i] = im.file(i, c)
		}
	}
	for i, c := range changes {
		if isMembership(c) {
			im.filed[i] = im.file(i, c)
		}
	}
	for _, f := range im.filed {
		if f.label != evaluator.NoLabel {
			im.causes[f.label].changes++
		}
	}
	im.Diff = im.compare(options)
	im.byEdit = nil // it is as large as the changes, and has served its purpose
	for i := range im.Effects {
		im.causes[im.Effects[i].Label].effect = &im.Effects[i]
	}
	return im
}

func isMembership(c state.Change) bool {
	return c.Facet == state.MemberFacet || c.Rule.Kind == state.KindMember
}

func (im *Impact) labelOf(key causeKey, change int) evaluator.Label {
	label, known := im.labels[key]
	if !known {
		label = evaluator.Label(len(im.causes))
		im.labels[key] = label
		im.causes = append(im.causes, &cause{causeKey: key, first: change, mergedInto: evaluator.NoLabel})
	}
	return label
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

// fileRecreatedGroups gives the old and the new group of each name one cause.
func (im *Impact) fileRecreatedGroups() {
	for _, pair := range state.Recreations(state.Each(im.Changes)) {
		was, is := im.Before.Identity(pair.Old), im.After.Identity(pair.New)
		if pair.Kind != directory.Group || was == 0 || is == 0 {
			continue
		}
		label := im.labelOf(causeKey{kind: report.GroupRecreated, source: pair.New.Source, group: is}, -1)
		im.fates[was], im.fates[is] = label, label
	}
}

// recreation gives the cause of a group that is the old or the new one of its name.
func (im *Impact) recreation(id evaluator.Identity) (evaluator.Label, bool) {
	label, found := im.fates[id]
	return label, found && im.causes[label].kind == report.GroupRecreated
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
			return im.labelOf(causeKey{kind: report.VisibilityChanged, of: scope}, -1)
		}
		return im.labelOf(causeKey{kind: report.OtherChange}, -1)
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
		return im.labelOf(causeKey{kind: report.OtherChange}, -1)
	}
	return evaluator.NoLabel
}
