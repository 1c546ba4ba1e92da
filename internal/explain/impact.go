// Package explain works out which change caused which gain or loss, and puts
// those causes into the words of a report. It does no I/O.
package explain

import (
	"cmp"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/model"
	"permsync/internal/report"
	"permsync/internal/state"
)

// Impact is what some changes do to effective permissions, by cause.
type Impact struct {
	Before, After *model.World
	Changes       []state.Change
	evaluator.Diff

	// Intended words the changes of membership as ones that nobody has made yet.
	Intended bool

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
		labels: map[causeKey]evaluator.Label{}, byEdit: make(map[evaluator.Edit]evaluator.Label, len(changes)), fates: map[evaluator.Identity]evaluator.Label{},
	}
	if len(changes) == 0 {
		im.Watched = make([]evaluator.Tally, len(options.Watches))
		return im
	}
	im.fileRecreatedGroups()
	// Fates come first: a deleted account's memberships go with its deletion.
	for _, memberships := range []bool{false, true} {
		for i, c := range changes {
			if memberships == (c.Facet == state.MemberFacet || c.Rule.Kind == state.MemberRule) {
				im.filed[i] = im.file(i, c)
			}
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

func (im *Impact) file(i int, c state.Change) filing {
	switch {
	case c.Facet == state.RuleFacet:
		return im.fileRule(i, c)
	case im.After.Sources[c.Source] == nil:
		label := im.labelOf(causeKey{kind: report.SourceRemoved, source: c.Source}, i)
		im.fates[im.Before.Identity(c.Ref())] = label
		return filing{label: label}
	case c.Facet != state.MemberFacet:
		return im.filePrincipal(i, c)
	case c.Added:
		return im.fileMember(i, c.Source, im.After.Identity(c.Ref()), im.After.Member(c.Source, c.Member), true)
	default:
		return im.fileMember(i, c.Source, im.Before.Identity(c.Ref()), im.Before.Member(c.Source, c.Member), false)
	}
}

func (im *Impact) filePrincipal(i int, c state.Change) filing {
	was, is := im.Before.Identity(c.Ref()), im.After.Identity(c.Ref())
	id := cmp.Or(is, was)
	key, isGroup := causeKey{kind: principalCause(c), source: c.Source}, cmp.Or(c.Is, c.Was).Kind == directory.Group
	if id == 0 || c.Facet == state.DetailsFacet && was == is {
		return filing{label: evaluator.NoLabel}
	}
	// A server lists a principal only while it is in a group there. Its going deletes no account of a directory.
	if c.Is == nil && strings.HasPrefix(c.Source, state.ImportPrefix) && im.After.Node(was).State != evaluator.Absent {
		return filing{label: evaluator.NoLabel}
	}
	if label, recreated := im.recreation(id); recreated {
		return filing{label: label}
	}
	f := filing{person: id}
	if isGroup {
		key.group, f.person = id, 0
	}
	f.label = im.labelOf(key, i)
	if _, taken := im.fates[id]; !taken || c.Facet == state.StatusFacet {
		im.fates[id] = f.label
	}
	if was != 0 && was != id {
		im.fates[was] = f.label
	}
	return f
}

func principalCause(c state.Change) report.CauseKind {
	pick := func(account, group report.CauseKind) report.CauseKind {
		if cmp.Or(c.Is, c.Was).Kind == directory.Group {
			return group
		}
		return account
	}
	switch {
	case c.Facet == state.LinksFacet || c.Facet == state.DetailsFacet:
		return report.IdentityLinked
	case c.Was == nil:
		return pick(report.AccountCreated, report.GroupCreated)
	case c.Is == nil || c.Is.Status&directory.Deleted != 0:
		return pick(report.AccountDeleted, report.GroupDeleted)
	case c.Is.Status == 0:
		return pick(report.AccountEnabled, report.GroupEnabled)
	case c.Is.Status == directory.Expired:
		return report.AccountExpired
	default:
		return pick(report.AccountDisabled, report.GroupDisabled)
	}
}

func (im *Impact) fileMember(i int, source string, group, member evaluator.Identity, added bool) filing {
	if group == 0 || member == 0 {
		return filing{label: evaluator.NoLabel}
	}
	w, edit, kinds := im.After, evaluator.MemberAdded, [2]report.CauseKind{report.MemberAdded, report.GroupNested}
	if !added {
		w, edit, kinds = im.Before, evaluator.MemberRemoved, [2]report.CauseKind{report.MemberRemoved, report.GroupUnnested}
	}
	key, f := causeKey{kind: kinds[0], source: source, group: group}, filing{person: member}
	if w.Node(member).Group {
		key.kind, key.member, f.person = kinds[1], member, 0
	}
	if fate, recreated := im.recreation(member); recreated {
		f.label = fate
	} else if fate, ended := im.ended(member); ended && !added {
		f.label = fate
	} else if fate, ended := im.ended(group); ended && !added {
		f = filing{label: fate}
	} else if label, inScope := im.scopeFate(i, im.scopeOfGroup(group)); inScope {
		f = filing{label: label}
	} else {
		f.label = im.labelOf(key, i)
	}
	im.byEdit[evaluator.Edit{Kind: edit, Group: group, Identity: member}] = f.label
	return f
}

func (im *Impact) ended(id evaluator.Identity) (evaluator.Label, bool) {
	label, found := im.fates[id]
	if !found {
		return 0, false
	}
	kind := im.causes[label].kind
	gone := []report.CauseKind{report.AccountDeleted, report.GroupDeleted, report.GroupRecreated, report.SourceRemoved}
	return label, slices.Contains(gone, kind)
}

func (im *Impact) scopeOfGroup(id evaluator.Identity) string {
	if group := cmp.Or(im.After.SecurityGroup(id), im.Before.SecurityGroup(id)); group != nil {
		return group.Scope
	}
	return ""
}

// scopeFate gives the one cause for all that is in a new or removed project or collection.
func (im *Impact) scopeFate(i int, scope string) (label evaluator.Label, found bool) {
	for scope != "" {
		was, is := im.Before.Scopes[scope], im.After.Scopes[scope]
		if (was == nil) == (is == nil) {
			break
		}
		kind := report.ScopeAdded
		if is == nil {
			kind = report.ScopeRemoved
		}
		label, found = im.labelOf(causeKey{kind: kind, of: scope}, i), true
		scope = cmp.Or(is, was).Parent
	}
	return label, found
}

func (im *Impact) fileRule(i int, c state.Change) filing {
	key, w := c.Rule, im.After
	if c.IsRule == nil {
		w = im.Before
	}
	var scope string
	switch key.Kind {
	case state.MemberRule:
		// A membership that turns out to be the policy's doing was not added just now.
		if c.WasRule != nil && c.IsRule != nil {
			return filing{label: evaluator.NoLabel}
		}
		return im.fileMember(i, "", w.GroupIdentity(key.Of), w.Subject(key.Who), c.IsRule != nil)
	case state.BindingRule:
		if !c.IsRebinding() {
			break
		}
		if label, recreated := im.recreation(im.After.Subject(key.Who)); recreated {
			return filing{label: label}
		}
		label := im.labelOf(causeKey{kind: report.NameRebound, of: string(key.Who)}, i)
		im.fates[im.After.Subject(key.Who)] = label
		return filing{label: label}
	case state.ManagedRule:
		group := w.GroupIdentity(key.Of)
		label := im.labelOf(causeKey{kind: report.ManagementChanged, group: group}, i)
		im.fates[group] = label
		return filing{label: label}
	case state.PermissionRule:
		return filing{label: im.labelOf(causeKey{kind: report.OtherChange}, i)}
	case state.ScopeRule:
		scope = key.Of
	case state.GroupRule:
		scope = cmp.Or(c.IsRule, c.WasRule).Scope
	case state.ObjectRule, state.EntryRule:
		if object := w.Objects[key.Of]; object != nil {
			scope = object.Scope
		}
	case state.ExpectRule:
	}
	label, folded := im.scopeFate(i, scope)
	edit := evaluator.Edit{Kind: evaluator.InheritanceChanged, Object: w.ObjectIDOf(key.Of)}
	cause := causeKey{kind: report.InheritanceChanged, of: key.Of}
	if key.Kind == state.EntryRule {
		edit.Kind, edit.Identity = evaluator.EntryChanged, w.Subject(key.Who)
		cause.kind, cause.member = report.EntryChanged, edit.Identity
	} else if key.Kind != state.ObjectRule && !folded {
		return filing{label: evaluator.NoLabel}
	}
	if !folded {
		label = im.labelOf(cause, i)
	}
	im.byEdit[edit] = label
	return filing{label: label}
}

// label finds the cause of a difference that the evaluator saw.
func (im *Impact) label(edit evaluator.Edit) evaluator.Label {
	if label, found := im.byEdit[edit]; found {
		return label
	}
	if edit.Kind == evaluator.OtherChange {
		if label, found := im.scopeFate(-1, cmp.Or(im.After.ObjectAt(edit.Object), im.Before.ObjectAt(edit.Object)).Scope); found {
			return label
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
	return evaluator.NoLabel
}
