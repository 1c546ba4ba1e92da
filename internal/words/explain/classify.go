package explain

import (
	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// Cause gathers the changes that a person would call one: twelve people added to a group, or one entry edited.
// The zero Cause is that of a change which no report tells of by itself, such as a new name.
type Cause struct {
	Kind   report.CauseKind
	Source string
	// Group is the one whose members or fate it is about. Member is a nested group, or the subject of an entry.
	Group, Member evaluator.Identity
	// of is the key of a scope or an object, or a name in the policy.
	of string
	// merged marks the one cause that stands for all of its kind and source.
	merged bool
	// summary is set for a cause that a motive has given, and approved may be.
	summary  string
	approved report.HoldID
}

// Classification says which cause each of some changes belongs to. The guard holds by it, and reports are worded from it.
type Classification struct {
	Before, After *model.World
	Changes       []state.Change

	causes []*cause
	labels map[Cause]evaluator.Label
	// filed gives each change's cause, and the person whom alone it concerns, if any.
	filed []filing
	// byEdit is nil unless the causes' effects are to be worked out.
	byEdit map[evaluator.Edit]evaluator.Label
	// fates are the causes under which identities came, went or were replaced.
	fates   map[evaluator.Identity]evaluator.Label
	motives map[state.RuleKey]report.Motive
}

// Classify files the changes that lead from one world to another. It evaluates nothing.
func Classify(before, after *model.World, changes []state.Change) *Classification {
	return newClassification(before, after, changes).fileAll()
}

func newClassification(before, after *model.World, changes []state.Change) *Classification {
	return &Classification{
		Before: before, After: after, Changes: changes, filed: make([]filing, len(changes)),
		labels: map[Cause]evaluator.Label{}, fates: map[evaluator.Identity]evaluator.Label{},
	}
}

// withEdits has the classification note what is needed to work out the causes' effects.
func (cl *Classification) withEdits() *Classification {
	cl.byEdit = make(map[evaluator.Edit]evaluator.Label, len(cl.Changes))
	return cl
}

func (cl *Classification) fileAll() *Classification {
	changes := cl.Changes
	cl.fileRecreatedGroups()
	// Fates come first: a deleted account's memberships go with its deletion.
	for i, c := range changes {
		if !isMembership(c) {
			cl.filed[i] = cl.file(i, c)
		}
	}
	for i, c := range changes {
		if isMembership(c) {
			cl.filed[i] = cl.file(i, c)
		}
	}
	for _, f := range cl.filed {
		if f.label != evaluator.NoLabel {
			cl.causes[f.label].changes++
		}
	}
	return cl
}

// CauseOf gives the cause of a change, by its index, and the person whom alone the change concerns, if any.
func (cl *Classification) CauseOf(change int) (Cause, evaluator.Identity) {
	f := cl.filed[change]
	if f.label == evaluator.NoLabel {
		return Cause{}, 0
	}
	return cl.causes[f.label].Cause, f.person
}

// EndOf gives the cause under which an identity was deleted or replaced, if it was.
func (cl *Classification) EndOf(id evaluator.Identity) (Cause, bool) {
	label, hasEnded := cl.ended(id)
	if !hasEnded {
		return Cause{}, false
	}
	return cl.causes[label].Cause, true
}

func (cl *Classification) noteEdit(edit evaluator.Edit, label evaluator.Label) {
	if cl.byEdit != nil {
		cl.byEdit[edit] = label
	}
}

type cause struct {
	Cause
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

func isMembership(c state.Change) bool {
	return c.Facet == state.MemberFacet || c.Rule.Kind == state.KindMember
}

func (cl *Classification) labelOf(key Cause, change int) evaluator.Label {
	label, known := cl.labels[key]
	if !known {
		label = evaluator.Label(len(cl.causes))
		cl.labels[key] = label
		cl.causes = append(cl.causes, &cause{Cause: key, first: change, mergedInto: evaluator.NoLabel})
	}
	return label
}

// fileRecreatedGroups gives the old and the new group of each name one cause.
func (cl *Classification) fileRecreatedGroups() {
	for _, pair := range state.Recreations(state.Each(cl.Changes)) {
		was, is := cl.Before.Identity(pair.Old), cl.After.Identity(pair.New)
		if pair.Kind != directory.Group || was == 0 || is == 0 {
			continue
		}
		label := cl.labelOf(Cause{Kind: report.GroupRecreated, Source: pair.New.Source, Group: is}, -1)
		cl.fates[was], cl.fates[is] = label, label
	}
}

// recreation gives the cause of a group that is the old or the new one of its name.
func (cl *Classification) recreation(id evaluator.Identity) (evaluator.Label, bool) {
	label, found := cl.fates[id]
	return label, found && cl.causes[label].Kind == report.GroupRecreated
}
