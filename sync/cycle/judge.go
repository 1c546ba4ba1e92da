package cycle

import (
	"slices"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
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
	keptOut    *ledger.KeptOut
	// writes bring each server into step with the accepted state.
	writes writes.Result
	// warnings are about the accepted state and the policy.
	warnings []string
}

func judge(limits guard.Limits, all sources, seen observation) (j judgement, err error) {
	stored := seen.before.state
	switch {
	case seen.settled != nil:
		j.outcome = &guard.Outcome{Accepted: stored.Accepted, Ledger: stored.Ledger, Closed: map[report.HoldID]report.HoldStatus{}}
	case stored != nil:
		j.outcome, err = limits.Weigh(all.request(seen))
	case seen.policy.err == nil && len(seen.Sources) > 0:
		j.outcome, err = guard.Baseline(seen.State)
		j.isBaseline = true
	default:
		return judgement{warnings: seen.policy.warnings}, nil
	}
	if err != nil {
		return j, err
	}
	if seen.settled != nil {
		j.keptOut, j.warnings = stored.KeptOut, seen.settled.warnings
	} else {
		j.keptOut, j.warnings = ledger.NewKeptOut(j.outcome.Accepted, j.outcome.Ledger), warningsOf(limits, seen, j.outcome.Accepted)
	}
	in := all.inputForWrites(seen)
	if len(in.Servers) > 0 {
		in.Observed, err = j.keptOut.Observed()
	}
	if err == nil {
		j.outcome, j.writes, err = limits.PlanWrites(j.outcome, in)
	}
	return j, err
}

func (all sources) request(seen observation) guard.Request {
	reopens := seen.decision != nil && seen.decision.Status == report.Reopened
	return guard.Request{
		Accepted: seen.before.state.Accepted, Observed: seen.State, Ledger: seen.before.state.Ledger,
		Evaluated: seen.before.evaluated, Now: seen.time, Decision: seen.decision, Restate: len(seen.renames) > 0,
		Recent: seen.recent(), Watching: all.isWatching() && !reopens,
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

func (all sources) inputForWrites(seen observation) writes.Input {
	in := writes.Input{
		Before: seen.before.accepted(), Records: seen.before.members, Decision: seen.decision, Now: seen.time,
		Servers: map[string]writes.Server{}, Directories: map[string]writes.Directory{},
	}
	for _, source := range all.directories() {
		record := seen.records[source.Name]
		in.Directories[source.Name] = writes.Directory{ReadBegan: record.LastGood, Stale: record.Error != "", Restored: record.Restored}
	}
	for _, server := range all.servers() {
		if !server.Applies() {
			continue
		}
		in.Servers[server.Source()] = writes.Server{}
		if fresh := seen.reads.good(server.Source()); fresh != nil {
			in.Servers[server.Source()] = writes.Server{ReadBegan: fresh.started, ReadEnded: fresh.ended}
		}
	}
	return in
}

// stage is some changes that took effect, and how.
type stage struct {
	*explain.Impact
	state report.CauseState
}

// stagesOf gives what took effect, in its order.
func stagesOf(o *guard.Outcome) []stage {
	stages := []stage{{o.Expired, report.CauseApplied}, {o.InForce, report.CauseInForce}, {o.Applied, report.CauseApplied}}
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
