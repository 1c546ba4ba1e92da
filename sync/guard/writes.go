package guard

import (
	"fmt"
	"slices"
	"sync"

	"permsync/internal/base/phrase"
	"permsync/internal/report"
	"permsync/internal/writes"
)

// WritesTooLarge gives the reasons for holding writes that no judged change stands
// behind. A baseline's additions are bound by max_people alone, since the first run
// is expected to fill a server's groups.
func (l Limits) WritesTooLarge(batch writes.Batch) (reasons []string) {
	withAccess := sync.OnceValue(batch.Server.WithAnyAccess)
	tooMany := func(people int, limit bound, what string) {
		if people > limit.most {
			reasons = append(reasons, fmt.Sprintf("%s would be %s groups on the server, more than %s", report.People(people), what, limit.setting))
		}
	}
	weigh := func(diff weighing) {
		diff.before, diff.withAccess = batch.Server, withAccess
		isTold := func(b breach) bool { return b.limit == generalLimit && len(reasons) > 0 }
		reasons = append(reasons, reasonsOf(slices.DeleteFunc(l.excesses(diff), isTold))...)
	}

	tooMany(batch.Removed, l.generalFor(batch.Removed, withAccess().Len()), "taken out of")
	if batch.Baseline {
		tooMany(batch.Added, l.byMaxPeople(), "added to")
	} else {
		tooMany(batch.Added, l.generalFor(batch.Added, withAccess().Len()), "put back into")
		weigh(weighing{diff: l.compare(batch.Server, batch.AfterAdditions)})
	}
	weigh(weighing{diff: l.compare(batch.Server, batch.AfterRemovals)})
	if len(batch.Uncounted) > 0 {
		reasons = append(reasons, fmt.Sprintf("no source holds %s, so the people who would be taken out cannot be counted", phrase.Few(batch.Uncounted, 3)))
	}
	return reasons
}
