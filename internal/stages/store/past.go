package store

import (
	"fmt"
	"math"
	"slices"
	"time"
	"weak"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

// pastStates are the states at one moment. They are remembered only for as long as something else uses them.
type pastStates struct {
	moment
	states weak.Pointer[ledger.States]
}

// moment tells apart the times at which the states differ.
type moment struct {
	// run is the last that had changed the state, and written the time of the last change beside it.
	run, written int64
	// isAcceptedOnly marks a time before the enforced state was kept.
	isAcceptedOnly bool
}

func (tx *Tx) pastView(stored *Revision, at time.Time) (ledger.View, error) {
	if at.UnixMilli() < tx.head.historyFrom {
		begins := tx.HistoryFrom().Local().Format(time.RFC3339)
		return ledger.View{}, notFound(fmt.Sprintf("the history begins at %s; nothing is known of %s", begins, at.Format(time.RFC3339)))
	}
	then := moment{isAcceptedOnly: at.UnixMilli() < tx.head.enforcedFrom}
	var evaluated int64
	upTo := []any{at.UnixMilli()}
	tx.row(`SELECT coalesce(max(run), (SELECT min(run) FROM journal)) FROM journal WHERE at <= $1`, upTo, &then.run)
	tx.row(`SELECT coalesce(max(until), 0) FROM earlier WHERE until <= $1`, upTo, &then.written)
	tx.row(`SELECT coalesce(max(at), 0) FROM runs WHERE at <= $1 AND started_by <> $2`, append(upTo, report.WriteTrigger), &evaluated)
	states, err := tx.statesAt(stored, then, at)
	if err != nil {
		return ledger.View{}, err
	}
	view, err := states.At(fromMillis(evaluated), at)
	if then.isAcceptedOnly {
		view.Worlds = ledger.Alone(view.Own)
		view.Lag.IsAcceptedOnly, view.Lag.LacksEnforced = true, tx.mayHaveDiffered(view.Own, at)
		return view, err
	}
	view.Lag = states.Lag()
	view.Lag.Stale, view.Lag.Verified = tx.sourcesAt(at)
	return view, err
}

// mayHaveDiffered is false where the servers can only have done what the accepted state says: nothing was written, or kept out.
func (tx *Tx) mayHaveDiffered(accepted *model.World, at time.Time) bool {
	if len(accepted.Imports()) == 0 {
		return false
	}
	keptOut := func(h HoldOutline) bool {
		return !h.Since.After(at) && (h.Decision == nil || h.Decision.At.After(at) || h.Decision.Status == report.Rejected)
	}
	return slices.ContainsFunc(accepted.AllGroups(), func(g *model.Group) bool { return g.Managed }) ||
		slices.ContainsFunc(tx.HoldsBefore(0, math.MaxInt32), keptOut)
}

func (tx *Tx) statesAt(stored *Revision, then moment, at time.Time) (*ledger.States, error) {
	if known := stored.past.Load(); known != nil && known.moment == then {
		if states := known.states.Value(); states != nil {
			return states, nil
		}
	}
	accepted := stored.Accepted
	if changes := tx.journalAfter(then.run); len(changes) > 0 {
		var err error
		if accepted, err = model.Compile(accepted.State.Apply(state.Undoing(changes))); err != nil {
			return nil, err
		}
	}
	states := ledger.NewKeptOut(accepted, ledger.Ledger{}).With(nil)
	if !then.isAcceptedOnly {
		states = ledger.NewKeptOut(accepted, stored.Ledger.Back(tx.waysBackTo(then.run))).With(tx.unsettledWritesAt(at))
	}
	if tx.err == nil {
		stored.past.Store(&pastStates{then, weak.Make(states)})
	}
	return states, nil
}

func (tx *Tx) waysBackTo(run int64) (ways []ledger.WayBack) {
	var blob []byte
	tx.rows(`SELECT pending FROM journal WHERE run > $1 AND length(pending) > 0 ORDER BY run DESC`, []any{run}, func() error {
		way, err := decodeWayBack(blob)
		if way.DropsAll {
			ways = nil // What came later makes no difference.
		}
		ways = append(ways, way)
		return err
	}, &blob)
	return ways
}
