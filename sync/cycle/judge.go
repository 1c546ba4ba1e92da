package cycle

import (
	"slices"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/stages/writes"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
	"permsync/sync/guard"
)

// judgement is what the guard has made of an observation.
type judgement struct {
	// outcome is nil if there is still no baseline, and then so is all else.
	outcome    *guard.Outcome
	isBaseline bool
	states     *ledger.States
	// writes bring each server into step with the accepted state.
	writes writes.Result
	// lapsed are the holds that have lost their first approval.
	lapsed []store.Hold
	// warnings are about the accepted state and the policy.
	warnings []string
}

func judge(limits guard.Limits, all sources, seen observation) (j judgement, err error) {
	j, err = judgeProtecting(limits, all, seen, nil)
	if err != nil || len(j.writes.Protections) == 0 || seen.settled != nil || seen.decision != nil {
		return j, err
	}
	// The writes have shown that a hold would give access, which the guard can mend by letting a removal pass.
	return judgeProtecting(limits, all, seen, j.writes.Protections)
}

func judgeProtecting(limits guard.Limits, all sources, seen observation, protections []writes.Protection) (j judgement, err error) {
	stored := seen.before.state
	switch {
	case seen.settled != nil:
		j.outcome = &guard.Outcome{Accepted: stored.Accepted, Ledger: stored.Ledger, Closed: map[report.HoldID]report.HoldStatus{}}
	case stored != nil:
		request := all.request(seen)
		request.Protections = protections
		j.outcome, err = limits.Weigh(request)
	case seen.policy.err == nil && len(seen.Sources) > 0:
		j.outcome, err = guard.Baseline(seen.State)
		j.isBaseline = true
	default:
		return judgement{warnings: seen.policy.warnings}, nil
	}
	if err != nil {
		return j, err
	}
	var keptOut *ledger.KeptOut
	if seen.settled != nil {
		keptOut, j.warnings = stored.KeptOut, seen.settled.warnings
	} else {
		keptOut, j.warnings = ledger.NewKeptOut(j.outcome.Accepted, j.outcome.Ledger), warningsOf(limits, seen, j.outcome.Accepted)
	}
	in, err := all.inputForWrites(seen, keptOut)
	if err != nil {
		return j, err
	}
	j.outcome, j.writes, err = limits.PlanWrites(j.outcome, in)
	j.states = seen.before.states
	if seen.settled == nil || len(j.writes.Changed) > 0 {
		j.states = keptOut.With(j.writes.Records)
	}
	return j, err
}

func (all sources) request(seen observation) guard.Request {
	reopens := seen.decision != nil && seen.decision.Status == report.Reopened
	return guard.Request{
		Accepted: seen.before.state.Accepted, Observed: seen.State, Ledger: seen.before.state.Ledger,
		Evaluated: seen.before.evaluated, Now: seen.time, Decision: seen.decision,
		Recent: seen.recent(), Watching: all.isWatching() && !reopens,
		// Any change that a server follows, even one that is held, can alter what is left for a hold to stop.
		Restate: len(seen.renames) > 0 || len(all.servers()) > 0,
	}
}

// warningsOf gives none for a decision, which has read nothing.
func warningsOf(limits guard.Limits, seen observation, accepted *model.World) []string {
	if seen.decision != nil {
		return nil
	}
	return slices.Concat(
		lingeringWarnings(seen.lingering), limits.Unmatched(accepted), seen.policy.warnings, explain.Gaps(accepted), controlWarnings(accepted),
	)
}

func (all sources) inputForWrites(seen observation, keptOut *ledger.KeptOut) (in writes.Input, err error) {
	in = writes.Input{
		Before: seen.before.accepted(), Records: seen.before.members, Decision: seen.decision, Now: seen.time, Run: seen.before.nextRun,
		Servers: map[string]writes.Server{}, Directories: map[string]writes.Directory{},
	}
	for _, source := range all.directories() {
		record := seen.records[source.Name]
		in.Directories[source.Name] = writes.Directory{ReadBegan: record.LastGood, Stale: record.Error != "", Restored: record.Restored}
	}
	for _, server := range all.servers() {
		told := writes.Server{Applies: server.Applies()}
		if fresh := seen.reads.good(server.Source()); fresh != nil {
			told.ReadBegan, told.ReadEnded = fresh.started, fresh.ended
		}
		in.Servers[server.Source()] = told
	}
	if len(in.Servers) == 0 {
		return in, nil
	}
	if in.Observed, err = keptOut.Observed(); err != nil {
		return in, err
	}
	in.Base, err = keptOut.Base()
	return in, err
}

// stage is some changes that took effect, and how.
type stage struct {
	*explain.Impact
	state     report.CauseState
	isByClock bool
}

// stagesOf gives what took effect, in its order.
func stagesOf(o *guard.Outcome) []stage {
	stages := []stage{{o.Expired, report.CauseApplied, true}, {o.InForce, report.CauseInForce, false}, {o.Applied, report.CauseApplied, false}}
	return slices.DeleteFunc(stages, func(s stage) bool { return s.Impact == nil })
}

// impactsOf gives the impacts of the stages and of the holds.
func impactsOf(o *guard.Outcome) (impacts []*explain.Impact) {
	for _, s := range stagesOf(o) {
		impacts = append(impacts, s.Impact)
	}
	for _, hold := range o.Holds {
		impacts = append(impacts, hold.Impact)
	}
	return impacts
}

// appliedIn lists the changes that took effect.
func appliedIn(o *guard.Outcome) (changes []state.Change) {
	for _, s := range stagesOf(o) {
		if changes == nil {
			changes = slices.Clip(s.Changes)
		} else {
			changes = append(changes, s.Changes...)
		}
	}
	return changes
}
