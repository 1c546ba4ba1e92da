package cycle

import (
	"context"
	"time"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
)

// memory is what a run needs from the store.
type memory struct {
	state       *store.Revision // nil before the baseline
	sources     map[string]store.Source
	holds       []store.Hold
	policyError string
	members     writes.Records
	// states is nil before the baseline. isUncorrected says that an earlier release has left them.
	states        *ledger.States
	isUncorrected bool
	nextRun       report.RunID
	// evaluated is when a run last looked at who has expired.
	evaluated time.Time
	// historyFrom is the earliest time that can be asked about.
	historyFrom time.Time
	// renamed gives the present name of each source that had another.
	renamed state.Renames
}

func recall(tx *store.Tx) memory {
	m := recallForReading(tx)
	m.holds, m.members, m.policyError = tx.OpenHolds(), tx.ServerMembers(), tx.PolicyError()
	m.evaluated, m.renamed = tx.EvaluatedAt(), tx.RenamesSince(time.Time{})
	m.states, m.isUncorrected, m.nextRun = tx.States(), tx.IsUncorrected(), tx.LastRun()+1
	return m
}

// recallForReading gives only what the read of a source starts from.
func recallForReading(tx *store.Tx) memory {
	return memory{state: tx.State(), sources: tx.Sources(), historyFrom: tx.HistoryFrom()}
}

// peek recalls outside the run's own transaction. Without a store, nothing is remembered.
func peek(ctx context.Context, s *store.Store, recall func(*store.Tx) memory) (memory, error) {
	if s == nil {
		return memory{}, nil
	}
	return store.View(ctx, s, func(tx *store.Tx) (memory, error) { return recall(tx), nil })
}

// observed gives the state as it was last read, which is empty before the baseline.
func (m memory) observed() state.State {
	if m.state == nil {
		return state.State{}
	}
	return m.state.Observed()
}

// accepted is nil before the baseline.
func (m memory) accepted() *model.World {
	if m.state == nil {
		return nil
	}
	return m.state.Accepted
}

// imported gives the rules that an import last brought.
func (m memory) imported(source string) state.Rules {
	rules := state.Rules{}
	for key, rule := range m.observed().Rules {
		if rule.Source() == source {
			rules[key] = rule
		}
	}
	return rules
}
