package cycle

import (
	"context"
	"slices"

	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

// commit finds the authors of a run's changes, and stores the run with its messages.
func (r *Runner) commit(ctx context.Context, tx *store.Tx, run *run) error {
	// Deciding does not look at the context, and a run that was stopped meanwhile stores nothing.
	if err := ctx.Err(); err != nil {
		return err
	}
	traced, err := trace(tx, r.Limits, r.Sources, run)
	if err != nil {
		return err
	}
	run.report.Run = tx.BeginRun(run.time)
	if run.decision == nil {
		run.saveInputs(tx, r.Sources)
		sources(r.Sources).dropDisputes(tx, run.before, run.time)
	}
	for _, hold := range slices.Concat(run.holds.closed, run.holds.restated, run.holds.opened) {
		tx.SaveHold(hold)
	}
	for _, member := range run.writes.Changed {
		tx.SaveServerMember(member, run.time)
	}
	if run.before.isUncorrected {
		tx.MarkCorrected()
	}
	if run.outcome != nil {
		saved := tx.SaveState(run.outcome.Accepted, appliedIn(run.outcome), run.outcome.Ledger)
		r.settled.Store(run.settledAt(saved))
	}
	traced.save(tx, run.reads)
	tx.AddDecisions(run.report.Rejected)
	record := forHistory(run.report)
	tx.SaveRun(record, isEventful(record))
	tx.Prune(r.Retention)
	if r.Announce == nil {
		return nil
	}
	return r.Announce(tx, run.report)
}

func (run *run) saveInputs(tx *store.Tx, all sources) {
	for _, rd := range run.reads {
		record := run.withPassed(run.records[rd.source.Name], rd.source)
		if run.outcome == nil {
			// No snapshot was stored, so there is none that a cursor could continue.
			record = store.Source{Started: record.Started, Error: record.Error}
		}
		tx.SaveSource(rd.source.Name, record)
	}
	for name := range run.before.sources {
		if !all.has(name) {
			tx.ForgetSource(name)
		}
	}
	switch {
	case run.policy.isPutOff:
	case run.policy.err != nil:
		tx.SetPolicyError(run.policy.err.Error())
	default:
		tx.SetPolicyError("")
	}
	if len(run.renames) > 0 {
		tx.RenameSources(run.renames)
	}
}

// settledAt gives nil unless another run with the same inputs would do nothing.
func (run *run) settledAt(saved *store.Revision) *settled {
	o := run.outcome
	// What waits, and what is left of a rejection, may pass once anything else has moved.
	mayFollow := len(impactsOf(o)) > 0 && run.report.Waiting+len(o.Ledger.PartlyUndone) > 0
	if run.decision != nil || run.policy.err != nil || run.policy.isPutOff || len(o.Closed)+len(run.writes.Changed) > 0 || mayFollow {
		return nil
	}
	return &settled{saved, run.policy.Policy, run.warnings}
}

func isEventful(r *report.Report) bool {
	items := len(r.Causes) + len(r.Alerts) + len(r.Closed) + len(r.Writes) + len(r.Renamed) + r.WithoutEffect
	return r.Baseline || r.Decision != nil || items > 0 || r.Status == report.Applied
}

// forHistory leaves out what every run would only repeat: the causes of older
// holds, and in a quiet run the warnings and the rejections.
func forHistory(r *report.Report) *report.Report {
	record := r.WithoutOlderHolds()
	if !isEventful(record) {
		record.Warnings, record.Rejected = nil, nil
	}
	return record
}
