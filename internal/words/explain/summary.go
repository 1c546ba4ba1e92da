package explain

import (
	"cmp"
	"fmt"
	"slices"

	"permsync/directory"
	"permsync/internal/base/phrase"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

var accountVerbs = map[report.CauseKind]string{
	report.AccountCreated: "created", report.AccountDeleted: "deleted", report.AccountDisabled: "disabled", report.AccountEnabled: "enabled",
}

func (im *Impact) summary(c *cause) string {
	if c.merged {
		return mergedSummary(c)
	}
	if c.summary != "" {
		return c.summary
	}
	switch c.Kind {
	case report.Correction:
		accounts, verb := im.subject(c, "accounts")
		return accounts + ", which the server lists and the directory no longer has, " + verb + " wrongly counted until now"
	case report.IdentityLinked:
		return im.linkSummary(c)
	case report.GroupRecreated:
		return "the group " + im.name(c.Group) + " was deleted and recreated under its name"
	case report.MemberAdded:
		return im.those(c, "people") + " added to " + im.name(c.Group) + im.ifActivation(c)
	case report.MemberRemoved:
		return im.those(c, "people") + " removed from " + im.name(c.Group)
	case report.GroupNested:
		return im.name(c.Member) + " " + im.tense("was") + " nested in " + im.name(c.Group)
	case report.GroupUnnested:
		return im.name(c.Member) + " " + im.tense("was") + " removed from " + im.name(c.Group)
	case report.GroupCreated:
		return "the group " + im.name(c.Group) + " appeared"
	case report.GroupDeleted:
		return "the group " + im.name(c.Group) + " was deleted"
	case report.GroupDisabled:
		return im.name(c.Group) + " became a distribution group"
	case report.GroupEnabled:
		return im.name(c.Group) + " is a security group again"
	case report.AccountExpired:
		accounts, _ := im.subject(c, "accounts")
		return accounts + " expired"
	case report.ManagementChanged:
		return "the policy began or ceased to decide the members of " + im.name(c.Group)
	case report.SourceRemoved:
		return "the source " + c.Source + " was removed"
	case report.ScopeAdded:
		return cmp.Or(im.After.Scopes[c.of].Name, "the server") + " was added"
	case report.ScopeRemoved:
		return cmp.Or(im.Before.Scopes[c.of].Name, "the server") + " was removed"
	case report.VisibilityChanged:
		return visibilityOf(im.After.Scopes[c.of])
	case report.NameRebound:
		binding, _ := im.Changes[c.first].IsRule.(state.BindingRule)
		return "a new object took the name " + binding.Name
	case report.EntryChanged:
		return im.entryEdit(c).Words(report.ActionNames)
	case report.InheritanceChanged:
		if object := im.After.Objects[c.of]; object != nil && object.NoInherit {
			return "inheritance was turned off on " + object.Name
		}
		return "inheritance was turned on for " + cmp.Or(im.After.Objects[c.of], im.Before.Objects[c.of]).Name
	case report.OtherChange:
		if im.Before.SignIn != im.After.SignIn {
			return fmt.Sprintf("the setting sign_in changed from %s to %s", im.Before.SignIn, im.After.SignIn)
		}
		return "the profile, a namespace, or what a name refers to changed"
	default:
		return im.those(c, "accounts") + " " + accountVerbs[c.Kind]
	}
}

// linkSummary also words a change of kind: a file that lists only memberships shows an empty group as if it were a person.
func (im *Impact) linkSummary(c *cause) string {
	const matched = " matched anew across sources"
	first := im.Changes[c.first]
	switch wasGroup := first.Was.Kind == directory.Group; {
	case c.Group != 0 && !wasGroup:
		return im.name(c.Group) + ", which was taken for a person, has turned out to be a group"
	case c.Group != 0:
		return im.name(c.Group) + " was" + matched
	case wasGroup && c.changes == 1:
		return first.Source + ":" + first.Is.Name + " is no longer shown as a group, and is taken for a person"
	default:
		return im.those(c, "accounts") + matched
	}
}

// subject gives "corp:ann" and "was", or "12 people" and "were".
func (im *Impact) subject(c *cause, plural string) (noun, verb string) {
	people := slices.Concat(c.effect.Gained, c.effect.Lost)
	slices.Sort(people)
	people = slices.Compact(people)
	if len(people) == 1 {
		return im.name(people[0]), "was"
	}
	return phrase.Number(len(people)) + " " + plural, "were"
}

func (im *Impact) those(c *cause, plural string) string {
	noun, verb := im.subject(c, plural)
	return noun + " " + im.tense(verb)
}

func (im *Impact) tense(past string) string {
	if im.Intended {
		return "would be"
	}
	return past
}

// entryEdit gives nil for a cause that is not one edited entry.
func (im *Impact) entryEdit(c *cause) *report.EntryEdit {
	if c.Kind != report.EntryChanged || c.merged || c.summary != "" {
		return nil
	}
	change := im.Changes[c.first]
	was, _ := change.WasRule.(state.EntryRule)
	is, _ := change.IsRule.(state.EntryRule)
	object := cmp.Or(im.After.Objects[c.of], im.Before.Objects[c.of])
	return &report.EntryEdit{
		Object: object.Name, Who: im.name(c.Member),
		DenySet: object.Kind.Names(is.Deny &^ was.Deny), AllowSet: object.Kind.Names(is.Allow &^ was.Allow),
		DenyCleared: object.Kind.Names(was.Deny &^ is.Deny), AllowCleared: object.Kind.Names(was.Allow &^ is.Allow),
	}
}
