package could

import (
	"maps"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/library/control"
)

// Stake is a sensitive permission that is at stake in being in a group.
type Stake struct {
	Permission model.Permission
	Object     *model.Object
	// Administers says that the group leads to the administrators of a collection or of the server.
	Administers bool
	// IsDenied says that the group leads to a Deny of it, so that the gain is in leaving.
	IsDenied bool
}

// SensitiveGrants gives each identity that an entry of some objects allows a sensitive permission, with the gravest of them.
func SensitiveGrants(w *model.World, objects []*model.Object) map[evaluator.Identity]Stake {
	grants, _ := sensitiveEntries(w, objects, evaluator.Allow)
	return grants
}

// sensitiveEntries finds the identities whose entries have one setting for a sensitive permission, the gravest first.
func sensitiveEntries(
	w *model.World, objects []*model.Object, setting evaluator.Setting,
) (stakes map[evaluator.Identity]Stake, order []evaluator.Identity) {
	stakes = map[evaluator.Identity]Stake{}
	for _, o := range objects {
		sensitive := o.Kind.Sensitive()
		for _, e := range w.Entries(o) {
			set := e.Allow &^ e.Deny
			if setting == evaluator.Deny {
				set = e.Deny
			}
			if _, known := stakes[e.Identity]; set&sensitive != 0 && !known {
				stakes[e.Identity] = Stake{Permission: o.Kind.First(set & sensitive), Object: o, IsDenied: setting == evaluator.Deny}
				order = append(order, e.Identity)
			}
		}
	}
	return stakes, order
}

// SensitiveGroups gives the groups that lead to a sensitive permission on some objects, each with the gravest that it leads to.
func (x *Ways) SensitiveGroups(objects []*model.Object) map[evaluator.Identity]Stake {
	direct, goals := sensitiveEntries(x.w, objects, evaluator.Allow)
	for _, scope := range x.w.AllScopes() {
		group := x.w.GroupIdentity(scope.Administrators)
		if stake, hasAny := direct[group]; hasAny && !scope.IsProject() {
			stake.Administers = true
			direct[group] = stake
			goals = slices.Insert(goals, 0, group)
		}
	}
	stakes := map[evaluator.Identity]Stake{}
	for group, goal := range x.leading(goals, nil) {
		stakes[group] = direct[goal]
	}
	return stakes
}

// allStakes adds, to the sensitive groups, those that lead only to a Deny of a sensitive permission.
func (x *Ways) allStakes() map[evaluator.Identity]Stake {
	objects := x.w.AllObjects()
	denied, goals := sensitiveEntries(x.w, objects, evaluator.Deny)
	stakes := x.SensitiveGroups(objects)
	for group, goal := range x.leading(goals, nil) {
		if _, isSensitive := stakes[group]; !isSensitive {
			stakes[group] = denied[goal]
		}
	}
	return stakes
}

// Opening is a way to a sensitive permission that some people did not have before.
type Opening struct {
	// People of the Way are all who have it, and Fresh those to whom it is new.
	Way
	Fresh  evaluator.People
	Groups []evaluator.Identity
	Stake  Stake
	// IsNewEntry is false where the way was there, and more people have come to be its trustee.
	IsNewEntry bool
}

// Openings compares two worlds of one family. A source whose controls are read for the first time has none.
func Openings(before, after *model.World) (openings []Opening) {
	if before == after || len(before.Controls.Surveys) == 0 {
		return nil
	}
	was, is := In(before), In(after)
	formerStakes, stakes := was.allStakes(), is.allStakes()

	for _, group := range slices.Sorted(maps.Keys(stakes)) {
		if is.lists[group] == nil || !before.Controls.Surveys[after.Ref(group).Source].ListsRead {
			continue
		}
		former := was.formerWays(group, formerStakes, after)
		for _, way := range is.Into(group) {
			isSame := func(old Way) bool { return old.Trustee == way.Trustee && old.Power == way.Power }
			o := Opening{Way: way, Fresh: is.freshTo(way, group, former), Stake: stakes[group], IsNewEntry: !slices.ContainsFunc(former, isSame)}
			// A new eligibility is a cause of its own, and a new account is no new way for everyone.
			isToldElsewhere := o.IsNewEntry && way.Power == control.EligibleMember || !o.IsNewEntry && way.Trustee == 0
			// A group that has only now been denied something takes from its members, and opens nothing.
			_, wasAtStake := formerStakes[group]
			isNoGain := o.Stake.IsDenied && (!wasAtStake || !way.Power.ReachOthers())
			if o.Fresh.Len() > 0 && !isToldElsewhere && !isNoGain {
				openings = withOpening(openings, o, group)
			}
		}
	}
	return openings
}

// formerWays are the earlier ways into a group or, if it led nowhere, into the groups that it has been put in.
func (x *Ways) formerWays(group evaluator.Identity, stakes map[evaluator.Identity]Stake, now *model.World) (ways []Way) {
	if _, led := stakes[group]; led && x.lists[group] != nil {
		return x.Into(group)
	}
	now.Model.PathUntil(group, func(above evaluator.Identity) bool {
		if _, led := stakes[above]; led {
			ways = append(ways, x.Into(above)...)
		}
		return false
	})
	return ways
}

func (x *Ways) freshTo(way Way, group evaluator.Identity, former []Way) evaluator.People {
	fresh := way.People
	if !way.Power.ReachOthers() {
		fresh = fresh.Without(x.w.Model.Members(group))
	}
	for _, old := range former {
		if old.Power.ReachOthers() || !way.Power.ReachOthers() {
			fresh = fresh.Without(old.People)
		}
	}
	return fresh
}

// withOpening makes one of a trustee's like ways into many groups.
func withOpening(openings []Opening, o Opening, group evaluator.Identity) []Opening {
	i := slices.IndexFunc(openings, func(other Opening) bool {
		return other.Trustee == o.Trustee && other.Power == o.Power &&
			other.IsNewEntry == o.IsNewEntry && other.Stake.IsDenied == o.Stake.IsDenied
	})
	if i < 0 {
		i, openings = len(openings), append(openings, o)
	}
	joined := &openings[i]
	joined.People, joined.Fresh, joined.Groups = joined.People.Union(o.People), joined.Fresh.Union(o.Fresh), append(joined.Groups, group)
	if o.Stake.Administers {
		joined.Stake = o.Stake
	}
	return openings
}
