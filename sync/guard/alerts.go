package guard

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"permsync/evaluator"
	"permsync/internal/explain"
	"permsync/internal/report"
	"permsync/internal/state"
)

// alerts tells of every danger that has come true, whether by the clock, a
// server, a run or an approval, and of what was too large but could not be held.
func (l Limits) alerts(r Request, o *Outcome) []report.Alert {
	before, after := r.Accepted, o.Accepted
	untrue := untrueFromTheStart(before.Expectations, after)
	comeTrue := slices.DeleteFunc(dangers(before, after), func(b breach) bool { return has(untrue, b.point) })
	alerts := alertsOf(append(comeTrue, untrue...))
	if im := o.InForce; im != nil {
		inForce := weighing{before: im.Before, diff: im.Diff, withAccess: sync.OnceValue(im.Before.WithAnyAccess)}
		alerts = append(alerts, alertsOf(l.excesses(inForce))...)
	}
	return append(alerts, l.massExpiry(r.Now, o)...)
}

// massExpiry tells of more new or earlier expiry dates than the general limits
// allow. Once accepted, they take effect on time for any number of people.
func (l Limits) massExpiry(now time.Time, o *Outcome) []report.Alert {
	dates := map[evaluator.Identity]time.Time{}
	for _, im := range []*explain.Impact{o.InForce, o.Applied} {
		if im == nil {
			continue
		}
		for c := range state.Each(im.Changes) {
			if c.Facet == state.DetailsFacet && c.Is.Expires.After(now) && (c.Was.Expires.IsZero() || c.Is.Expires.Before(c.Was.Expires)) {
				dates[o.Accepted.Identity(c.Ref())] = c.Is.Expires
			}
		}
	}
	if len(dates) == 0 {
		return nil
	}
	withAccess := o.Accepted.WithAnyAccess()
	people := withAccess.Filter(func(id evaluator.Identity) bool { return !dates[id].IsZero() })
	limit := l.generalFor(people.Len(), withAccess.Len())
	if people.Len() <= limit.most {
		return nil
	}
	var times []time.Time
	for id := range people.All() {
		times = append(times, dates[id])
	}
	first := slices.MinFunc(times, time.Time.Compare).Local().Format(report.TimeLayout)
	text := fmt.Sprintf("expiry dates were set for %s with access, more than %s. They will take effect unheld, the first at %s: %s",
		report.People(people.Len()), limit.setting, first, o.Accepted.FewNames(people))
	return []report.Alert{{Kind: report.AlertExpiries, Text: text}}
}
