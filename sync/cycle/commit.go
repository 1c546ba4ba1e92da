package cycle

import (
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

func (r *Runner) commit(tx *store.Tx, before memory, res *result) error {
	run := res.report
	run.Run = tx.BeginRun(run.Time)
	for name, record := range res.sources {
		if res.outcome == nil {
			// No snapshot was stored, so there is none that a cursor could continue.
			record = store.Source{Started: record.Started, Error: record.Error}
		}
		tx.SaveSource(name, record)
	}
	if run.Decision == nil {
		r.forgetSources(tx, before)
		switch {
		case res.policyPutOff:
		case res.policyError != nil:
			tx.SetPolicyError(res.policyError.Error())
		default:
			tx.SetPolicyError("")
		}
	}
	if len(res.renames) > 0 {
		tx.RenameSources(res.renames)
	}
	for _, hold := range res.holds {
		tx.SaveHold(hold)
	}
	for _, member := range res.members {
		tx.SaveServerMember(member)
	}
	if res.outcome != nil {
		state := tx.SaveState(res.outcome.Accepted, res.applied(), res.outcome.Ledger)
		r.settled.Store(nil)
		if res.isSettled() {
			r.settled.Store(&settled{state, res.policy, res.warnings})
		}
	}
	res.saveTrace(tx)
	tx.AddDecisions(run.Rejected)
	record := forHistory(run)
	tx.SaveRun(record, isEventful(record))
	tx.Prune(r.Retention)
	if r.Announce == nil {
		return nil
	}
	return r.Announce(tx, run)
}

// isSettled reports whether another run with the same input would do nothing.
func (res *result) isSettled() bool {
	o := res.outcome
	moved := o.Expired != nil || o.InForce != nil || o.Applied != nil || len(o.Holds) > 0
	// What waits, and what is left of a rejection, may pass once anything else has moved.
	mayFollow := moved && res.report.Waiting+len(o.Ledger.PartlyUndone) > 0
	return res.report.Decision == nil && res.policyError == nil && !res.policyPutOff && len(o.Closed)+len(res.members) == 0 && !mayFollow
}

func (r *Runner) forgetSources(tx *store.Tx, before memory) {
	for name := range before.sources {
		if !r.isConfigured(name) {
			tx.ForgetSource(name)
		}
	}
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
