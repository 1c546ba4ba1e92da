package cycle

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"permsync/internal/core/risk"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
)

// WatchTrigger is the trigger of a run which a source's notification has started.
const WatchTrigger = "watch"

// ErrPremature means that a watch has seen a slice of a mass change, which is left for a later run.
var ErrPremature = errors.New("the rest of a mass change is left for a later run")

// betweenHolds is how long the further slices of a mass change are gathered.
const betweenHolds = time.Minute

func (all sources) isWatching() bool {
	return slices.ContainsFunc(all, func(s Source) bool { return s.Watch != nil })
}

// stillCounting gives what has passed within one interval of the source's schedule.
func (s Source) stillCounting(passed []ledger.Passed, now time.Time) []ledger.Passed {
	next := s.Schedule.Next(now)
	interval := s.Schedule.Next(next).Sub(next)
	return slices.DeleteFunc(slices.Clone(passed), func(p ledger.Passed) bool { return now.Sub(p.At).Abs() >= interval })
}

// recent adds that up for the watched sources that have been read. It is nil if there are none.
func (seen observation) recent() (sum *ledger.Passed) {
	for _, rd := range seen.reads {
		if rd.source.Watch == nil {
			continue
		}
		sum = cmp.Or(sum, &ledger.Passed{})
		for _, passed := range rd.source.stillCounting(seen.before.sources[rd.source.Name].Passed, seen.time) {
			if seen.time.Sub(passed.At) >= betweenHolds {
				passed.HeldGains, passed.HeldLosses = false, false
			}
			*sum = sum.With(passed)
		}
	}
	return sum
}

// passed gives what the run has let through, with the holds that it has opened for a number of people.
// It has none of those if it has opened one for a danger, which must be told at once.
func (run *run) passed() (passed ledger.Passed, isUrgent bool) {
	if run.outcome == nil || run.outcome.Passed == nil {
		return passed, false
	}
	passed = *run.outcome.Passed
	for _, hold := range run.outcome.Holds {
		if !hold.New || len(run.writes.Records.In(hold.ID)) > 0 {
			continue
		}
		for _, reason := range hold.Grounds {
			excess, isANumber := reason.(risk.TooMany)
			if !isANumber {
				return *run.outcome.Passed, true
			}
			passed.HeldGains = passed.HeldGains || !excess.Losing
			passed.HeldLosses = passed.HeldLosses || excess.Losing
		}
	}
	return passed, false
}

// isSliceOfAMass tells a run that is better judged with the rest of a mass change, at the end of the interval.
// Nothing holds one ended account, so a mass must not be seen one at a time. Nor is each slice worth a hold of its own.
func (run *run) isSliceOfAMass() bool {
	passed, isUrgent := run.passed()
	if isUrgent || !passed.IsOfAMass && !passed.Held() {
		return false
	}
	recent := run.recent()
	isFirstOfItsKind := passed.HeldGains && !recent.HeldGains || passed.HeldLosses && !recent.HeldLosses
	others := passed.People()
	if passed.IsOfAMass {
		others -= len(passed.Ended)
	}
	return others == 0 && !isFirstOfItsKind
}

// withPassed adds what this run has let through to a source's record.
func (run *run) withPassed(record store.Source, source Source) store.Source {
	if source.Watch == nil {
		record.Passed = nil
		return record
	}
	record.Passed = source.stillCounting(record.Passed, run.time)
	if passed, _ := run.passed(); passed.Held() || passed.People() > 0 {
		record.Passed = append(record.Passed, passed)
	}
	return record
}
