package ledger

import (
	"cmp"
	"slices"
	"time"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/enforced"
	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
)

// View is what answers come from at one moment: the accepted state where permsync is the authority, and the
// enforced state where a server is.
type View struct {
	Worlds
	Lag Lag

	states         *States
	evaluated, now time.Time
}

// Lag is what may keep a view from showing the directories and the servers as they are.
type Lag struct {
	// Stale are the sources whose last read has failed.
	Stale     []string
	OpenHolds int
	// KeepsUnheld says that some change waits or is rejected.
	KeepsUnheld bool
	// IsAhead says that the view is of a time that is yet to come.
	IsAhead bool
	// IsAcceptedOnly says that the view is of a time of which only the accepted state is known, and LacksEnforced that the servers
	// may have differed from it.
	IsAcceptedOnly, LacksEnforced bool
	// Verified has the last comparison with each server, by its source.
	Verified map[string]report.Verification
}

// Whole gives a view of a world that nothing is kept out of, and that the servers are taken to be in step with.
func Whole(w *model.World) View { return View{Worlds: Alone(w)} }

// Of gives a view of a world that nothing is kept out of, with its servers as they were read.
func Of(w *model.World) (View, error) {
	return NewKeptOut(w, Ledger{}).With(nil).At(time.Time{}, time.Time{})
}

// At gives the view with the accounts that have expired since the last run.
func (s *States) At(evaluated, now time.Time) (v View, err error) {
	v = View{states: s, evaluated: evaluated, now: now}
	if v.Own, err = s.accepted.AsOf(evaluated, now); err != nil {
		return v, err
	}
	servers, err := s.enforced()
	if servers == nil || err != nil {
		v.Servers = v.Own
		return v, err
	}
	v.follows = servers.Follows
	v.Servers, err = v.asOfNow(servers.Explained)
	return v, err
}

// States gives what the view was made from, as the last run before its time left them. That is nil for a [Whole] one.
func (v View) States() *States { return v.states }

// Enforced gives the enforced state, or nil where there is no server.
func (v View) Enforced() (*enforced.State, error) {
	if v.states == nil {
		return nil, nil
	}
	servers, err := v.states.enforced()
	if servers == nil || err != nil {
		return nil, err
	}
	return servers.AsOf(v.evaluated, v.now)
}

// KeepsOut reports whether any change is held, waiting or rejected.
func (v View) KeepsOut() bool { return v.states != nil && len(v.states.parts()) > 0 }

// Observed gives the world as it would be if nothing were held, waiting or
// rejected. That is the accepted world where nothing is.
func (v View) Observed() (*model.World, error) {
	if !v.KeepsOut() {
		return v.Own, nil
	}
	return v.asOfNow(v.states.observed)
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
	for _, p := range v.states.parts() {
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

// Unsettled lists the records of the writes that are due or unshown, and that are about a member who fits.
func (v View) Unsettled(fits func(evaluator.Identity) bool) (records []writes.Record) {
	servers, _ := v.states.enforced() // The view has been made from it.
	for _, record := range v.states.inOrder() {
		if (record.DueAction() != "" || record.IsUnshown()) && fits(servers.Member(record.Who)) {
			records = append(records, record)
		}
	}
	return records
}

// Ahead words a few of the changes of some standings that the directories have, and that are about a member or an account that fits.
func (v View) Ahead(standings []Standing, fits func(evaluator.Identity) bool) (facts []string) {
	// A ledger can hold millions, and a question must not wait for them all.
	const most, mostTried = 3, 50_000
	observed, err := v.states.observed()
	pending := v.states.ledger.Pending
	for i := 0; i < min(len(pending), mostTried) && len(facts) < most && err == nil; i++ {
		c := &pending[i].Change
		if c.Facet == state.RuleFacet || !slices.Contains(standings, pending[i].Standing()) {
			continue
		}
		about := cmp.Or(v.Own.Identity(c.Ref()), observed.Identity(c.Ref()))
		if c.Facet == state.MemberFacet {
			about = cmp.Or(v.Own.Member(c.Source, c.Member), observed.Member(c.Source, c.Member))
		}
		if fits(about) {
			facts = append(facts, v.states.describeAsDone(c))
		}
	}
	return facts
}
