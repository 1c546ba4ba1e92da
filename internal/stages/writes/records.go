package writes

import (
	"cmp"
	"maps"
	"slices"

	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// Records are records by key.
type Records map[Key]Record

// InOrder lists the records by group and member.
func (r Records) InOrder() []Record {
	return slices.SortedFunc(maps.Values(r), func(a, b Record) int {
		return cmp.Or(cmp.Compare(a.Group, b.Group), cmp.Compare(a.Who, b.Who))
	})
}

// Renamed gives the records under the new names of the sources that they refer to.
func (r Records) Renamed(renames state.Renames) Records {
	renamed := Records{}
	for _, record := range r {
		record.Who = renames.Subject(record.Who)
		renamed[record.Key] = record
	}
	return renamed
}

// Has reports whether any write is in a hold, open or rejected.
func (r Records) Has(hold report.HoldID) bool {
	for _, record := range r {
		if record.Hold == hold {
			return true
		}
	}
	return false
}

// OpenHolds lists the holds in which writes wait for a decision, the oldest first.
func (r Records) OpenHolds() (holds []report.HoldID) {
	for _, record := range r {
		if record.Hold != 0 && !record.Rejected && !slices.Contains(holds, record.Hold) {
			holds = append(holds, record.Hold)
		}
	}
	slices.Sort(holds)
	return holds
}

// In lists the records whose writes are in a hold, open or rejected.
func (r Records) In(hold report.HoldID) []Record {
	return slices.DeleteFunc(r.InOrder(), func(record Record) bool { return record.Hold != hold })
}

// Where gives the records that fit.
func (r Records) Where(fits func(Record) bool) Records {
	chosen := Records{}
	for key, record := range r {
		if fits(record) {
			chosen[key] = record
		}
	}
	return chosen
}

// decided gives the records after a decision on a hold of writes.
func (r Records) decided(decision report.Decision, run report.RunID) Records {
	decided := maps.Clone(r)
	for key, record := range r {
		if record.Hold != decision.Hold {
			continue
		}
		switch decision.Status {
		case report.Approved:
			record.Hold, record.Unjudged = 0, false
			record.Run, record.Motive.Approved = run, decision.Hold
		case report.Reopened:
			record.Hold, record.Rejected, record.Run = 0, false, run
		default:
			record.Rejected = true
		}
		decided[key] = record
	}
	return decided
}

// WithRejections adds, to the rejections of changes, those that still keep writes out.
func (r Records) WithRejections(rejections []report.Rejection) []report.Rejection {
	counts := map[report.HoldID]int{}
	for _, record := range r {
		if record.Rejected {
			counts[record.Hold]++
		}
	}
	for hold, count := range counts {
		rejections = append(rejections, report.Rejection{Hold: hold, Writes: count})
	}
	slices.SortFunc(rejections, func(a, b report.Rejection) int { return cmp.Compare(a.Hold, b.Hold) })
	return rejections
}
