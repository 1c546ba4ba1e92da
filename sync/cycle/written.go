package cycle

import (
	"cmp"
	"slices"
	"time"

	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/stages/writes"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// tellOfWrites puts what the writes have done into the history. They belong to the last run if that has queued some of them, or is
// the one that the caller has just made. Otherwise they get a run of their own. It gives the causes for the caller's report, or nil.
func (p pusher) tellOfWrites(tx *store.Tx, after report.RunID) ([]report.Cause, error) {
	states := tx.States()
	if states == nil {
		return nil, nil
	}
	untold := states.Records.Where(func(r writes.Record) bool { return r.Written.Untold })
	if len(untold) == 0 {
		return nil, nil
	}
	now, last := p.now().UTC().Truncate(time.Millisecond), tx.LastRun()
	isOfTheLast := after == last
	for _, record := range untold {
		isOfTheLast = isOfTheLast || record.Written.Run == last
		record.Written.Untold, record.Written.Motive = false, report.Motive{}
		tx.SaveServerMember(record, now)
	}
	causes, err := p.causesOfWrites(tx, states, untold)
	if err != nil {
		return nil, err
	}
	if isOfTheLast && tx.MayAmendLastRun() {
		awaited, err := p.stillAwaited(states, last)
		if err != nil {
			return nil, err
		}
		tx.AmendLastRun(slices.Concat(causes, awaited))
	} else if len(causes) > 0 {
		own := &report.Report{Run: tx.BeginRunOfWrites(), Time: now, Trigger: report.WriteTrigger, Status: report.Applied}
		own.ReplaceAwaited(causes)
		tx.SaveRun(own, true)
	}
	awaited, err := p.stillAwaited(states, after)
	causes = append(append([]report.Cause{}, causes...), awaited...)
	tx.Credit(causes, now)
	return causes, err
}

func (p pusher) causesOfWrites(tx *store.Tx, states *ledger.States, untold writes.Records) ([]report.Cause, error) {
	servers, err := states.Enforced()
	if servers == nil || err != nil {
		return nil, err
	}
	step, err := untold.StepOfUntold(servers)
	if err != nil {
		return nil, err
	}
	causes := p.causesOf(step, report.CauseApplied)
	for i, cause := range causes {
		causes[i].Written = true
		if cause.Approval != nil {
			hold, _ := tx.HoldOutline(cause.Approval.Hold) // One that has been pruned leaves no approval.
			causes[i].Approval = cmp.Or(hold.Reopening, hold.Decision)
		}
	}
	return causes, nil
}

func (p pusher) stillAwaited(states *ledger.States, run report.RunID) ([]report.Cause, error) {
	if run == 0 {
		return nil, nil
	}
	step, err := awaitedOf(states, run)
	if err != nil {
		return nil, err
	}
	return p.causesOf(step, report.CauseAwaitsWrite), nil
}

func (p pusher) causesOf(step explain.Step, state report.CauseState) []report.Cause {
	im := step.Impact()
	im.Traced = len(im.Changes) <= p.mostTraced()
	return im.CausesOfEffects(state)
}

// alert tells, in one message, of the writes that have failed or are behind, and of what revert has first removed.
func (p pusher) alert(tx *store.Tx) (alerts []report.Alert, err error) {
	stored, now := tx.State(), p.now().UTC()
	if stored == nil {
		return nil, nil
	}
	unsettled := tx.UnsettledWrites()
	troubled, swept := unsettled.Where(writes.Record.IsTrouble), unsettled.Where(func(r writes.Record) bool { return r.Written.Swept })
	told := &report.Report{Status: report.Applied, Time: now, Trigger: report.WriteTrigger, Causes: []report.Cause{}}
	if len(troubled) > 0 {
		told.Status, told.Alerts = report.Failed, writes.TroubleAlerts(stored.Accepted, troubled)
	}
	if len(swept) > 0 {
		told.Alerts = append(told.Alerts, writes.SweepAlert(swept))
	}
	for _, record := range unsettled {
		if record.IsTrouble() || record.Written.Swept {
			record.Told, record.Written.Swept = record.Told || record.IsTrouble(), false
			tx.SaveServerMember(record, now)
		}
	}
	if p.announce == nil {
		return told.Alerts, nil
	}
	// Even without an alert, a digest may have waited for these writes.
	return told.Alerts, p.announce(tx, told)
}
