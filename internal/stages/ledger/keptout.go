package ledger

import (
	"cmp"
	"slices"
	"sync"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/stages/enforced"
)

// KeptOut works out what a ledger keeps out of an accepted world. Each result
// is computed when it is first asked for. It is safe for concurrent use.
type KeptOut struct {
	accepted *model.World
	ledger   Ledger
	observed func() (*model.World, error)
	// base is that of the enforced state, and nil if no state has an import.
	base  func() (*model.World, error)
	parts func() []part
}

// part is the changes of one standing.
type part struct {
	Standing
	changes int
	// world is the accepted one with these changes alone.
	world func() (*model.World, error)
	// people counts who gains and who loses by them in the accepted state.
	people func() (count, error)
}

type count struct{ gained, lost int }

// NewKeptOut computes nothing yet.
func NewKeptOut(accepted *model.World, l Ledger) *KeptOut {
	k := &KeptOut{accepted: accepted, ledger: l}
	k.observed = sync.OnceValues(func() (*model.World, error) { return accepted.ApplyEach(l.All()) })
	k.base = sync.OnceValues(k.findBase)
	k.parts = sync.OnceValue(k.listParts)
	return k
}

func (k *KeptOut) findBase() (*model.World, error) {
	isImported := func(p Pending) bool { return p.IsRule != nil && p.IsRule.Source() != "" }
	if len(k.accepted.Imports()) == 0 && !slices.ContainsFunc(k.ledger.Pending, isImported) {
		return nil, nil
	}
	observed, err := k.observed()
	if err != nil {
		return nil, err
	}
	return enforced.Base(k.accepted, observed, k.ledger.All())
}

// Base gives the base of the enforced state, or nil where there is no server.
func (k *KeptOut) Base() (*model.World, error) { return k.base() }

func (k *KeptOut) listParts() (parts []part) {
	counts := k.ledger.Counts()
	for standing, changes := range counts {
		p := part{Standing: standing, changes: changes, world: k.observed}
		if len(counts) > 1 {
			p.world = sync.OnceValues(func() (*model.World, error) { return k.accepted.ApplyEach(k.ledger.Under(standing)) })
		}
		p.people = sync.OnceValues(func() (count, error) { return k.countPeople(standing) })
		parts = append(parts, p)
	}
	slices.SortFunc(parts, func(a, b part) int { return cmp.Compare(a.Hold, b.Hold) })
	return parts
}

// countPeople keeps no world, since every run asks this of every rejection.
func (k *KeptOut) countPeople(standing Standing) (count, error) {
	with, err := k.accepted.ApplyEach(k.ledger.Under(standing))
	if err != nil {
		return count{}, err
	}
	diff := evaluator.Compare(k.accepted.Model, with.Model, evaluator.CompareOptions{})
	return count{diff.Gained.Len(), diff.Lost.Len()}, nil
}

// Observed gives the accepted world with all that is kept out.
func (k *KeptOut) Observed() (*model.World, error) { return k.observed() }

// Waiting counts the changes that are neither held nor rejected.
func (k *KeptOut) Waiting() int {
	for _, p := range k.parts() {
		if p.Standing == (Standing{}) {
			return p.changes
		}
	}
	return 0
}
