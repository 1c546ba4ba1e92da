package guard

import (
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/risk"
	"permsync/internal/core/state"
)

// dangers lists what is dangerous in a change however few people it touches.
func dangers(before, after *model.World) []breach {
	if before == after {
		return nil
	}
	return slices.Concat(lockOuts(before, after), administratorChanges(before, after), brokenExpectations(before, after))
}

func lockOuts(before, after *model.World) (found []breach) {
	for _, scope := range after.AllScopes() {
		old, validUsers := before.Scopes[scope.Key], after.GroupIdentity(scope.ValidUsers)
		if old == nil || validUsers == 0 || !validUsersMayView(before, old) || validUsersMayView(after, scope) {
			continue
		}
		reason := risk.LockOut{Scope: scope.Name, Group: after.Name(validUsers), Gate: after.Objects[scope.Gate].Name}
		found = append(found, breach{point: point{kind: lockOut, scope: scope.Key}, reason: reason})
	}
	return found
}

func validUsersMayView(w *model.World, s *model.Scope) bool {
	gate := w.Objects[s.Gate]
	return gate == nil || w.Model.Check(w.GroupIdentity(s.ValidUsers), s.View, w.ObjectID(gate))
}

func administratorChanges(before, after *model.World) (found []breach) {
	var named evaluator.People
	for _, scope := range after.AllScopes() {
		if scope.IsProject() {
			continue
		}
		group := after.GroupIdentity(scope.Administrators)
		are := after.ActiveMembers(group)
		var were evaluator.People
		if old := before.Scopes[scope.Key]; old != nil {
			were = before.ActiveMembers(before.GroupIdentity(old.Administrators))
		}
		// A new server administrator administers each collection too; once is enough.
		if fresh := are.Without(were).Without(named); fresh.Len() > 0 {
			reason := risk.NewAdministrator{Scope: scope.Name, Group: after.Name(group), Who: after.NamesOf(fresh)}
			found = append(found, breach{point: point{kind: newAdministrator, way: gain, scope: scope.Key}, people: fresh, reason: reason})
			named = named.Union(fresh)
		}
		if were.Len() > 0 && are.Len() == 0 && group != 0 {
			reason := risk.LastAdministrator{Scope: scope.Name, Group: after.Name(group)}
			found = append(found, breach{point: point{kind: lastAdministrator, way: loss, scope: scope.Key}, people: were, reason: reason})
		}
	}
	return found
}

func brokenExpectations(before, after *model.World) (found []breach) {
	for _, e := range after.Expectations {
		if people := after.NewBreakers(e, before); people.Len() > 0 {
			found = append(found, expectationBreach(after, e, people))
		}
	}
	return found
}

// untrueFromTheStart lists the expectations that are new, and untrue already.
func untrueFromTheStart(known []model.Expectation, after *model.World) (found []breach) {
	for _, e := range after.Expectations {
		if slices.Contains(known, e) {
			continue
		}
		if people := after.Breakers(e); people.Len() > 0 {
			found = append(found, expectationBreach(after, e, people))
		}
	}
	return found
}

func expectationBreach(w *model.World, e model.Expectation, people evaluator.People) breach {
	return breach{point: point{kind: brokenExpectation, expectation: e}, people: people, reason: w.Breach(e, people)}
}

func rebindingOf(c *state.Change, observed *model.World) risk.Rebinding {
	binding, _ := c.IsRule.(state.BindingRule)
	meant := observed.Subject(c.Rule.Who)
	return risk.Rebinding{Name: binding.Name, IsGroup: observed.Node(meant).Group, OfTheConsole: c.Rule.Who.IsOfTheConsole()}
}
