package state

import "cmp"

// Class says what part a type of rule plays. A type is no Rule until it has named its class.
type Class uint8

// The classes.
const (
	// OfTheModel rules decide who may do what.
	OfTheModel Class = iota + 1
	// Safeguard rules are the policy's expectations and waivers.
	Safeguard
	// ServerFact rules hold what an import has read beside the permissions.
	ServerFact
	// Control rules say who can change a directory's groups.
	Control
)

func (ScopeRule) class() Class      { return OfTheModel }
func (GroupRule) class() Class      { return OfTheModel }
func (MemberRule) class() Class     { return OfTheModel }
func (ObjectRule) class() Class     { return OfTheModel }
func (EntryRule) class() Class      { return OfTheModel }
func (PermissionRule) class() Class { return OfTheModel }
func (BindingRule) class() Class    { return OfTheModel }
func (ManagedRule) class() Class    { return OfTheModel }
func (SignInRule) class() Class     { return OfTheModel }

func (ExpectRule) class() Class { return Safeguard }
func (WaiverRule) class() Class { return Safeguard }

func (ListingRule) class() Class    { return ServerFact }
func (ProtectionRule) class() Class { return ServerFact }
func (LicenceRule) class() Class    { return ServerFact }
func (SavedFileRule) class() Class  { return ServerFact }

func (ControlRule) class() Class  { return Control }
func (EligibleRule) class() Class { return Control }
func (SurveyRule) class() Class   { return Control }

// ClassOf gives the class of a rule, or zero for nil.
func ClassOf(rule Rule) Class {
	if rule == nil {
		return 0
	}
	return rule.class()
}

// ClassChanged gives the class of the rule that a change is to, or zero for a change to a principal.
func ClassChanged(c *Change) Class { return ClassOf(cmp.Or(c.IsRule, c.WasRule)) }

// IsOfThePolicy tells the changes that one version of the policy consists of. The config's
// imports count as a part of it, while they are being added or removed.
func IsOfThePolicy(c *Change) bool {
	switch ClassChanged(c) {
	case OfTheModel:
		return !c.IsRebinding() && !c.Rule.Who.IsOfTheConsole()
	case Safeguard, ServerFact:
		return true
	case Control:
	}
	return false
}

// IsBookkeeping tells a change of rules that is worth no run of its own in the
// history: a name, a date, or the like. What it does to permissions is reported in any case.
func (c Change) IsBookkeeping() bool {
	switch ClassChanged(&c) {
	case ServerFact, Control:
		return true
	case OfTheModel:
		return c.Rule.Who.IsOfTheConsole() || c.ReadFrom() != "" && isBookkeepingOfAnImport(c)
	case Safeguard:
	}
	return false
}

func isBookkeepingOfAnImport(c Change) bool {
	isEdit := c.WasRule != nil && c.IsRule != nil
	switch c.Rule.Kind {
	case KindObject:
		was, _ := c.WasRule.(ObjectRule)
		is, _ := c.IsRule.(ObjectRule)
		return was.NoInherit == is.NoInherit
	case KindScope:
		return isEdit
	case KindGroup:
		was, _ := c.WasRule.(GroupRule)
		group, _ := cmp.Or(c.IsRule, c.WasRule).(GroupRule)
		return group.Role == Internal || isEdit && was.Name == group.Name
	default:
		return false
	}
}
