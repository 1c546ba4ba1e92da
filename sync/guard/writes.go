package guard

import (
	"slices"
	"sync"

	"permsync/internal/core/model"
	"permsync/internal/core/risk"
	"permsync/internal/stages/writes"
)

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
