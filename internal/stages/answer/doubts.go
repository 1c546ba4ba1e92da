package answer

import (
	"fmt"
	"slices"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/words/explain"
)

// An answer rests on the members that the sources show. Where some group may have
// more, each answer that they could alter says so.

// partlyKnown names the groups that fit, and whose members are not all known.
func partlyKnown(w *model.World, fits func(evaluator.Identity) bool) string {
	var names []string
	for _, id := range w.PartlyKnown() {
		if w.Node(id).State == evaluator.Active && fits(id) {
			names = append(names, w.Name(id))
		}
	}
	slices.Sort(names)
	return phrase.Few(names, 3)
}

func notAllKnown(groups, consequence string) string {
	if groups == "" {
		return ""
	}
	return fmt.Sprintf("not all members of %s are known, so %s; `permsync doctor` says why", groups, consequence)
}

// doubtOfHolders is for a list of those who have a permission.
func doubtOfHolders(w *model.World, permission model.Permission, target model.Target) string {
	isSet := func(group evaluator.Identity) bool {
		allow, deny := w.Model.Plain(group, w.ObjectID(target.Object))
		return (allow|deny)&permission.Bit != 0
	}
	lacksIt := func(id evaluator.Identity) bool { return !w.Model.Check(id, permission.Bit, w.ObjectID(target.Object)) }
	return withCaveat(notAllKnown(partlyKnown(w, isSet), "this list may differ"), carried(w, permission, target, lacksIt))
}

// carried tells of the first who fits, and has the SID of someone whom the entries allow a permission.
func carried(w *model.World, permission model.Permission, target model.Target, fits func(evaluator.Identity) bool) string {
	for _, c := range w.Carriers() {
		if !fits(c.Identity) {
			continue
		}
		if allow, _ := w.Model.Plain(c.Owner, w.ObjectID(target.Object)); allow&permission.Bit != 0 {
			return explain.Carried(w, c)
		}
	}
	return ""
}

func doubtOfMembers(w *model.World, group evaluator.Identity) string {
	isInside := func(inner evaluator.Identity) bool { return inner == group || w.Model.Contains(group, inner) }
	return notAllKnown(partlyKnown(w, isInside), "there may be more")
}

// doubtOfVerdict names the groups that would say the opposite, if the person were in them.
func doubtOfVerdict(w *model.World, who evaluator.Identity, allowed bool, permission model.Permission, target model.Target) string {
	if w.Node(who).State != evaluator.Active {
		return explain.Mismatch(w, who)
	}
	saysOtherwise := func(group evaluator.Identity) bool {
		opposite, deny := w.Model.Plain(group, w.ObjectID(target.Object))
		if allowed {
			opposite = deny
		}
		return opposite&permission.Bit != 0 && !w.Model.Contains(group, who)
	}
	isTheirs := func(id evaluator.Identity) bool { return !allowed && w.Model.Contains(id, who) }
	unknownMembers := notAllKnown(partlyKnown(w, saysOtherwise), "the answer may differ if they are one")
	return withCaveat(explain.Mismatch(w, who), unknownMembers, carried(w, permission, target, isTheirs))
}

// doubtOfPerson is for a list of someone's access or groups.
func doubtOfPerson(w *model.World, who evaluator.Identity) string {
	if len(w.PartlyKnown()) == 0 || w.Node(who).State != evaluator.Active {
		return explain.Mismatch(w, who)
	}
	mapped := w.Mapped()
	mayMatter := func(group evaluator.Identity) bool { return mapped(group) && !w.Model.Contains(group, who) }
	return withCaveat(explain.Mismatch(w, who), notAllKnown(partlyKnown(w, mayMatter), "this list may differ if they are one"))
}
