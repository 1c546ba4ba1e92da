package guard

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"sync"

	"github.com/RoaringBitmap/roaring/v2"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

// selection is some of a review's changes, by index. It is never changed once it is shared.
type selection = *roaring.Bitmap

func nothing() selection { return roaring.New() }

func union(selections ...selection) selection { return roaring.FastOr(selections...) }

func without(s selection, others ...selection) selection { return roaring.AndNot(s, union(others...)) }

func within(part, whole selection) bool { return part.AndCardinality(whole) == part.GetCardinality() }

// standings holds the changes of each open or rejected hold.
type standings map[ledger.Standing]selection

// inOrder yields the holds, the oldest first.
func (s standings) inOrder() iter.Seq2[ledger.Standing, selection] {
	byID := func(a, b ledger.Standing) int { return cmp.Compare(a.Hold, b.Hold) }
	return func(yield func(ledger.Standing, selection) bool) {
		for _, standing := range slices.SortedFunc(maps.Keys(s), byID) {
			if changes, present := s[standing]; present && !yield(standing, changes) {
				return
			}
		}
	}
}

func (s standings) all() selection { return union(slices.Collect(maps.Values(s))...) }

// without gives the standings with some changes taken out, and none that is left empty.
func (s standings) without(taken selection) standings {
	rest := standings{}
	for standing, changes := range s {
		if left := without(changes, taken); !left.IsEmpty() {
			rest[standing] = left
		}
	}
	return rest
}

// of gives the standing of a change, which is zero if no hold has it.
func (s standings) of(change uint32) ledger.Standing {
	for standing, changes := range s {
		if changes.Contains(change) {
			return standing
		}
	}
	return ledger.Standing{}
}

func (s standings) anyOpen() bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(s)), ledger.Standing.IsOpen)
}

func (s standings) add(standing ledger.Standing, change int) {
	if s[standing] == nil {
		s[standing] = nothing()
	}
	s[standing].AddInt(change)
}

// ruling says what becomes of each change. One that it does not name waits.
type ruling struct {
	passing selection
	// kept are the changes that stay in an older hold, open or rejected.
	kept    standings
	newHold selection
	// grounds are the breaches that the new hold was opened to prevent.
	grounds []breach
	// released counts the people whose removal passes only because holding it would give them access.
	released int
	// decided is the hold that a person has approved, rejected or reopened.
	decided  report.HoldID
	decision report.HoldStatus
}

// review is the changes that are before the guard, with what the ledger knows of them.
type review struct {
	*trials
	request Request
	all     selection

	// standing has the changes that earlier runs held or a person rejected.
	standing standings
	// formerly is standing by the facts alone, whichever way they now change.
	formerly standings
	// undone marks the holds that the directory or the policy has taken a change from,
	// and altered those in which it has changed anything at all.
	undone, altered map[ledger.Standing]bool
	// refilled are the rejected creations of groups that now have other members.
	refilled selection
	// heldPolicy marks those that had a version of the policy in them.
	heldPolicy map[ledger.Standing]bool
	// newPolicy says that the policy is no longer the version that was held or rejected.
	newPolicy bool
	// earlier are the losses that have passed beside the holds that are still open.
	earlier ledger.Counted

	withAccess    func() evaluator.People
	endings       func() endings
	causes        func() *causes
	decidedOn     func() standings
	prerequisites func() selection
	namesakes     func() []*cause
	activations   func() selection
	// budget is what is left for trials of single causes.
	budget int
	// shown gives an open hold's effect as it stood before this run.
	shown map[report.HoldID]evaluator.Step
}

func newReview(limits Limits, r Request, start, observed *model.World, changes []state.Change) *review {
	rv := &review{
		trials: newTrials(limits, start, observed, changes), request: r, all: nothing(), refilled: nothing(),
		standing: standings{}, formerly: standings{}, undone: map[ledger.Standing]bool{}, altered: map[ledger.Standing]bool{},
		heldPolicy: map[ledger.Standing]bool{}, shown: map[report.HoldID]evaluator.Step{},
	}
	rv.all.AddRange(0, uint64(len(changes)))
	rv.withAccess = sync.OnceValue(start.WithAnyAccess)
	rv.endings = sync.OnceValue(rv.findEndings)
	rv.causes = sync.OnceValue(rv.findCauses)
	rv.decidedOn = sync.OnceValue(rv.findDecidedOn)
	rv.prerequisites = sync.OnceValue(rv.findPrerequisites)
	rv.namesakes = sync.OnceValue(rv.findNamesakes)
	rv.activations = sync.OnceValue(rv.findActivations)
	rv.budget = rv.wholeBudget()
	rv.recall(r.Ledger.Sorted().Pending)
	for _, id := range r.Ledger.PartlyUndone {
		rv.undone[ledger.Standing{Hold: id, Rejected: true}] = true
	}
	if rv.formerly.anyOpen() {
		rv.earlier = ledger.Counted{General: r.Ledger.LetThrough, Under: r.Ledger.LetThroughUnder}
	}
	if r.Recent != nil {
		rv.earlier = rv.earlier.With(r.Recent.Lost)
	}
	return rv
}

// recall walks the ledger beside the changes. Both are in the order of their keys.
func (rv *review) recall(pending []Pending) {
	next := 0
	for i := range pending {
		p, standing := &pending[i], pending[i].Standing()
		if standing == (ledger.Standing{}) {
			continue
		}
		if state.IsOfThePolicy(&p.Change) {
			rv.heldPolicy[standing] = true
		}
		for next < len(rv.changes) && rv.changes[next].Compare(&p.Key) < 0 {
			next++
		}
		present := next < len(rv.changes) && rv.changes[next].Key == p.Key
		if present {
			rv.formerly.add(standing, next)
		}
		if !present || !rv.changes[next].SameAim(p.Change) {
			rv.undone[standing], rv.altered[standing] = true, true
			rv.newPolicy = rv.newPolicy || state.IsOfThePolicy(&p.Change)
			continue
		}
		rv.standing.add(standing, next)
		if rv.changes[next].Same(p.Change) {
			continue
		}
		rv.altered[standing] = true
		if standing.Rejected && p.Creates() && !slices.Equal(p.Is.Members, rv.changes[next].Is.Members) {
			rv.refilled.AddInt(next)
		}
	}
}

// matching selects the changes that fit.
func (rv *review) matching(among selection, fits func(*state.Change) bool) selection {
	found := nothing()
	for i := range roaring.Values(among) {
		if fits(&rv.changes[i]) {
			found.Add(i)
		}
	}
	return found
}

// shownBy gives what an open hold would have done before this run. Each run has
// checked that against the one before, so it is no more than its message said.
func (rv *review) shownBy(id report.HoldID) evaluator.Step {
	if step, known := rv.shown[id]; known {
		return step
	}
	before, standing := rv.request.Accepted, ledger.Standing{Hold: id}
	var after *model.World
	if before == rv.start && !rv.altered[standing] {
		after = rv.world(rv.standing[standing])
	} else {
		after = rv.applied(before, rv.request.Ledger.Under(standing))
	}
	rv.shown[id] = evaluator.Step{Before: before.Model, After: after.Model}
	return rv.shown[id]
}
