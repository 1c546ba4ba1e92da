package guard

import (
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
)

// A source that is watched shows a mass change in slices, where its schedule would have shown it whole.

// passedIn says what a run has let through, for the next runs of the interval.
func (rv *review) passedIn(o *Outcome) *ledger.Passed {
	passed := ledger.Passed{}
	for _, im := range []*explain.Impact{o.InForce, o.Applied} {
		if im != nil && !im.Empty() {
			passed = passed.With(ledger.Passed{Gained: rv.count(gain, im.After, im.Diff), Lost: rv.count(loss, im.Before, im.Diff)})
		}
	}
	if o.Applied != nil {
		passed.Ended = idsOf(o.Applied.Before, o.Applied.Lost.Intersection(rv.endings().people))
	}
	dated, _ := newlyDated(rv.request.Now, o)
	passed.Dated = idsOf(o.Accepted, dated)
	passed.At = rv.request.Now
	endedBefore := len(rv.request.Recent.Ended)
	passed.IsOfAMass = len(passed.Ended) > 0 && endedBefore > 0 && endedBefore+len(passed.Ended) > rv.general(rv.withAccess().Len()).most
	return &passed
}

func idsOf(w *model.World, people evaluator.People) (ids []string) {
	for id := range people.All() {
		ids = append(ids, w.Ref(id).String())
	}
	return ids
}

// slicesToHold adds, to the batches of ended accounts that are too large, those that are so with those that have ended recently.
func (rv *review) slicesToHold(sizes map[batch]int, most int, held map[batch]bool) {
	fresh := 0
	for b, size := range sizes {
		if b.isFresh() {
			fresh += size
		}
	}
	isTooMany := fresh > 1 && rv.request.Recent != nil && fresh+len(rv.request.Recent.Ended) > most
	for b, size := range sizes {
		// A slice that was held must not pass in a later run, for being small.
		stays := rv.request.Watching && !b.isFresh() && size > 1 && !rv.undone[b.standing]
		held[b] = held[b] || stays || b.isFresh() && isTooMany
	}
}
