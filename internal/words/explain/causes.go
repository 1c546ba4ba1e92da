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
func (cl *Classification) file(i int, c state.Change) filing {
	switch {
	case c.Facet == state.RuleFacet:
		return cl.fileRule(i, c)
	case cl.After.Sources[c.Source] == nil:
		label := cl.labelOf(Cause{Kind: report.SourceRemoved, Source: c.Source}, i)
		cl.fates[cl.Before.Identity(c.Ref())] = label
		return filing{label: label}
	case c.Facet != state.MemberFacet:
		return cl.filePrincipal(i, c)
	default:
		knower, other := cl.After, cl.Before
		if !c.Added {
			knower, other = other, knower
		}
		// A member may be known to one world alone, and the guard may accept the membership without the rest.
		group := cmp.Or(knower.Identity(c.Ref()), other.Identity(c.Ref()))
		member := knower.Member(c.Source, c.Member)
		if member == 0 {
			member = other.Member(c.Source, c.Member)
		}
		return cl.fileMember(i, c.Source, group, member, c.Added)
	}
}

func (cl *Classification) filePrincipal(i int, c state.Change) filing {
	was, is := cl.Before.Identity(c.Ref()), cl.After.Identity(c.Ref())
	id := cmp.Or(is, was)
	key, isGroup := Cause{Kind: principalCause(c), Source: c.Source}, cmp.Or(c.Is, c.Was).Kind == directory.Group
	if id == 0 || c.Facet == state.DetailsFacet && was == is {
		return filing{label: evaluator.NoLabel}
	}
	if c.Is == nil && cl.isOnlyUnlisted(c, was) {
		return filing{label: evaluator.NoLabel}
	}
	if label, recreated := cl.recreation(id); recreated {
		return filing{label: label}
	}
	f := filing{person: id}
	if isGroup {
		key.Group, f.person = id, 0
	}
	f.label = cl.labelOf(key, i)
	if _, taken := cl.fates[id]; !taken || c.Facet == state.StatusFacet {
		cl.fates[id] = f.label
	}
	if was != 0 && was != id {
		cl.fates[was] = f.label
	}
	return f
}

// isOnlyUnlisted tells a principal that its source knew only as a member of some group. Its going deletes nothing.
func (cl *Classification) isOnlyUnlisted(c state.Change, id evaluator.Identity) bool {
	if state.IsImport(c.Source) {
		return cl.After.Node(id).State != evaluator.Absent
	}
	return c.Was.Traits&directory.StandIn != 0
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
	case c.WritesOff():
		return report.Correction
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

func (cl *Classification) fileMember(i int, source string, group, member evaluator.Identity, added bool) filing {
	if group == 0 || member == 0 {
		return filing{label: evaluator.NoLabel}
	}
	edit, ofPerson, ofGroup := evaluator.MemberAdded, report.MemberAdded, report.GroupNested
	if !added {
		edit, ofPerson, ofGroup = evaluator.MemberRemoved, report.MemberRemoved, report.GroupUnnested
	}
	if motive, isGiven := cl.motives[cl.Changes[i].Rule]; isGiven {
		return cl.fileUnderMotive(i, motive, evaluator.Edit{Kind: edit, Group: group, Identity: member})
	}
	key, person := Cause{Kind: ofPerson, Source: source, Group: group}, member
	if cl.knower(member).Node(member).Group {
		key.Kind, key.Member, person = ofGroup, member, 0
	}
	f := cl.fileUnderWiderCause(i, group, member, added, person)
	if f.label == evaluator.NoLabel {
		f = filing{cl.labelOf(key, i), person}
	}
	cl.noteEdit(evaluator.Edit{Kind: edit, Group: group, Identity: member}, f.label)
	return f
}

// fileUnderWiderCause finds what a change of membership is only a part of, such as a deletion.
func (cl *Classification) fileUnderWiderCause(i int, group, member evaluator.Identity, added bool, person evaluator.Identity) filing {
	if fate, recreated := cl.recreation(member); recreated {
		return filing{fate, person}
	}
	if fate, ended := cl.ended(member); ended && !added {
		return filing{fate, person}
	}
	if fate, ended := cl.ended(group); ended && !added {
		return filing{label: fate}
	}
	fate, inScope := cl.scopeFate(i, cl.scopeOfGroup(group))
	if inScope {
		return filing{label: fate}
	}
	return filing{label: evaluator.NoLabel}
}

func (cl *Classification) ended(id evaluator.Identity) (evaluator.Label, bool) {
	label, found := cl.fates[id]
	if !found {
		return 0, false
	}
	kind := cl.causes[label].Kind
	gone := []report.CauseKind{report.AccountDeleted, report.GroupDeleted, report.GroupRecreated, report.SourceRemoved}
	return label, slices.Contains(gone, kind)
}

func (cl *Classification) scopeOfGroup(id evaluator.Identity) string {
	if group := cmp.Or(cl.After.SecurityGroup(id), cl.Before.SecurityGroup(id)); group != nil {
		return group.Scope
	}
	return ""
}

// scopeFate gives the one cause for all that is in a new or removed project or collection.
func (cl *Classification) scopeFate(i int, scope string) (label evaluator.Label, found bool) {
	for scope != "" {
		was, is := cl.Before.Scopes[scope], cl.After.Scopes[scope]
		if (was == nil) == (is == nil) {
			break
		}
		kind := report.ScopeAdded
		if is == nil {
			kind = report.ScopeRemoved
		}
		label, found = cl.labelOf(Cause{Kind: kind, of: scope}, i), true
		scope = cmp.Or(is, was).Parent
	}
	return label, found
}

func (cl *Classification) fileRule(i int, c state.Change) filing {
	key, w, rule := c.Rule, cl.After, c.IsRule
	if rule == nil {
		w, rule = cl.Before, c.WasRule
	}
	switch rule := rule.(type) {
	case state.MemberRule:
		// A membership that turns out to be the policy's doing was not added just now.
		if c.WasRule == nil || c.IsRule == nil {
			return cl.fileMember(i, "", w.GroupIdentity(key.Of), w.Subject(key.Who), c.IsRule != nil)
		}
	case state.BindingRule:
		if c.IsRebinding() {
			return cl.fileRebinding(i, key.Who)
		}
	case state.ManagedRule:
		group := w.GroupIdentity(key.Of)
		cl.fates[group] = cl.labelOf(Cause{Kind: report.ManagementChanged, Group: group}, i)
		return filing{label: cl.fates[group]}
	case state.PermissionRule, state.SignInRule:
		return filing{label: cl.labelOf(Cause{Kind: report.OtherChange}, i)}
	case state.ScopeRule:
		return cl.fileUnderScope(i, key.Of)
	case state.GroupRule:
		return cl.fileUnderScope(i, rule.Scope)
	case state.ObjectRule:
		edit := evaluator.Edit{Kind: evaluator.InheritanceChanged, Object: w.ObjectIDOf(key.Of)}
		return cl.fileEdit(i, w.Objects[key.Of], edit, Cause{Kind: report.InheritanceChanged, of: key.Of})
	case state.EntryRule:
		edit := evaluator.Edit{Kind: evaluator.EntryChanged, Object: w.ObjectIDOf(key.Of), Identity: w.Subject(key.Who)}
		return cl.fileEdit(i, w.Objects[key.Of], edit, Cause{Kind: report.EntryChanged, of: key.Of, Member: edit.Identity})
	case state.EligibleRule:
		if c.AddsEligibility() {
			return cl.fileEligibility(i, key)
		}
	case state.ExpectRule, state.WaiverRule, state.ListingRule, state.ProtectionRule, state.LicenceRule, state.SavedFileRule,
		state.ControlRule, state.SurveyRule:
	}
	return filing{label: evaluator.NoLabel}
}

// fileEligibility passes over a source's first eligibilities, which are its baseline.
func (cl *Classification) fileEligibility(i int, key state.RuleKey) filing {
	ref := key.Controlled()
	group, member := cl.After.Identity(ref), cl.After.Member(ref.Source, directory.ID(key.Of))
	if !cl.Before.Controls.Surveys[ref.Source].EligibilitiesRead || group == 0 || member == 0 {
		return filing{label: evaluator.NoLabel}
	}
	cause := Cause{Kind: report.EligibilityAdded, Source: ref.Source, Group: group}
	if cl.After.Node(member).Group {
		cause.Member = member
		return filing{label: cl.labelOf(cause, i)}
	}
	return filing{cl.labelOf(cause, i), member}
}

func (cl *Classification) fileRebinding(i int, name state.Subject) filing {
	meant := cl.After.Subject(name)
	if label, recreated := cl.recreation(meant); recreated {
		return filing{label: label}
	}
	cl.fates[meant] = cl.labelOf(Cause{Kind: report.NameRebound, of: string(name)}, i)
	return filing{label: cl.fates[meant]}
}

// fileUnderScope is for a rule that has an effect only where its whole scope is new or gone.
func (cl *Classification) fileUnderScope(i int, scope string) filing {
	label, found := cl.scopeFate(i, scope)
	if !found {
		return filing{label: evaluator.NoLabel}
	}
	return filing{label: label}
}

// fileEdit files a change to an object or an entry under its own cause, unless its whole scope is new or gone.
func (cl *Classification) fileEdit(i int, object *model.Object, edit evaluator.Edit, own Cause) filing {
	f := filing{label: evaluator.NoLabel}
	if object != nil {
		f = cl.fileUnderScope(i, object.Scope)
	}
	if f.label == evaluator.NoLabel {
		f.label = cl.labelOf(own, i)
	}
	cl.noteEdit(edit, f.label)
	return f
}
