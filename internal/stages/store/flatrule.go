package store

import (
	"strings"

	"permsync/evaluator"
	"permsync/internal/core/state"
	"permsync/internal/library/control"
)

// flatRule is the form in which formats 1 to 3 stored every type of rule. It is only read, and never changes.
type flatRule struct {
	name, display, parent, scope, target, source string
	allow, deny                                  evaluator.Permissions
	flags                                        ruleFlags
	// more is stored only for the kinds from KindListing on.
	more [2]string
}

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

func (f flatRule) has(flag ruleFlags) bool { return f.flags&flag != 0 }

// typed gives nil for a kind that those formats did not have.
func (f flatRule) typed(kind state.RuleKind) state.Rule {
	origin := state.Origin{Import: f.source}
	switch kind {
	case state.KindScope:
		return state.ScopeRule{
			Origin: origin, Name: f.name, Parent: f.parent, Gate: f.target, View: f.allow,
			UnreadKinds: state.ListOf(strings.Fields(f.display)),
			Mentioned:   f.has(flagCustomised), Visibility: state.Openness(f.deny), PoliciesRead: f.has(flagPoliciesRead),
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
			Cannot: f.has(flagCannot), Allowed: state.List[state.Subject](f.target),
			Other: state.Ability{Permission: f.scope, Object: f.parent, Below: f.has(flagOtherBelow)},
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
			Pipelines: state.Openness(f.allow), Aliases: state.List[string](f.more[0]), Namesake: f.more[1],
		}
	case state.KindProtection:
		demands, approvers, _ := strings.Cut(f.more[1], "\f")
		return state.ProtectionRule{
			Origin: origin, Type: f.name, Title: f.display, Repository: f.parent, Match: state.RefMatch(f.scope), Ref: f.target,
			Reviewers: int(f.allow), Leniency: state.Leniency(f.deny),
			Paths: state.List[string](f.more[0]), Demands: state.List[string](demands), Approvers: state.List[state.Subject](approvers),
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
	default:
		return nil
	}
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
	if kind >= state.KindListing {
		f.more = [2]string{d.string(), d.string()}
	}
	return f
}
