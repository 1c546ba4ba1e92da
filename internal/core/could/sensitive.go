package could

import (
	"maps"
	"slices"
	"sync"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/library/control"
)

// Prize is a sensitive permission that a group leads to.
type Prize struct {
	Permission model.Permission
	Object     *model.Object
	// Administers says that the group leads to the administrators of a collection or of the server.
	Administers bool
	// IsDenied says that the group leads to a Deny of it, so that the gain is in leaving.
	IsDenied bool
}

// Prizes gives the groups that lead to a sensitive permission, each with the gravest that it leads to.
func (x *Ways) Prizes() map[evaluator.Identity]Prize {
	direct := map[evaluator.Identity]Prize{}
	var goals []evaluator.Identity
	for _, o := range x.w.AllObjects() {
		sensitive := o.Kind.Sensitive()
		for _, e := range x.w.Entries(o) {
			given := e.Allow &^ e.Deny & sensitive
			if _, known := direct[e.Identity]; given != 0 && !known {
				permission, _ := o.Kind.Lookup(o.Kind.Names(given)[0])
				direct[e.Identity] = Prize{Permission: permission, Object: o}
				goals = append(goals, e.Identity)
			}
		}
	}
	for _, scope := range x.w.AllScopes() {
		group := x.w.GroupIdentity(scope.Administrators)
		if prize, hasAny := direct[group]; hasAny && !scope.IsProject() {
			prize.Administers = true
			direct[group] = prize
			goals = slices.Insert(goals, 0, group)
		}
	}

	prizes := map[evaluator.Identity]Prize{}
	for group, goal := range x.leading(goals, nil) {
		prizes[group] = direct[goal]
	}
	return prizes
}

// stakes are the prizes, and the groups that lead only to a Deny of a sensitive permission.
func (x *Ways) stakes() map[evaluator.Identity]Prize {
	denied := map[evaluator.Identity]Prize{}
	var goals []evaluator.Identity
	for _, o := range x.w.AllObjects() {
		for _, e := range x.w.Entries(o) {
			taken := e.Deny & o.Kind.Sensitive()
			if _, known := denied[e.Identity]; taken != 0 && !known {
				permission, _ := o.Kind.Lookup(o.Kind.Names(taken)[0])
				denied[e.Identity] = Prize{Permission: permission, Object: o, IsDenied: true}
				goals = append(goals, e.Identity)
			}
		}
	}
	stakes := x.Prizes()
	for group, goal := range x.leading(goals, nil) {
		if _, isAPrize := stakes[group]; !isAPrize {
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
	Prize  Prize
	// IsNewEntry is false where the way was there, and more people have come to be its trustee.
	IsNewEntry bool
}

// Openings compares two worlds of one family. A source whose controls are read for the first time has none.
func Openings(before, after *model.World) (openings []Opening) {
	if before == after || len(before.Controls.Surveys) == 0 {
		return nil
	}
	was, is := In(before), In(after)
	hadPrizes, prizes := was.stakes(), is.stakes()
	paths := sync.OnceValue(after.NewPaths)

	for _, group := range slices.Sorted(maps.Keys(prizes)) {
		if is.lists[group] == nil || !before.Controls.Surveys[after.Ref(group).Source].ListsRead {
			continue
		}
		former := was.formerWays(group, hadPrizes, paths)
		for _, way := range is.Into(group) {
			isSame := func(old Way) bool { return old.Trustee == way.Trustee && old.Power == way.Power }
			o := Opening{Way: way, Fresh: is.freshTo(way, group, former), Prize: prizes[group], IsNewEntry: !slices.ContainsFunc(former, isSame)}
			// A new eligibility is a cause of its own, and a new account is no new way for everyone.
			isToldElsewhere := o.IsNewEntry && way.Power == control.EligibleMember || !o.IsNewEntry && way.Trustee == 0
			// A group that has only now been denied something takes from its members, and opens nothing.
			_, wasAtStake := hadPrizes[group]
			isNoGain := o.Prize.IsDenied && (!wasAtStake || !way.Power.ReachOthers())
			if o.Fresh.Len() > 0 && !isToldElsewhere && !isNoGain {
				openings = withOpening(openings, o, group)
			}
		}
	}
	return openings
}

// formerWays are those into a group or, if it led nowhere, into the groups that it has been put in.
func (x *Ways) formerWays(group evaluator.Identity, prizes map[evaluator.Identity]Prize, now func() *model.Paths) (ways []Way) {
	if _, led := prizes[group]; led && x.lists[group] != nil {
		return x.Into(group)
	}
	now().Until(group, func(above evaluator.Identity) bool {
		if _, led := prizes[above]; led {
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
			other.IsNewEntry == o.IsNewEntry && other.Prize.IsDenied == o.Prize.IsDenied
	})
	if i < 0 {
		i, openings = len(openings), append(openings, o)
	}
	joined := &openings[i]
	joined.People, joined.Fresh, joined.Groups = joined.People.Union(o.People), joined.Fresh.Union(o.Fresh), append(joined.Groups, group)
	if o.Prize.Administers {
		joined.Prize = o.Prize
	}
	return openings
}
