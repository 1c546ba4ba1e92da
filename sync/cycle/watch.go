package cycle

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
)

// WatchTrigger is that of a run which a source's notification has started.
const WatchTrigger = "watch"

// ErrPremature means that a watch has seen a slice of a mass change, which is left for a later run.
var ErrPremature = errors.New("the rest of a mass change is left for a later run")

// betweenHolds is how long the further slices of a mass change are gathered.
const betweenHolds = time.Minute

func (r *Runner) isWatching() bool {
	return slices.ContainsFunc(r.Sources, func(s Source) bool { return s.Watch != nil })
}

// stillCounting gives what has passed within one interval of the source's schedule.
func (s Source) stillCounting(passed []ledger.Passed, now time.Time) []ledger.Passed {
	next := s.Schedule.Next(now)
	interval := s.Schedule.Next(next).Sub(next)
	return slices.DeleteFunc(slices.Clone(passed), func(p ledger.Passed) bool { return now.Sub(p.At).Abs() >= interval })
}

// recent adds that up for the watched sources among some reads. It is nil if there are none.
func recent(before memory, reads []*read, now time.Time) (sum *ledger.Passed) {
	for _, rd := range reads {
		if rd.source.Watch == nil {
			continue
		}
		sum = cmp.Or(sum, &ledger.Passed{})
		for _, passed := range rd.source.stillCounting(before.sources[rd.source.Name].Passed, now) {
			if now.Sub(passed.At) >= betweenHolds {
				passed.HeldGains, passed.HeldLosses = false, false
			}
			*sum = sum.With(passed)
		}
	}
	return sum
}

// withPassed adds what this run has let through to a source's record.
func (res *result) withPassed(record store.Source, source Source) store.Source {
	if source.Watch == nil {
		record.Passed = nil
		return record
	}
	record.Passed = source.stillCounting(record.Passed, res.report.Time)
	if res.outcome == nil || res.outcome.Passed == nil {
		return record
	}
	if passed := *res.outcome.Passed; passed.Held() || len(passed.Gained.General)+len(passed.Lost.General)+len(passed.Dated) > 0 {
		record.Passed = append(record.Passed, passed)
	}
	return record
}
