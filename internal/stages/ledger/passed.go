package ledger

import (
	"slices"
	"time"
)

// Counted lists people by id, as the limits count them.
type Counted struct {
	General []string `json:"general,omitempty"`
	// Under is by the key of a tighter limit.
	Under map[string][]string `json:"under,omitempty"`
}

// With gives the people in either.
func (c Counted) With(other Counted) Counted {
	sum := Counted{General: merged(c.General, other.General), Under: map[string][]string{}}
	for _, limits := range []map[string][]string{c.Under, other.Under} {
		for limit, ids := range limits {
			sum.Under[limit] = merged(sum.Under[limit], ids)
		}
	}
	return sum
}

func merged(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// Passed is what some runs of a watched source have let through unheld. It is stored.
type Passed struct {
	At     time.Time `json:"at"`
	Gained Counted   `json:"gained,omitzero"`
	Lost   Counted   `json:"lost,omitzero"`
	// Ended are the accounts among the losses that have ended, and Dated those that were given an expiry date.
	Ended []string `json:"ended,omitempty"`
	Dated []string `json:"dated,omitempty"`
	// IsOfAMass says that the ended accounts, with those that ended just before, are more than the limits allow.
	IsOfAMass bool `json:"-"`
	// HeldGains and HeldLosses say that they have also opened a hold for a number of people.
	HeldGains  bool `json:"held_gains,omitempty"`
	HeldLosses bool `json:"held_losses,omitempty"`
}

// With adds up two.
func (p Passed) With(other Passed) Passed {
	return Passed{
		Gained: p.Gained.With(other.Gained), HeldGains: p.HeldGains || other.HeldGains,
		Lost: p.Lost.With(other.Lost), HeldLosses: p.HeldLosses || other.HeldLosses,
		Ended: merged(p.Ended, other.Ended), Dated: merged(p.Dated, other.Dated),
	}
}

// Held reports whether a hold was opened.
func (p Passed) Held() bool { return p.HeldGains || p.HeldLosses }

// People counts the people who have gained, lost or been given a date, each time that they have.
func (p Passed) People() int { return len(p.Gained.General) + len(p.Lost.General) + len(p.Dated) }
