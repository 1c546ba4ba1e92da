package store

import (
	"fmt"
	"strings"

	"permsync/evaluator"
	"permsync/internal/core/state"
	"permsync/internal/library/control"
)

// flatRule is the one stored form of every type of rule. The order of its fields,
// and what each type keeps in them, are the format. A change needs a migration.
type flatRule struct {
	name, display, parent, scope, target, source string
	allow, deny                                  evaluator.Permissions
	flags                                        ruleFlags
	// more is stored only for the kinds from KindListing on.
	more [2]string
}

func hasMore(kind state.RuleKind) bool { return kind >= state.KindListing }

// ruleFlags hold a rule's yes-or-no fields. Bits 6 to 10 are a permission's traits.
type ruleFlags uint32

const (
	flagImported          ruleFlags = 1 << 0
	flagCustomised        ruleFlags = 1 << 1
	flagNoInherit         ruleFlags = 1 << 2
	flagAdministrators    ruleFlags = 1 << 3
	flagValidUsers        ruleFlags = 1 << 4
	flagInternal          ruleFlags = 1 << 5
	flagCannot            ruleFlags = 1 << 11
	flagManaged           ruleFlags = 1 << 12
	flagExpanded          ruleFlags = 1 << 13
	flagExclusive         ruleFlags = 1 << 14
	flagUnnamed           ruleFlags = 1 << 15
	flagPoliciesRead      ruleFlags = 1 << 16
	flagUnsure            ruleFlags = 1 << 17
	flagEnabled           ruleFlags = 1 << 18
	flagBlocking          ruleFlags = 1 << 19
	flagByRule            ruleFlags = 1 << 20
	flagBelow             ruleFlags = 1 << 21
	flagOtherBelow        ruleFlags = 1 << 22
	flagRepositoriesRead  ruleFlags = 1 << 23
	flagResourcesRead     ruleFlags = 1 << 24
	flagListsRead         ruleFlags = 1 << 25
	flagEligibilitiesRead ruleFlags = 1 << 26
)

// when gives the flag if it is set, and no flags otherwise.
func (f ruleFlags) when(set bool) ruleFlags {
	if set {
		return f
	}
	return 0
}

func (f flatRule) has(flag ruleFlags) bool { return f.flags&flag != 0 }

func flatten(rule state.Rule) (f flatRule) {
	switch r := rule.(type) {
	case state.ScopeRule:
		f = flatRule{name: r.Name, display: r.UnreadKinds, parent: r.Parent, target: r.Gate, allow: r.View}
		f.deny = evaluator.Permissions(r.Visibility)
		f.flags = flagCustomised.when(r.Mentioned) | flagPoliciesRead.when(r.PoliciesRead)
		f.flags |= flagRepositoriesRead.when(r.RepositoriesRead) | flagResourcesRead.when(r.ResourcesRead)
	case state.GroupRule:
		f = flatRule{name: r.Name, scope: r.Scope, target: r.ServerID, flags: flagOfRole(r.Role) | flagUnsure.when(r.MembersUnknown)}
	case state.MemberRule:
		f = flatRule{target: r.ServerID, flags: flagManaged.when(r.Managed) | flagExpanded.when(r.Expanded)}
	case state.ObjectRule:
		f = flatRule{name: r.Name, parent: r.Parent, scope: r.Scope, flags: flagNoInherit.when(r.NoInherit) | flagUnnamed.when(r.Unnamed)}
	case state.EntryRule:
		f = flatRule{allow: r.Allow, deny: r.Deny, flags: flagCustomised.when(r.Customised)}
	case state.PermissionRule:
		f = flatRule{name: r.Name, display: r.Display, allow: r.Bit, flags: ruleFlags(r.Traits)}
	case state.BindingRule:
		f = flatRule{name: r.Name, target: r.Target.String()}
	case state.ExpectRule:
		f = flatRule{name: r.Object, display: r.Permission, parent: r.Other.Object, scope: r.Other.Permission, target: r.Allowed}
		f.allow, f.flags = evaluator.Permissions(r.Form), flagCannot.when(r.Cannot)|flagBelow.when(r.Below)|flagOtherBelow.when(r.Other.Below)
	case state.WaiverRule:
		f = flatRule{name: r.Check, display: r.Reason, parent: r.Object, scope: r.Project, target: r.Until}
	case state.ManagedRule:
		f = flatRule{flags: flagManaged | flagExpanded.when(r.Expanded) | flagExclusive.when(r.Exclusive)}
	case state.SignInRule:
		f = flatRule{name: string(r.Through)}
	case state.ListingRule:
		f = flatRule{name: r.Name, display: string(r.Type), parent: r.Answerer, scope: r.Scope, target: r.DefaultBranch}
		f.allow, f.more = evaluator.Permissions(r.Pipelines), [2]string{r.Aliases, r.Namesake}
	case state.ProtectionRule:
		f = flatRule{name: r.Type, display: r.Title, parent: r.Repository, scope: string(r.Match), target: r.Ref}
		f.allow, f.deny, f.more = evaluator.Permissions(r.Reviewers), evaluator.Permissions(r.Leniency), [2]string{r.Paths, r.Demands}
		if r.Approvers != "" {
			f.more[1] += "\f" + r.Approvers
		}
		f.flags = flagEnabled.when(r.Enabled) | flagBlocking.when(r.Blocking)
	case state.LicenceRule:
		f = flatRule{name: string(r.Licence), more: [2]string{r.Since, r.LastAccess}}
		f.flags = flagUnsure.when(r.Unsure) | flagEnabled.when(!r.Disabled) | flagByRule.when(r.ByRule)
	case state.ControlRule:
		f = flatRule{name: string(r.List), flags: flagUnsure.when(r.Unread)}
	case state.SurveyRule:
		f = flatRule{name: r.Gap, flags: flagListsRead.when(r.ListsRead) | flagEligibilitiesRead.when(r.EligibilitiesRead)}
	case state.SavedFileRule, state.EligibleRule:
	}
	f.source = rule.Source()
	f.flags |= flagImported.when(f.source != "")
	return f
}

// typed undoes flatten. It gives nil for a kind that this release does not know.
func (f flatRule) typed(kind state.RuleKind) state.Rule {
	origin := state.Origin{Import: f.source}
	switch kind {
	case state.KindScope:
		return state.ScopeRule{
			Origin: origin, Name: f.name, Parent: f.parent, Gate: f.target, View: f.allow, UnreadKinds: f.display,
			Mentioned: f.has(flagCustomised), Visibility: state.Openness(f.deny), PoliciesRead: f.has(flagPoliciesRead),
			RepositoriesRead: f.has(flagRepositoriesRead), ResourcesRead: f.has(flagResourcesRead),
		}
	case state.KindGroup:
		return state.GroupRule{
			Origin: origin, Name: f.name, Scope: f.scope, ServerID: f.target, Role: f.role(), MembersUnknown: f.has(flagUnsure),
		}
	case state.KindMember:
		return state.MemberRule{Origin: origin, ServerID: f.target, Managed: f.has(flagManaged), Expanded: f.has(flagExpanded)}
	case state.KindObject:
		return state.ObjectRule{
			Origin: origin, Name: f.name, Parent: f.parent, Scope: f.scope,
			NoInherit: f.has(flagNoInherit), Unnamed: f.has(flagUnnamed),
		}
	case state.KindEntry:
		return state.EntryRule{Origin: origin, Allow: f.allow, Deny: f.deny, Customised: f.has(flagCustomised)}
	case state.KindPermission:
		traits := state.PermissionTraits(f.flags &^ flagImported)
		return state.PermissionRule{Origin: origin, Name: f.name, Display: f.display, Bit: f.allow, Traits: traits}
	case state.KindBinding:
		target, _ := state.ParseRef(f.target)
		return state.BindingRule{Origin: origin, Name: f.name, Target: target}
	case state.KindExpect:
		return state.ExpectRule{
			Origin: origin, Form: state.ExpectForm(f.allow), Object: f.name, Permission: f.display, Below: f.has(flagBelow),
			Cannot: f.has(flagCannot), Allowed: f.target, Other: state.Ability{Permission: f.scope, Object: f.parent, Below: f.has(flagOtherBelow)},
		}
	case state.KindWaiver:
		return state.WaiverRule{Origin: origin, Check: f.name, Reason: f.display, Object: f.parent, Project: f.scope, Until: f.target}
	case state.KindManaged:
		how := state.Management{Expanded: f.has(flagExpanded), Exclusive: f.has(flagExclusive)}
		return state.ManagedRule{Origin: origin, Management: how}
	case state.KindSignIn:
		return state.SignInRule{Origin: origin, Through: state.SignIn(f.name)}
	case state.KindListing:
		return state.ListingRule{
			Origin: origin, Name: f.name, Type: state.ObjectType(f.display), Answerer: f.parent, Scope: f.scope, DefaultBranch: f.target,
			Pipelines: state.Openness(f.allow), Aliases: f.more[0], Namesake: f.more[1],
		}
	case state.KindProtection:
		demands, approvers, _ := strings.Cut(f.more[1], "\f")
		return state.ProtectionRule{
			Origin: origin, Type: f.name, Title: f.display, Repository: f.parent, Match: state.RefMatch(f.scope), Ref: f.target,
			Reviewers: int(f.allow), Leniency: state.Leniency(f.deny), Paths: f.more[0], Demands: demands, Approvers: approvers,
			Enabled: f.has(flagEnabled), Blocking: f.has(flagBlocking),
		}
	case state.KindLicence:
		return state.LicenceRule{
			Origin: origin, Licence: state.Licence(f.name), Since: f.more[0], LastAccess: f.more[1],
			Unsure: f.has(flagUnsure), Disabled: !f.has(flagEnabled), ByRule: f.has(flagByRule),
		}
	case state.KindSavedFile:
		return state.SavedFileRule{Origin: origin}
	case state.KindControl:
		return state.ControlRule{Origin: origin, List: control.Stored(f.name), Unread: f.has(flagUnsure)}
	case state.KindEligible:
		return state.EligibleRule{Origin: origin}
	case state.KindSurvey:
		return state.SurveyRule{Origin: origin, Gap: f.name, ListsRead: f.has(flagListsRead), EligibilitiesRead: f.has(flagEligibilitiesRead)}
	}
	return nil
}

func flagOfRole(role state.GroupRole) ruleFlags {
	switch role {
	case state.Administrators:
		return flagAdministrators
	case state.ValidUsers:
		return flagValidUsers
	case state.Internal:
		return flagInternal
	case state.Ordinary:
	}
	return 0
}

func (f flatRule) role() state.GroupRole {
	switch {
	case f.has(flagAdministrators):
		return state.Administrators
	case f.has(flagValidUsers):
		return state.ValidUsers
	case f.has(flagInternal):
		return state.Internal
	default:
		return state.Ordinary
	}
}

func (e *encoder) ruleKey(k state.RuleKey) {
	e.uint(uint64(k.Kind))
	e.string(k.Of)
	e.string(string(k.Who))
}

func (d *decoder) ruleKey() state.RuleKey {
	return state.RuleKey{Kind: state.RuleKind(d.uint()), Of: d.string(), Who: state.Subject(d.string())}
}

func (e *encoder) rule(kind state.RuleKind, rule state.Rule) {
	f := flatten(rule)
	for _, text := range [...]string{f.name, f.display, f.parent, f.scope, f.target, f.source} {
		e.string(text)
	}
	e.uint(uint64(f.allow))
	e.uint(uint64(f.deny))
	e.uint(uint64(f.flags))
	if hasMore(kind) {
		e.string(f.more[0])
		e.string(f.more[1])
	}
}

func (d *decoder) rule(kind state.RuleKind) state.Rule { return d.typed(d.flatRule(kind), kind) }

func (d *decoder) flatRule(kind state.RuleKind) flatRule {
	f := flatRule{
		name:    d.string(),
		display: d.string(),
		parent:  d.string(),
		scope:   d.string(),
		target:  d.string(),
		source:  d.string(),
		allow:   evaluator.Permissions(d.uint()),
		deny:    evaluator.Permissions(d.uint()),
		flags:   ruleFlags(d.uint()),
	}
	if hasMore(kind) {
		f.more = [2]string{d.string(), d.string()}
	}
	return f
}

func (d *decoder) typed(f flatRule, kind state.RuleKind) state.Rule {
	rule := f.typed(kind)
	if rule == nil && d.err == nil {
		d.err = fmt.Errorf("%w: it holds a rule of the unknown kind %d", errBadBlob, kind)
	}
	return rule
}
