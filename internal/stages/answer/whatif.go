package answer

import (
	"cmp"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/core/whatif"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

// Proposal is some steps as changes to a view's world, with the doubts about their effect.
type Proposal struct {
	Changes []state.Change
	Caveat  string
	// KeptOut says what the steps would do but for what is held, waiting or rejected, if that differs.
	// It costs as much as judging the changes, so a caller can do both side by side.
	KeptOut func() (string, error)
}

// Propose resolves the names in some steps, as every question does.
func Propose(v ledger.View, steps []whatif.Step) (p Proposal, err error) {
	var caveats []string
	for _, step := range steps {
		caveat, err := doubtOfStep(v, step)
		if err != nil {
			return p, err
		}
		if !slices.Contains(caveats, caveat) {
			caveats = append(caveats, caveat)
		}
	}
	after, err := whatif.Take(v.World, steps)
	if err != nil {
		return p, explainBadName(v, err, func(w *model.World) error {
			_, err := whatif.Take(w, steps)
			return err
		})
	}
	p.Changes, p.Caveat = state.Diff(v.State, after.State), withCaveat(caveats...)
	p.KeptOut = func() (string, error) {
		return effectKeptOut(v, steps, evaluator.Step{Before: v.Model, After: after.Model})
	}
	return p, nil
}

func doubtOfStep(v ledger.View, step whatif.Step) (string, error) {
	var ofObject, ofMembers string
	if step.Object != "" {
		target, err := FindObject(v, step.Object)
		if err != nil {
			return "", err
		}
		ofObject = targetCaveat(v.World, target)
	}
	// A name that is unknown is refused when the step is taken.
	if id, err := v.FindIdentity(cmp.Or(step.Member, step.Who)); err == nil {
		ofMembers = doubtOfMembers(v.World, id)
	}
	return withCaveat(ofObject, ofMembers), nil
}

func effectKeptOut(v ledger.View, steps []whatif.Step, accepted evaluator.Step) (string, error) {
	effects := map[*model.World]evaluator.Step{}
	exceeds := func(step, bound evaluator.Step) bool {
		beyond := evaluator.Beyond(step, bound)
		return beyond.Gained.Len()+beyond.Lost.Len() > 0
	}
	by, observed, err := alteredBy(v, func(w *model.World) bool {
		effects[w] = effectIn(w, steps)
		return exceeds(effects[w], accepted) || exceeds(accepted, effects[w])
	})
	if by == "" {
		return "", err
	}
	diff := evaluator.Compare(observed.Model, effects[observed].After, evaluator.CompareOptions{})
	if diff.Gained.Len()+diff.Lost.Len() == 0 {
		return "nobody's permissions would change, " + by, err
	}
	return report.Tally(diff.Gained.Len(), diff.Lost.Len(), false) + " permissions, " + by, err
}

// effectIn has no effect where a step cannot be taken in that world.
func effectIn(w *model.World, steps []whatif.Step) evaluator.Step {
	after, err := whatif.Take(w, steps)
	if err != nil {
		after = w
	}
	return evaluator.Step{Before: w.Model, After: after.Model}
}
