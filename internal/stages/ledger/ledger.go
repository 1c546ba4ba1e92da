// Package ledger is the guard's memory: the changes that were observed and are
// not accepted. From those and the writes it gives the three states, and the view that answers come from. It does no I/O.
package ledger

import (
	"iter"
	"slices"

	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// Ledger lists what is kept out. The accepted state with every pending change
// applied is the observed state.
type Ledger struct {
	// Pending is in the order of the changes' keys.
	Pending []Pending
	// LetThrough lists who has lost access since the open holds began.
	LetThrough []string
	// LetThroughUnder is LetThrough for each tighter limit, by its key.
	LetThroughUnder map[string][]string
	// PartlyUndone lists the rejections of which the directory has undone a part.
	PartlyUndone []report.HoldID
	LastHold     report.HoldID
}

// Pending is a change that was observed and is not accepted. With neither a
// hold nor a rejection it waits, and each run judges it again.
type Pending struct {
	state.Change
	// Hold is the open hold that it is in.
	Hold     report.HoldID
	Rejected bool
	// RejectedIn is the hold that it was in when it was rejected.
	RejectedIn report.HoldID
}

// Standing is what keeps a change out: an open hold or a rejected one. The
// zero Standing is that of a change that waits.
type Standing struct {
	Hold     report.HoldID
	Rejected bool
}

// Standing gives what keeps the change out.
func (p *Pending) Standing() Standing {
	if p.Rejected {
		return Standing{Hold: p.RejectedIn, Rejected: true}
	}
	return Standing{Hold: p.Hold}
}

// Keep gives a change as one that the standing keeps out.
func (s Standing) Keep(c state.Change) Pending {
	if s.Rejected {
		return Pending{Change: c, Rejected: true, RejectedIn: s.Hold}
	}
	return Pending{Change: c, Hold: s.Hold}
}

// IsOpen reports whether the standing is a hold that waits for a decision.
func (s Standing) IsOpen() bool { return s.Hold != 0 && !s.Rejected }

// Changes gives the pending changes that fit.
func (l Ledger) Changes(fits func(Pending) bool) []state.Change {
	var changes []state.Change
	for _, p := range l.Pending {
		if fits(p) {
			changes = append(changes, p.Change)
		}
	}
	return changes
}

// Has reports whether a change is pending already. The ledger must be sorted.
func (l Ledger) Has(c *state.Change) bool {
	i, found := slices.BinarySearchFunc(l.Pending, &c.Key, func(p Pending, key *state.Key) int { return p.Compare(key) })
	return found && l.Pending[i].SameAim(*c)
}

// All yields every pending change.
func (l Ledger) All() iter.Seq[*state.Change] {
	return l.each(func(*Pending) bool { return true })
}

// Under yields the changes that have one standing.
func (l Ledger) Under(s Standing) iter.Seq[*state.Change] {
	return l.each(func(p *Pending) bool { return p.Standing() == s })
}

func (l Ledger) each(fits func(*Pending) bool) iter.Seq[*state.Change] {
	return func(yield func(*state.Change) bool) {
		for i := range l.Pending {
			if fits(&l.Pending[i]) && !yield(&l.Pending[i].Change) {
				return
			}
		}
	}
}

// Counts gives the number of changes that have each standing.
func (l Ledger) Counts() map[Standing]int {
	counts := map[Standing]int{}
	for i := range l.Pending {
		counts[l.Pending[i].Standing()]++
	}
	return counts
}

// Open lists the open holds, the oldest first.
func (l Ledger) Open() []report.HoldID { return l.holds(false) }

// Rejections lists the rejected holds that still keep something out, the oldest first.
func (l Ledger) Rejections() []report.HoldID { return l.holds(true) }

func (l Ledger) holds(rejected bool) []report.HoldID {
	var ids []report.HoldID
	for standing := range l.Counts() {
		if standing.Hold != 0 && standing.Rejected == rejected {
			ids = append(ids, standing.Hold)
		}
	}
	slices.Sort(ids)
	return ids
}

// Sorted gives the ledger with its changes in the order of their keys.
func (l Ledger) Sorted() Ledger {
	for i := 1; i < len(l.Pending); i++ {
		if l.Pending[i-1].Compare(&l.Pending[i].Key) > 0 {
			l.Pending = slices.Clone(l.Pending)
			slices.SortStableFunc(l.Pending, func(a, b Pending) int { return a.Compare(&b.Key) })
			break
		}
	}
	return l
}

// Renamed gives the ledger as if some sources had always had their new names.
func (l Ledger) Renamed(renames state.Renames) Ledger {
	people := func(ids []string) (renamed []string) {
		for _, id := range ids {
			renamed = append(renamed, renames.Name(id))
		}
		slices.Sort(renamed)
		return renamed
	}
	next := l
	next.LetThrough = people(l.LetThrough)
	next.LetThroughUnder = map[string][]string{}
	for limit, ids := range l.LetThroughUnder {
		next.LetThroughUnder[limit] = people(ids)
	}
	next.Pending = slices.Clone(l.Pending)
	for i, p := range next.Pending {
		next.Pending[i].Change = renames.Change(p.Change)
	}
	return next.Sorted()
}
