package ledger

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
)

// KeptOut works out what a ledger keeps out of an accepted world. Each result
// is computed when it is first asked for. It is safe for concurrent use.
type KeptOut struct {
	accepted *model.World
	ledger   Ledger
	observed func() (*model.World, error)
	parts    func() []part
}

// part is the changes of one standing.
type part struct {
	Standing
	changes int
	// world is the accepted one with these changes alone.
	world func() (*model.World, error)
	// people counts who gains and who loses by them.
	people func() (count, error)
}

type count struct{ gained, lost int }

// NewKeptOut computes nothing yet.
func NewKeptOut(accepted *model.World, l Ledger) *KeptOut {
	k := &KeptOut{accepted: accepted, ledger: l}
	k.observed = sync.OnceValues(func() (*model.World, error) { return accepted.ApplyEach(l.All()) })
	k.parts = sync.OnceValue(k.listParts)
	return k
}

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

// Rejections says what each rejected hold still keeps out.
func (k *KeptOut) Rejections() ([]report.Rejection, error) {
	rejections := []report.Rejection{}
	for _, p := range k.parts() {
		if !p.Rejected {
			continue
		}
		people, err := p.people()
		if err != nil {
			return nil, err
		}
		rejections = append(rejections, report.Rejection{Hold: p.Hold, Changes: p.changes, PeopleGained: people.gained, PeopleLost: people.lost})
	}
	return rejections, nil
}

// View is the world that answers come from at one moment, with what is kept out of it.
type View struct {
	*model.World
	// Backlog, if set, is the writes by which the servers differ from the world.
	Backlog        *writes.Backlog
	Lag            Lag
	keptOut        *KeptOut
	evaluated, now time.Time
}

// Lag is what may keep a view from showing the directories as they are.
type Lag struct {
	// Stale are the sources whose last read has failed.
	Stale     []string
	OpenHolds int
	// KeepsUnheld says that some change waits or is rejected.
	KeepsUnheld bool
	// IsAhead says that the view is of a time that is yet to come.
	IsAhead bool
}

// Whole gives a view of a world that nothing is kept out of, such as one of the past.
func Whole(w *model.World) View { return View{World: w} }

// At gives the view with the accounts that have expired since the last run.
func (k *KeptOut) At(evaluated, now time.Time) (View, error) {
	w, err := k.accepted.AsOf(evaluated, now)
	return View{World: w, keptOut: k, evaluated: evaluated, now: now}, err
}

// Observed gives the world as it would be if nothing were held, waiting or
// rejected. That is the view's own world where nothing is.
func (v View) Observed() (*model.World, error) {
	if v.keptOut == nil || len(v.keptOut.parts()) == 0 {
		return v.World, nil
	}
	return v.asOfNow(v.keptOut.observed)
}

// OnServer gives the world as the servers have it. That is the view's own world where no write is due.
func (v View) OnServer() (*model.World, error) {
	if v.Backlog == nil || len(v.Backlog.Due) == 0 {
		return v.World, nil
	}
	return v.asOfNow(v.Backlog.World)
}

func (v View) asOfNow(compile func() (*model.World, error)) (*model.World, error) {
	w, err := compile()
	if err != nil {
		return nil, err
	}
	return w.AsOf(v.evaluated, v.now)
}

// Altering gives the standings whose changes alone would alter an answer, or
// all of them if only several together would.
func (v View) Altering(alters func(*model.World) bool) ([]Standing, error) {
	var alone, all []Standing
	for _, p := range v.keptOut.parts() {
		w, err := v.asOfNow(p.world)
		if err != nil {
			return nil, err
		}
		all = append(all, p.Standing)
		if alters(w) {
			alone = append(alone, p.Standing)
		}
	}
	if alone == nil {
		return all, nil
	}
	return alone, nil
}
