package guard

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/risk"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// cameTrue lists every danger that has come true in the accepted state, whether by the clock, a server, a run or an approval.
func cameTrue(before, after *model.World) []risk.Reason {
	untrue := untrueFromTheStart(before.Expectations, after)
	found := slices.DeleteFunc(dangers(before, after), func(b breach) bool { return has(untrue, b.point) })
	return reasonsOf(append(found, untrue...))
}

// excessesInForce lists the limits that a change has passed, which could not be held.
func (l Limits) excessesInForce(before *model.World, diff evaluator.Diff, given evaluator.Tally, recent *ledger.Passed) []risk.Reason {
	inForce := weighing{before: before, diff: diff, given: given, withAccess: sync.OnceValue(before.WithAnyAccess)}
	if recent != nil {
		inForce.recent, inForce.earlier = recent, recent.Lost
	}
	// Only the slice that crosses a limit is alerted, and not each one after it.
	return reasonsOf(slices.DeleteFunc(l.excesses(inForce), func(b breach) bool {
		tooMany, _ := b.reason.(risk.TooMany)
		return b.room < 0 && tooMany.Together > 0
	}))
}

// AlertsWith gives an outcome's alerts, with those for what a read has shown of the enforced state in the place of
// those for what the accepted state has in force. The people who are given pass no limit by themselves.
func (l Limits) AlertsWith(o *Outcome, read explain.Step, given evaluator.Tally, recent *ledger.Passed) []report.Alert {
	alerts := slices.DeleteFunc(slices.Clone(o.Alerts), func(a report.Alert) bool { return slices.Contains(o.unheld, a) })
	options := l.tallies(read.Before, read.After)
	options.Only = read.Only
	diff := evaluator.Compare(read.Before.Model, read.After.Model, options)
	found := slices.DeleteFunc(dangers(read.Before, read.After), func(b breach) bool {
		return !read.Covers(cmp.Or(b.scope, state.ScopeKey(report.ScopeOf(b.expectation.Object))))
	})
	for _, alert := range explain.Alerts(append(reasonsOf(found), l.excessesInForce(read.Before, diff, given, recent)...)) {
		if !slices.Contains(alerts, alert) {
			alerts = append(alerts, alert)
		}
	}
	return alerts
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
