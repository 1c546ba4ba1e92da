package answer

import (
	"cmp"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/core/whatif"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// Proposal is some steps as changes, with the doubts about their effect.
type Proposal struct {
	// Changes are to the accepted state, and OnServers those that the enforced state would get without permsync.
	Changes, OnServers []state.Change
	Caveat             string
	// KeptOut says what the steps would do but for what is held, waiting or rejected, if that differs.
	// It costs as much as judging the changes, so a caller can do both side by side.
	KeptOut func() (string, error)
}

// Propose resolves the names in some steps, as every question does.
func Propose(v ledger.View, steps []whatif.Step) (p Proposal, err error) {
	var caveats []string
	after := v.Worlds
	for i, step := range steps {
		if slices.Contains(steps[:i], step) {
			continue
		}
		caveat, err := doubtOfStep(v, step)
		if err != nil {
			return p, err
		}
		if !slices.Contains(caveats, caveat) {
			caveats = append(caveats, caveat)
		}
		if after, err = take(after, step); err != nil {
			return p, explainBadName(v, err, func(w *model.World) error {
				_, err := whatif.Take(w, steps)
				return err
			})
		}
	}
	p.Changes = state.Diff(v.Own.State, after.Own.State)
	p.OnServers = slices.DeleteFunc(state.Diff(v.Servers.State, after.Servers.State), func(c state.Change) bool { return isWish(v.Own, c) })
	p.Caveat = withCaveat(append(caveats, doubtOfTwoEdits(v.Own, p), effectIfAccepted(v.Worlds, after))...)
	p.KeptOut = func() (string, error) {
		return effectKeptOut(v, steps, evaluator.Step{Before: v.Own.Model, After: after.Own.Model})
	}
	return p, nil
}

// take makes a step in each world that allows it. It fails unless the accepted one does, or the one that answers for what it edits.
func take(ws ledger.Worlds, step whatif.Step) (ledger.Worlds, error) {
	own, badOwn := whatif.Take(ws.Own, []whatif.Step{step})
	servers, badServers := own, badOwn
	if ws.Servers != ws.Own {
		servers, badServers = whatif.Take(ws.Servers, []whatif.Step{step})
	}
	answering := ws.OfObject(step.Object)
	if group, err := ws.Servers.FindGroup(step.Group); err == nil {
		answering = ws.OfGroup(group)
	}
	if badOwn != nil && (badServers != nil || answering != ws.Servers) {
		return ws, badOwn
	}
	ws.Own, ws.Servers = cmp.Or(own, ws.Own), cmp.Or(servers, ws.Servers)
	return ws, nil
}

// isWish tells a change to the policy's members of a managed group, which reaches a server only as writes.
func isWish(accepted *model.World, c state.Change) bool {
	group := accepted.Groups[c.Rule.Of]
	if c.Rule.Kind != state.KindMember || group == nil || !group.Managed {
		return false
	}
	member, isListed := accepted.Rules.Member(c.Rule.Of, c.Rule.Who)
	return c.IsRule != nil || isListed && !member.Imported()
}

// doubtOfTwoEdits is for taking a member out of a managed group where both the policy and the server, of its own accord, have it.
func doubtOfTwoEdits(accepted *model.World, p Proposal) string {
	for _, c := range p.OnServers {
		group := accepted.Groups[c.Rule.Of]
		if c.Rule.Kind != state.KindMember || c.IsRule != nil || group == nil || !group.Managed || group.Exclusive {
			continue
		}
		isWishOfTheGroup := func(other state.Change) bool { return other.Rule.Of == group.Key && isWish(accepted, other) }
		if slices.ContainsFunc(p.Changes, isWishOfTheGroup) {
			return "this takes two edits, since revert is off: one of the policy, and one of " + group.FullName + " in the portal"
		}
	}
	return ""
}

// effectIfAccepted says what the steps would do to the imported scopes of the accepted state, where that is not what the server would do.
func effectIfAccepted(before, after ledger.Worlds) string {
	if before.Servers == before.Own {
		return ""
	}
	accepted := explain.Step{Before: before.Own, After: after.Own, Covers: before.Servers.IsImported}.Tally()
	onServers := explain.Step{Before: before.Servers, After: after.Servers, Covers: before.Servers.IsImported}.Tally()
	if differing(accepted.Gained, onServers.Gained).Len()+differing(accepted.Lost, onServers.Lost).Len() == 0 {
		return ""
	}
	tally := report.Tally(accepted.Gained.Len(), accepted.Lost.Len(), false)
	return "the server is not in step with the accepted state, in which " + tally + " permissions there; see `permsync status`"
}

func doubtOfStep(v ledger.View, step whatif.Step) (string, error) {
	var ofObject, ofMembers string
	if step.Object != "" {
		w, target, err := FindObject(v, step.Object)
		if err != nil {
			return "", err
		}
		ofObject = withCaveat(targetCaveat(w, target), serverCaveatOf(v, w, target))
	}
	// A name that is unknown is refused when the step is taken.
	if id, err := v.Own.FindIdentity(cmp.Or(step.Member, step.Who)); err == nil {
		ofMembers = doubtOfMembers(v.Own, id)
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
