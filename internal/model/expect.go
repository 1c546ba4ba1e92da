package model

import (
	"cmp"
	"fmt"
	"slices"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
)

// Breakers gives the active people of whom an expectation is untrue.
func (w *World) Breakers(e Expectation) evaluator.People { return w.breakers(e, w.Subject(e.Who)) }

// NewBreakers gives those of whom an expectation has become untrue since an earlier world.
func (w *World) NewBreakers(e Expectation, before *World) evaluator.People {
	// A name that the earlier rules lack is judged by what it means now.
	whoBefore := cmp.Or(before.Subject(e.Who), w.Subject(e.Who))
	return w.Breakers(e).Without(before.breakers(e, whoBefore))
}

func (w *World) breakers(e Expectation, who evaluator.Identity) evaluator.People {
	people := w.ActiveMembers(who)
	var holders evaluator.People
	if target, err := w.FindObject(e.Object); err == nil {
		if permission, found := target.Kind.Lookup(e.Permission); found {
			holders = w.Model.Holders(permission.Bit, w.ObjectID(target.Object))
		}
	}
	if e.Cannot {
		return people.Intersection(holders)
	}
	return people.Without(holders)
}

// DescribeBreach says who breaks an expectation.
func (w *World) DescribeBreach(e Expectation, people evaluator.People) string {
	expected, found := "can", "cannot"
	if e.Cannot {
		expected, found = found, expected
	}
	return fmt.Sprintf(`the expectation "%s %s %s on %s" is broken: %s %s`, w.Name(w.Subject(e.Who)), expected, e.Permission, e.Object, w.FewNames(people), found)
}

// FewNames names the first few of some people, and counts the rest.
func (w *World) FewNames(people evaluator.People) string {
	var names []string
	for id := range people.All() {
		names = append(names, w.Name(id))
	}
	slices.Sort(names)
	return phrase.Few(names, 3)
}
