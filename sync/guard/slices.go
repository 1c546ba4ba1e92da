package guard

import (
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/risk"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
)

// A source that is watched shows a mass change in slices, where its schedule would have shown it whole.

// noteSlice says what a run has let through, for the next runs of the interval.
func (d *docket) noteSlice(o *Outcome) {
	passed := ledger.Passed{}
	for _, im := range []*explain.Impact{o.InForce, o.Applied} {
		if im != nil && !im.Empty() {
			passed = passed.With(ledger.Passed{Gained: d.count(gain, im.After, im.Diff), Lost: d.count(loss, im.Before, im.Diff)})
		}
	}
	if o.Applied != nil {
		passed.Ended = idsOf(o.Applied.Before, o.Applied.Lost.Intersection(d.endings().people))
	}
	dated, _ := newlyDated(d.request.Now, o)
	passed.Dated = idsOf(o.Accepted, dated)
	passed.At, o.Passed = d.request.Now, &passed

	for _, hold := range o.Holds {
		for _, reason := range hold.Grounds {
			excess, isANumber := reason.(risk.TooMany)
			if hold.New && !isANumber {
				return // a danger must be told at once
			}
			passed.HeldGains = passed.HeldGains || hold.New && !excess.Losing
			passed.HeldLosses = passed.HeldLosses || hold.New && excess.Losing
		}
	}

	// Nothing holds one ended account, so a mass must not be seen one at a time. Nor is each slice worth a hold of its own.
	recent := d.request.Recent
	most := d.general(d.withAccess().Len()).most
	isOneOfAMass := len(passed.Ended) > 0 && len(recent.Ended) > 0 && len(recent.Ended)+len(passed.Ended) > most
	isFirstOfItsKind := passed.HeldGains && !recent.HeldGains || passed.HeldLosses && !recent.HeldLosses
	others := len(passed.Gained.General) + len(passed.Lost.General) + len(passed.Dated)
	if isOneOfAMass {
		others -= len(passed.Ended)
	}
	o.Premature = others == 0 && !isFirstOfItsKind && (isOneOfAMass || passed.Held())
}

func idsOf(w *model.World, people evaluator.People) (ids []string) {
	for id := range people.All() {
		ids = append(ids, w.Ref(id).String())
	}
	return ids
}

// slicesToHold adds, to the batches of ended accounts that are too large, those that are so with those that have ended recently.
func (d *docket) slicesToHold(sizes map[batch]int, most int, held map[batch]bool) {
	fresh := 0
	for b, size := range sizes {
		if b.isFresh() {
			fresh += size
		}
	}
	isTooMany := fresh > 1 && d.request.Recent != nil && fresh+len(d.request.Recent.Ended) > most
	for b, size := range sizes {
		// A slice that was held must not pass in a later run, for being small.
		stays := d.request.Watching && !b.isFresh() && size > 1 && !d.undone[b.standing]
		held[b] = held[b] || stays || b.isFresh() && isTooMany
	}
}
