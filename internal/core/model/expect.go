package model

import (
	"cmp"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/risk"
	"permsync/internal/core/state"
)

// Breakers gives the active people of whom an expectation is untrue.
func (w *World) Breakers(e Expectation) evaluator.People { return w.breakers(e, w.Subject) }

// NewBreakers gives the people of whom an expectation has become untrue since an earlier world.
func (w *World) NewBreakers(e Expectation, before *World) evaluator.People {
	// A name that the earlier rules lack is judged by what it means now.
	meantBefore := func(s state.Subject) evaluator.Identity { return cmp.Or(before.Subject(s), w.Subject(s)) }
	now := w.Breakers(e)
	if now.Len() == 0 {
		return now
	}
	fresh := now.Without(before.breakers(e, meantBefore))
	if fresh.Len() < now.Len() && e.Below && (e.Form == state.Only || e.Cannot) {
		// Breaking it in one place is no licence for the next.
		fresh = fresh.Union(now.Intersection(w.gainersBelow(e.Ability(), before)))
	}
	return fresh
}

// gainersBelow gives the people who have gained a permission anywhere in a subtree since an earlier world.
func (w *World) gainersBelow(a state.Ability, before *World) (gainers evaluator.People) {
	holdersIn := func(in *World) func(object string) evaluator.People {
		survey := in.Model.Survey()
		return func(object string) evaluator.People {
			target, err := in.FindObject(object)
			if err != nil {
				return evaluator.People{}
			}
			permission, _ := target.Kind.Lookup(a.Permission)
			return survey(permission.Bit, in.ObjectID(target.Object))
		}
	}
	had, has := holdersIn(before), holdersIn(w)
	for _, in := range []*World{before, w} {
		tree, _ := in.FindSubtree(a.Permission, a.Object) // what is unknown has no objects
		for _, o := range tree.Objects {
			// A renamed object would be looked up as its parent in one of the worlds.
			if old := before.Objects[o.Key]; old == nil || w.Objects[o.Key] == nil || old.Name == w.Objects[o.Key].Name {
				gainers = gainers.Union(has(o.Name).Without(had(o.Name)))
			}
		}
	}
	return gainers
}

func (w *World) breakers(e Expectation, meant func(state.Subject) evaluator.Identity) evaluator.People {
	holders := w.holdersOf(e.Ability())
	switch {
	case e.Form == state.Only:
		for _, allowed := range e.Allowed.Items() {
			holders = holders.Without(w.Model.Members(meant(allowed)))
		}
		return holders
	case e.Form == state.Apart:
		return holders.Intersection(w.holdersOf(e.Other))
	case e.Cannot:
		return w.ActiveMembers(meant(e.Who)).Intersection(holders)
	default:
		return w.ActiveMembers(meant(e.Who)).Without(holders)
	}
}

// holdersOf gives nobody if the object or the permission is gone.
func (w *World) holdersOf(a state.Ability) evaluator.People {
	if a.Below {
		return w.HoldersBelow(a.Permission, a.Object)
	}
	target, err := w.FindObject(a.Object)
	if err != nil {
		return evaluator.People{}
	}
	permission, found := target.Kind.Lookup(a.Permission)
	if !found {
		return evaluator.People{}
	}
	return w.Model.Holders(permission.Bit, w.ObjectID(target.Object))
}

// Breaches lists the expectations that are untrue.
func (w *World) Breaches() (breaches []risk.BrokenExpectation) {
	for _, e := range w.Expectations {
		if people := w.Breakers(e); people.Len() > 0 {
			breaches = append(breaches, w.Breach(e, people))
		}
	}
	return breaches
}

// Breach gives the reason for a hold or an alert where some people break an expectation.
func (w *World) Breach(e Expectation, people evaluator.People) risk.BrokenExpectation {
	breach := risk.BrokenExpectation{Subject: w.Name(w.Subject(e.Who)), Rule: e.ExpectRule, Who: w.NamesOf(people)}
	if e.Form == state.Only {
		var allowed []string
		for _, subject := range e.Allowed.Items() {
			allowed = append(allowed, cmp.Or(w.Name(w.Subject(subject)), "a name that is gone"))
		}
		breach.Subject = phrase.Few(allowed, 3)
	}
	return breach
}
