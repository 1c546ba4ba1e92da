package guard

import (
	"maps"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"permsync/evaluator"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// law is the number of one of the laws in docs/guard.md.
type law int

const (
	noLaw law = iota
	nothingIsInvented
	limitsBindTheWhole
	theInnocentPass
	anEndedAccountIsOut
	aPolicyIsWhole
	aDecisionDoesWhatWasShown
	nothingIsKeptOutInSilence
)

// brokenLaw checks the state that a run would leave, however it was proposed.
// The cheap laws come first. Law 4 wins over the others, so what the ended
// accounts bring about is taken as given.
func (rv *review) brokenLaw(r ruling) law {
	ended := rv.endings().passing

	// 5. The policy's changes all have one fate, and a new version is under no old decision.
	policy := rv.matching(rv.all, state.IsOfThePolicy)
	if r.parts(policy) || rv.newPolicy && policy.Intersects(r.kept.all()) {
		return aPolicyIsWhole
	}

	// 4. Every ended account is out, but for a mass of them, which is before a person.
	stillIn := rv.endings().people.Intersection(rv.world(r.passing).Model.Active())
	if stillIn.Without(rv.endings().heldPeople).Len() > 0 || !within(rv.endings().held, union(r.newHold, r.kept.all())) {
		return anEndedAccountIsOut
	}

	// 2. All that passes, with the losses that passed beside open holds, is within every limit and holds no danger.
	if len(rv.breaches(r.passing)) > 0 {
		return limitsBindTheWhole
	}

	// 1. Nobody gains what the observed state does not give them.
	if rv.invented(ended, r.passing).Len() > 0 {
		return nothingIsInvented
	}

	// 3. Nothing is held without a ground. Which causes are innocent is for the proposal to find, since law 2 wins.
	if !r.newHold.IsEmpty() && len(r.grounds) == 0 {
		return theInnocentPass
	}

	// 6 and 1. Approving an older hold would do no more than was shown, and approving any would invent nothing.
	for standing, changes := range r.kept.inOrder() {
		if standing.IsOpen() && !rv.mayApprove(standing.Hold, r.passing, changes) {
			return aDecisionDoesWhatWasShown
		}
	}
	if rv.invented(r.passing, union(r.passing, r.newHold)).Len() > 0 {
		return nothingIsInvented
	}

	// 7. As far as it is for the guard: what was rejected comes in only after the directory has undone a part of it, and then gives
	// nobody anything.
	// Nor does a gain come in through a new group of the same name.
	revived := rv.revived(r)
	if !revived.IsEmpty() && rv.diff(without(r.passing, revived), r.passing).Gained.Len() > 0 {
		return nothingIsKeptOutInSilence
	}
	for standing, changes := range rv.decidedOn().inOrder() {
		if standing.Rejected && !rv.undone[standing] && changes.Intersects(revived) {
			return nothingIsKeptOutInSilence
		}
	}
	if back, _ := rv.comebacks(r.passing); !back.IsEmpty() {
		return nothingIsKeptOutInSilence
	}
	return noLaw
}

// mayApprove reports whether approving a hold, once other changes have passed,
// would do no more than its message said, and invent nothing.
func (rv *review) mayApprove(id report.HoldID, passed, hold selection) bool {
	return rv.widened(id, passed, hold).Len() == 0 && rv.invented(passed, union(passed, hold)).Len() == 0
}

// widened gives the people to whom approving a hold would give, or from whom it would take, more than was shown.
func (rv *review) widened(id report.HoldID, passed, hold selection) evaluator.People {
	beyond := rv.beyond(passed, union(passed, hold), rv.shownBy(id))
	return beyond.Gained.Union(beyond.Lost)
}

// revived gives the rejected changes that a ruling lets pass.
func (rv *review) revived(r ruling) selection {
	revived := nothing()
	for standing, changes := range rv.decidedOn() {
		if standing.Rejected {
			revived.Or(roaring.And(changes, r.passing))
		}
	}
	return revived
}

// parts reports whether a ruling gives some of the changes another fate than the others.
func (r ruling) parts(changes selection) bool {
	fates := append(slices.Collect(maps.Values(r.kept)), r.passing, r.newHold)
	return slices.ContainsFunc(fates, func(fate selection) bool { return fate.Intersects(changes) && !within(changes, fate) })
}
