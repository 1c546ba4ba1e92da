package guard

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	"permsync/internal/core/model"
	"permsync/internal/core/risk"
	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
)

// PlanWrites works out the writes that bring the servers into step with an outcome, and holds those that are too many.
// It gives the outcome with the holds of writes that are new, have changed or have ended.
func (l Limits) PlanWrites(judged *Outcome, in writes.Input) (*Outcome, writes.Result, error) {
	in.Accepted, in.TooLarge, in.NextHold = judged.Accepted, l.WeighWrites, nextHold(judged.Ledger)
	in.Observed, in.Unmoved = cmp.Or(in.Observed, in.Accepted), judged.unmoved
	in.Motives = judged.Applied.Motives()
	plan, err := writes.Plan(in)
	if err != nil {
		return nil, plan, err
	}
	o := *judged
	o.Closed, o.Holds = maps.Clone(o.Closed), slices.Clone(o.Holds)
	var holds []Hold
	for _, id := range in.Records.OpenHolds() {
		_, isDecided := o.Closed[id]
		switch {
		case isDecided:
		case !plan.Records.Has(id):
			o.Closed[id] = report.Withdrawn
		case len(plan.Changed) > 0 || in.Accepted != in.Before:
			holds = append(holds, Hold{ID: id})
		}
	}
	if len(plan.HoldReasons) > 0 {
		hold := Hold{ID: in.NextHold, New: true, Grounds: plan.HoldReasons}
		if d := in.Decision; d != nil && d.Status == report.Reopened && in.Records.Has(d.Hold) {
			hold.Replaces = []report.HoldID{d.Hold}
		}
		holds = append(holds, hold)
	}
	for _, hold := range holds {
		hold.Impact, err = plan.EffectOfHold(hold.ID)
		if err != nil {
			return nil, plan, err
		}
		o.add(hold)
	}
	return &o, plan, nil
}

// WeighWrites gives the reasons, if any, for holding writes that no judged change
// stands behind. A baseline's additions are bound by max_people alone, since the
// first run is expected to fill a server's groups.
func (l Limits) WeighWrites(batch writes.Batch) (reasons []risk.Reason) {
	withAccess := sync.OnceValue(batch.Server.WithAnyAccess)
	count := func(kind risk.WriteKind, people int, b bound) {
		if people > b.most {
			reasons = append(reasons, risk.TooManyWrites{Limit: b.limit, Kind: kind, People: people})
		}
	}
	weighEffect := func(after *model.World) {
		excesses := l.excesses(weighing{before: batch.Server, diff: l.compare(batch.Server, after), withAccess: withAccess})
		if len(reasons) > 0 {
			// The general limit would only be named again.
			excesses = slices.DeleteFunc(excesses, func(b breach) bool { return b.limit == generalLimit })
		}
		reasons = append(reasons, reasonsOf(excesses)...)
	}

	count(risk.TakeOut, batch.Removed, l.generalFor(batch.Removed, withAccess().Len()))
	if batch.Baseline {
		count(risk.FirstAdd, batch.Added, l.byMaxPeople())
	} else {
		count(risk.PutBack, batch.Added, l.generalFor(batch.Added, withAccess().Len()))
		weighEffect(batch.AfterAdditions)
	}
	weighEffect(batch.AfterRemovals)
	if len(batch.Uncounted) > 0 {
		reasons = append(reasons, risk.UncountedRemoval{Groups: batch.Uncounted})
	}
	return reasons
}
