package guard

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"permsync/evaluator"
	"permsync/internal/core/risk"
	"permsync/internal/core/state"
	"permsync/internal/words/explain"
)

// cameTrue lists every danger that has come true, whether by the clock, a server,
// a run or an approval, and what was too large but could not be held.
func (l Limits) cameTrue(r Request, o *Outcome) []risk.Reason {
	before, after := r.Accepted, o.Accepted
	untrue := untrueFromTheStart(before.Expectations, after)
	found := slices.DeleteFunc(dangers(before, after), func(b breach) bool { return has(untrue, b.point) })
	found = append(found, untrue...)
	if im := o.InForce; im != nil {
		inForce := weighing{before: im.Before, diff: im.Diff, withAccess: sync.OnceValue(im.Before.WithAnyAccess)}
		if r.Recent != nil {
			inForce.recent, inForce.earlier = r.Recent, r.Recent.Lost
		}
		// Only the slice that crosses a limit is alerted, and not each one after it.
		found = append(found, slices.DeleteFunc(l.excesses(inForce), func(b breach) bool {
			tooMany, _ := b.reason.(risk.TooMany)
			return b.room < 0 && tooMany.Together > 0
		})...)
	}
	return append(reasonsOf(found), l.massExpiry(r, o)...)
}

// massExpiry tells of more new or earlier expiry dates than the general limits
// allow. Once accepted, they take effect on time for any number of people.
func (l Limits) massExpiry(r Request, o *Outcome) []risk.Reason {
	people, dates := newlyDated(r.Now, o)
	if people.Len() == 0 {
		return nil
	}
	withAccess := o.Accepted.WithAnyAccess()
	if r.Recent != nil {
		earlier := withAccess.Filter(func(id evaluator.Identity) bool {
			_, isRecent := slices.BinarySearch(r.Recent.Dated, o.Accepted.Ref(id).String())
			return isRecent && !people.Contains(id)
		})
		// Slices are alerted each time that they have added up to more than the limit.
		if step := l.general(withAccess.Len()).most + 1; step > 0 && (earlier.Len()+people.Len())/step > earlier.Len()/step {
			people = people.Union(earlier)
		}
	}
	general := l.generalFor(people.Len(), withAccess.Len())
	if people.Len() <= general.most {
		return nil
	}
	var times []time.Time
	for id := range people.All() {
		_, account := o.Accepted.Origin(id)
		if date := cmp.Or(dates[id], account.Expires); !date.IsZero() {
			times = append(times, date)
		}
	}
	first := slices.MinFunc(times, time.Time.Compare)
	return []risk.Reason{risk.MassExpiry{Limit: general.limit, Who: o.Accepted.NamesOf(people), First: first}}
}

// newlyDated gives the people with access whom a run has given a new or earlier expiry date.
func newlyDated(now time.Time, o *Outcome) (people evaluator.People, dates map[evaluator.Identity]time.Time) {
	dates = map[evaluator.Identity]time.Time{}
	for _, im := range []*explain.Impact{o.InForce, o.Applied} {
		if im == nil {
			continue
		}
		for c := range state.Each(im.Changes) {
			if bringsExpiryForward(c) && c.Is.Expires.After(now) {
				dates[o.Accepted.Identity(c.Ref())] = c.Is.Expires
			}
		}
	}
	if len(dates) == 0 {
		return people, dates
	}
	return o.Accepted.WithAnyAccess().Filter(func(id evaluator.Identity) bool { return !dates[id].IsZero() }), dates
}

func bringsExpiryForward(c *state.Change) bool {
	return c.Facet == state.DetailsFacet && (c.Was.Expires.IsZero() || c.Is.Expires.Before(c.Was.Expires))
}
