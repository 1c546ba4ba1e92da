package store

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"permsync/internal/words/report"
)

// maxGap is the most that one pause between runs adds to the age of records,
// so that a clock that jumps years ahead deletes no history.
const maxGap = 7 * 24 * time.Hour

// Run is a line of the history.
type Run struct {
	Run     report.RunID  `json:"run"`
	Time    time.Time     `json:"time"`
	Trigger string        `json:"trigger"`
	Status  report.Status `json:"status"`
	// These count what took effect, without what was held.
	PeopleGained int           `json:"people_gained"`
	PeopleLost   int           `json:"people_lost"`
	Hold         report.HoldID `json:"hold,omitempty"`
	Verdict      string        `json:"verdict"`
}

// EvaluatedAt is when a run last looked at who has expired.
func (tx *Tx) EvaluatedAt() time.Time { return fromMillis(tx.head.evaluatedAt) }

// HistoryFrom is the earliest time that can be asked about.
func (tx *Tx) HistoryFrom() time.Time { return fromMillis(tx.head.historyFrom) }

// BeginRun gives the next run its number.
func (tx *Tx) BeginRun(now time.Time) report.RunID {
	h := &tx.head
	if h.evaluatedAt != 0 {
		h.age += min(max(now.UnixMilli()-h.evaluatedAt, 0), maxGap.Milliseconds())
	}
	h.lastRun++
	h.evaluatedAt = now.UnixMilli()
	tx.exec(`UPDATE head SET last_run = $1, evaluated_at = $2, age = $3`, h.lastRun, h.evaluatedAt, h.age)
	return report.RunID(h.lastRun)
}

// LastRun gives the number of the newest run.
func (tx *Tx) LastRun() report.RunID { return report.RunID(tx.head.lastRun) }

// BeginRunOfWrites gives a number to a run that only tells what some writes have done. It has not looked at who has expired.
func (tx *Tx) BeginRunOfWrites() report.RunID {
	tx.head.lastRun++
	tx.exec(`UPDATE head SET last_run = $1`, tx.head.lastRun)
	return tx.LastRun()
}

// MayAmendLastRun is false once a digest has covered the newest run. No digest tells of the baseline.
func (tx *Tx) MayAmendLastRun() bool {
	isBaseline := tx.row(`SELECT run FROM journal WHERE run = $1 AND previous = 0`, []any{tx.head.lastRun}, new(int64))
	return isBaseline || tx.head.lastRun > tx.head.digestedRun
}

// AmendLastRun puts what its writes have done into the newest run's report.
func (tx *Tx) AmendLastRun(causes []report.Cause) {
	r := tx.report(`SELECT report FROM runs WHERE id = $1`, tx.head.lastRun)
	if r == nil {
		tx.fail(errBadBlob)
		return
	}
	r.ReplaceAwaited(causes)
	tx.exec(`DELETE FROM runs WHERE id = $1`, r.Run)
	tx.SaveRun(r, true)
}

// SaveRun records a report. An eventful run is one that people will want to see.
func (tx *Tx) SaveRun(r *report.Report, eventful bool) {
	blob, err := encodeReport(r)
	tx.fail(err)
	gained, lost := r.PeopleChanged()
	tx.exec(`INSERT INTO runs VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)`,
		r.Run, r.Time.UnixMilli(), tx.head.age, safeText(r.Trigger), string(r.Status), gained, lost, r.Hold,
		asInteger(eventful), safeText(r.Verdict()), blob)
}

// RunFilter picks runs.
type RunFilter struct {
	// After and Before bound the run's number; zero is no bound.
	After, Before report.RunID
	// UpTo, if set, leaves out the runs after that time.
	UpTo     time.Time
	Eventful bool
	Limit    int
}

// Runs lists runs, the newest first.
func (tx *Tx) Runs(f RunFilter) []Run {
	query := `SELECT id, at, started_by, status, gained, lost, hold, verdict FROM runs WHERE id > $1 AND id < $2`
	if f.Eventful {
		query += ` AND eventful = 1`
	}
	if !f.UpTo.IsZero() {
		query += ` AND at <= ` + strconv.FormatInt(f.UpTo.UnixMilli(), 10)
	}
	before := int64(f.Before)
	limit := int64(f.Limit)
	if before == 0 {
		before = math.MaxInt64
	}
	if limit == 0 {
		limit = math.MaxInt64
	}
	runs := []Run{}
	var run Run
	var at int64
	tx.rows(query+` ORDER BY id DESC LIMIT $3`, []any{f.After, before, limit}, func() error {
		run.Time = fromMillis(at)
		runs = append(runs, run)
		return nil
	}, &run.Run, &at, &run.Trigger, &run.Status, &run.PeopleGained, &run.PeopleLost, &run.Hold, &run.Verdict)
	return runs
}

func (tx *Tx) report(query string, id int64) *report.Report {
	var blob []byte
	found := tx.row(query, []any{id}, &blob)
	if !found {
		return nil
	}
	r, err := decodeReport(blob)
	tx.fail(err)
	return r
}

// Report gives a run's report, with its holds as they stand now.
func (tx *Tx) Report(id report.RunID) (*report.Report, error) {
	r := tx.report(`SELECT report FROM runs WHERE id = $1`, int64(id))
	if r == nil {
		return nil, notFound(fmt.Sprintf("there is no run %d; `permsync history` lists those that are kept", id))
	}
	for i, then := range r.Holds {
		if now, err := tx.HoldOutline(then.ID); err == nil {
			now.Reasons = then.Reasons
			now.PeopleGained = then.PeopleGained
			now.PeopleLost = then.PeopleLost
			r.Holds[i] = now.Hold
		}
	}
	tx.Credit(r.Causes, r.Time)
	tx.followRenames(r.Causes, r.Time)
	return r, nil
}

// Prune deletes the records that are older than keep. The journal is kept from
// the last entry before that, and in any case from the checkpoint.
func (tx *Tx) Prune(keep time.Duration) {
	limit := tx.head.age - keep.Milliseconds()
	if keep <= 0 || limit <= 0 {
		return
	}
	deleted := tx.exec(`DELETE FROM runs WHERE age < $1`, limit)
	if deleted == 0 {
		return
	}
	tx.pruneHolds(limit)
	tx.exec(`DELETE FROM sightings WHERE age < $1`, limit)
	var run, at int64
	found := tx.row(`SELECT run, at FROM journal WHERE age < $1 ORDER BY run DESC LIMIT 1`, []any{limit}, &run, &at)
	if found {
		tx.exec(`DELETE FROM journal WHERE run < $1 AND run < (SELECT run FROM checkpoint WHERE part = 0)`, run)
		tx.exec(`DELETE FROM earlier WHERE until <= $1`, at)
		tx.exec(`UPDATE head SET history_from = $1`, at)
	}
}
