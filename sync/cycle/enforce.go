package cycle

import (
	"cmp"
	"slices"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/writes"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
	"permsync/sync/guard"
)

// enforcement is what a run has found the servers to do, and what its writes are to make them do.
type enforcement struct {
	// stages have taken effect, in their order.
	stages []stage
	// awaited is the effect of the writes that the run has made due.
	awaited explain.Step
	// alerts take the place of the outcome's.
	alerts []report.Alert
	// covers tells the scopes that are, or were, a server's.
	covers func(scope string) bool
}

// enforce compares the enforced state before a run with that after it. It gives nil where there is no server.
func enforce(limits guard.Limits, seen observation, j judgement) (*enforcement, error) {
	if j.outcome == nil {
		return nil, nil
	}
	after, err := listedIn(j.states)
	if err != nil {
		return nil, err
	}
	before := after
	if !j.isBaseline {
		if before, err = listedIn(seen.before.states); err != nil {
			return nil, err
		}
	}
	if len(before.Imports())+len(after.Imports()) == 0 {
		return nil, nil
	}
	e := &enforcement{covers: explain.ImportedIn(before, after), alerts: j.outcome.Alerts}
	if e.awaited, err = awaitedOf(j.states, seen.before.nextRun); err != nil || j.isBaseline {
		return e, err
	}
	if seen.before.isUncorrected {
		e.add(explain.OnServers(seen.before.accepted(), before).As(correction), report.CauseInForce)
	}
	expiries := before.Expiries(seen.before.evaluated, seen.time)
	expired, err := before.Apply(expiries)
	if err != nil {
		return nil, err
	}
	e.stages = append(e.stages, stage{explain.OnServers(before, expired).Impact(), report.CauseApplied, true})
	read, accepted, err := splitAtThePolicy(explain.OnServers(expired, after))
	if err != nil {
		return nil, err
	}
	read.Motives = writes.UnshownMotives(seen.before.members, j.writes.Records)
	shown := read.Impact()
	e.add(shown, report.CauseInForce)
	e.add(accepted.Impact(), report.CauseApplied)
	if !slices.Equal(before.Imports(), after.Imports()) {
		return e, nil
	}
	e.alerts = limits.AlertsWith(j.outcome, read, shown.Doubtful(), seen.recent())
	if shown.Gained.Len() == 0 {
		return e, nil
	}
	return e, e.alertExposure(expired, after, j.states)
}

// alertExposure tells of a gain that is against law 1, and that only a write which is kept out could take away.
func (e *enforcement) alertExposure(before, after *model.World, states *ledger.States) error {
	if lag := states.Lag(); lag.OpenHolds == 0 && !lag.KeepsUnheld && len(states.Records) == 0 {
		return nil
	}
	servers, badServers := states.Enforced()
	observed, badObserved := states.Observed()
	if err := cmp.Or(badServers, badObserved); err != nil {
		return err
	}
	exposed, err := writes.Exposed(before, states.Accepted(), observed, servers, states.Records)
	if exposed.Len() > 0 {
		e.alerts = append(e.alerts, explain.Exposure(after, exposed))
	}
	return err
}

var correction = report.Motive{
	Kind:    report.Correction,
	Summary: "answers about the server are corrected: they came from the accepted state, and now say what the server does",
}

func (e *enforcement) add(im *explain.Impact, state report.CauseState) {
	e.stages = append(e.stages, stage{Impact: im, state: state})
}

// listedIn gives the accepted world where there is no server.
func listedIn(states *ledger.States) (*model.World, error) {
	servers, err := states.Enforced()
	if servers == nil || err != nil {
		return states.Accepted(), err
	}
	return servers.Listed()
}

// awaitedOf gives what the writes that one run has made due, and that are in no hold, have yet to do.
func awaitedOf(states *ledger.States, run report.RunID) (explain.Step, error) {
	servers, err := states.Enforced()
	if servers == nil || err != nil {
		return explain.OnServers(states.Accepted(), states.Accepted()), err
	}
	isAwaited := func(r writes.Record) bool { return r.DueAction() != "" && r.Run == run && r.Hold == 0 }
	return states.Records.Where(isAwaited).StepOfDue(servers)
}

// splitAtThePolicy parts what the reads have shown from what the policy says of a server, such as access levels.
// An import that comes or goes does so with a version of the policy, and the two cannot be parted.
func splitAtThePolicy(whole explain.Step) (read, accepted explain.Step, err error) {
	read, accepted = whole, whole
	read.Changes, accepted.Changes = nil, nil
	isPartable := slices.Equal(whole.Before.Imports(), whole.After.Imports())
	for _, c := range whole.Changes {
		isOurs := state.IsOfThePolicy(&c) && c.ReadFrom() == "" || c.ChangesOnlyTraits() || c.IsRebinding()
		if isPartable && isOurs {
			accepted.Changes = append(accepted.Changes, c)
		} else {
			read.Changes = append(read.Changes, c)
		}
	}
	if accepted.Changes != nil {
		read.After, err = whole.Before.Apply(read.Changes)
	}
	accepted.Before = read.After
	return read, accepted, err
}

// own narrows an impact on the accepted state to the scopes where permsync is the authority.
func (e *enforcement) own(im *explain.Impact) *explain.Impact {
	if e == nil {
		return im
	}
	own := im.Within(func(scope string) bool { return !e.covers(scope) }).Impact()
	own.Traced = im.Traced
	return own
}
