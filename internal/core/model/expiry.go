package model

import (
	"slices"
	"sync"
	"time"

	"permsync/directory"
	"permsync/internal/core/state"
)

// afterExpiries is the world that [World.AsOf] gave last, with the range of the expiries that made it.
type afterExpiries struct {
	sync.Mutex
	from, to int
	world    *World
}

func (w *World) expiriesAfter(t time.Time) (all []state.Change, first int) {
	byDate := func(c state.Change, t time.Time) int { return c.Is.Expires.Compare(t) }
	first, _ = slices.BinarySearchFunc(w.expiries(), t.Add(time.Nanosecond), byDate)
	return w.expiries(), first
}

// listExpiries gives the expiries that are yet to come, in the order of time. No directory announces them.
func (w *World) listExpiries() (coming []state.Change) {
	for source, snapshot := range w.Sources {
		for _, p := range snapshot.Principals() {
			if p.Expires.IsZero() || p.Status&directory.Expired != 0 {
				continue
			}
			expired := *p
			expired.Status |= directory.Expired
			coming = append(coming, state.PrincipalChange(state.StatusFacet, state.Ref{Source: source, ID: p.ID}, p, &expired))
		}
	}
	slices.SortFunc(coming, func(a, b state.Change) int { return a.Is.Expires.Compare(b.Is.Expires) })
	return coming
}

// NextExpiry gives the first expiry after a time, or zero.
func (w *World) NextExpiry(after time.Time) time.Time {
	if all, first := w.expiriesAfter(after); first < len(all) {
		return all[first].Is.Expires
	}
	return time.Time{}
}

// Expiries gives the changes that the accounts' dates make after one time, up to another.
func (w *World) Expiries(after, until time.Time) []state.Change {
	all, from := w.expiriesAfter(after)
	_, to := w.expiriesAfter(until)
	return all[from:max(from, to)]
}

// AsOf gives the world with the accounts that expired between its evaluation
// and now. Earlier ones that are still active are those that the guard holds.
func (w *World) AsOf(evaluated, now time.Time) (*World, error) {
	all, from := w.expiriesAfter(evaluated)
	_, to := w.expiriesAfter(now)
	if to <= from {
		return w, nil
	}
	e := &w.afterExpiries
	e.Lock()
	defer e.Unlock()
	if e.from != from || e.to != to {
		later, err := w.Apply(all[from:to])
		if err != nil {
			return nil, err
		}
		e.from, e.to, e.world = from, to, later
	}
	return e.world, nil
}
