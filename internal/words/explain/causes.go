package explain

import (
	"cmp"
	"slices"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// file finds the cause that a change belongs to.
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
	if c.Is == nil && state.IsImport(c.Source) && im.After.Node(was).State != evaluator.Absent {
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
	w, edit, ofPerson, ofGroup := im.After, evaluator.MemberAdded, report.MemberAdded, report.GroupNested
	if !added {
		w, edit, ofPerson, ofGroup = im.Before, evaluator.MemberRemoved, report.MemberRemoved, report.GroupUnnested
	}
	key, person := causeKey{kind: ofPerson, source: source, group: group}, member
	if w.Node(member).Group {
		key.kind, key.member, person = ofGroup, member, 0
	}
	f := im.fileUnderWiderCause(i, group, member, added, person)
	if f.label == evaluator.NoLabel {
		f = filing{im.labelOf(key, i), person}
	}
	im.byEdit[evaluator.Edit{Kind: edit, Group: group, Identity: member}] = f.label
	return f
}

// fileUnderWiderCause finds what a change of membership is only a part of, such as a deletion.
func (im *Impact) fileUnderWiderCause(i int, group, member evaluator.Identity, added bool, person evaluator.Identity) filing {
	if fate, recreated := im.recreation(member); recreated {
		return filing{fate, person}
	}
	if fate, ended := im.ended(member); ended && !added {
		return filing{fate, person}
	}
	if fate, ended := im.ended(group); ended && !added {
		return filing{label: fate}
	}
	fate, inScope := im.scopeFate(i, im.scopeOfGroup(group))
	if inScope {
		return filing{label: fate}
	}
	return filing{label: evaluator.NoLabel}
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
	key, w, rule := c.Rule, im.After, c.IsRule
	if rule == nil {
		w, rule = im.Before, c.WasRule
	}
	switch rule := rule.(type) {
	case state.MemberRule:
		// A membership that turns out to be the policy's doing was not added just now.
		if c.WasRule == nil || c.IsRule == nil {
			return im.fileMember(i, "", w.GroupIdentity(key.Of), w.Subject(key.Who), c.IsRule != nil)
		}
	case state.BindingRule:
		if c.IsRebinding() {
			return im.fileRebinding(i, key.Who)
		}
	case state.ManagedRule:
		group := w.GroupIdentity(key.Of)
		im.fates[group] = im.labelOf(causeKey{kind: report.ManagementChanged, group: group}, i)
		return filing{label: im.fates[group]}
	case state.PermissionRule, state.SignInRule:
		return filing{label: im.labelOf(causeKey{kind: report.OtherChange}, i)}
	case state.ScopeRule:
		return im.fileUnderScope(i, key.Of)
	case state.GroupRule:
		return im.fileUnderScope(i, rule.Scope)
	case state.ObjectRule:
		edit := evaluator.Edit{Kind: evaluator.InheritanceChanged, Object: w.ObjectIDOf(key.Of)}
		return im.fileEdit(i, w.Objects[key.Of], edit, causeKey{kind: report.InheritanceChanged, of: key.Of})
	case state.EntryRule:
		edit := evaluator.Edit{Kind: evaluator.EntryChanged, Object: w.ObjectIDOf(key.Of), Identity: w.Subject(key.Who)}
		return im.fileEdit(i, w.Objects[key.Of], edit, causeKey{kind: report.EntryChanged, of: key.Of, member: edit.Identity})
	case state.ExpectRule, state.WaiverRule, state.ListingRule, state.ProtectionRule, state.LicenceRule, state.SavedFileRule,
		state.ControlRule, state.EligibleRule, state.SurveyRule:
	}
	return filing{label: evaluator.NoLabel}
}

func (im *Impact) fileRebinding(i int, name state.Subject) filing {
	meant := im.After.Subject(name)
	if label, recreated := im.recreation(meant); recreated {
		return filing{label: label}
	}
	im.fates[meant] = im.labelOf(causeKey{kind: report.NameRebound, of: string(name)}, i)
	return filing{label: im.fates[meant]}
}

// fileUnderScope is for a rule that has an effect only where its whole scope is new or gone.
func (im *Impact) fileUnderScope(i int, scope string) filing {
	label, found := im.scopeFate(i, scope)
	if !found {
		return filing{label: evaluator.NoLabel}
	}
	return filing{label: label}
}

// fileEdit files a change to an object or an entry under its own cause, unless its whole scope is new or gone.
func (im *Impact) fileEdit(i int, object *model.Object, edit evaluator.Edit, own causeKey) filing {
	f := filing{label: evaluator.NoLabel}
	if object != nil {
		f = im.fileUnderScope(i, object.Scope)
	}
	if f.label == evaluator.NoLabel {
		f.label = im.labelOf(own, i)
	}
	im.byEdit[edit] = f.label
	return f
}
