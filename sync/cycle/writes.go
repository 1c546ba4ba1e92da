package cycle

import (
	"fmt"

	"permsync/internal/base/phrase"
	"permsync/internal/core/risk"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
	"permsync/sync/guard"
)

// planWrites works out the writes that bring each server into step with the accepted state.
func (r *Runner) planWrites(res *result, before memory, reads []*read) error {
	o := res.outcome
	if o == nil {
		return nil
	}
	if res.keptOut == nil {
		res.keptOut = ledger.NewKeptOut(o.Accepted, o.Ledger)
	}
	in := r.inputForWrites(res, before, reads)
	if len(in.Servers) > 0 {
		observed, err := res.keptOut.Observed()
		if err != nil {
			return err
		}
		in.Observed = observed
	}
	plan, err := writes.Plan(in)
	if err != nil {
		return err
	}
	res.records, res.members = plan.Records, plan.Records.Changed(before.members)
	run := res.report
	run.Writes = plan.Writes
	run.Alerts = append(run.Alerts, plan.Alerts...)
	run.Warnings = append(run.Warnings, plan.Warnings...)
	return res.judgeWriteHolds(before, plan.HoldReasons)
}

func (r *Runner) inputForWrites(res *result, before memory, reads []*read) writes.Input {
	o := res.outcome
	in := writes.Input{
		Accepted: o.Accepted, Observed: o.Accepted, Records: before.members, Now: res.report.Time,
		Servers: map[string]writes.Server{}, Directories: map[string]writes.Directory{},
		TooLarge: r.Limits.WeighWrites, NextHold: o.Ledger.LastHold + 1,
	}
	if before.state != nil {
		in.Before = before.state.Accepted
	}
	if decision := res.report.Decision; decision != nil {
		in.Records = in.Records.Decided(*decision)
	}
	for _, source := range r.directories() {
		record, wasRead := res.sources[source.Name]
		if !wasRead {
			record = before.sources[source.Name]
		}
		in.Directories[source.Name] = writes.Directory{ReadBegan: record.LastGood, Stale: record.Error != "", Restored: record.Restored}
	}
	for _, server := range r.servers() {
		if !server.Applies() {
			continue
		}
		in.Servers[server.Source()] = writes.Server{}
		if fresh := goodRead(reads, server.Source()); fresh != nil {
			in.Servers[server.Source()] = writes.Server{ReadBegan: fresh.started, ReadEnded: fresh.ended}
		}
	}
	return in
}

// judgeWriteHolds opens, restates and closes the holds of writes, as the guard does for its own.
func (res *result) judgeWriteHolds(before memory, reasons []risk.Reason) error {
	o := res.outcome
	var judged []guard.Hold
	for _, hold := range before.holds {
		_, decided := o.Closed[hold.ID]
		switch {
		case decided || !before.members.Has(hold.ID):
		case !res.records.Has(hold.ID):
			o.Closed[hold.ID] = report.Withdrawn
		case len(res.members) > 0 || o.Accepted != before.state.Accepted:
			judged = append(judged, guard.Hold{ID: hold.ID})
		}
	}
	if len(reasons) > 0 {
		o.Ledger.LastHold++
		hold := guard.Hold{ID: o.Ledger.LastHold, New: true, Grounds: reasons}
		if decision := res.report.Decision; decision != nil && decision.Status == report.Reopened && before.members.Has(decision.Hold) {
			hold.Replaces = []report.HoldID{decision.Hold}
		}
		judged = append(judged, hold)
	}
	for _, hold := range judged {
		effect, err := writes.EffectOfHold(o.Accepted, res.records, hold.ID)
		if err != nil {
			return err
		}
		hold.Impact = effect
		o.Holds = append(o.Holds, hold)
	}
	return nil
}

// heldWrites lists the writes that are in a hold.
func (res *result) heldWrites(id report.HoldID) (held []report.Write) {
	for _, record := range res.records.InOrder() {
		if record.Hold == id {
			held = append(held, record.DescribeDue())
		}
	}
	return held
}

// whereHeld says exactly what a hold keeps its changes out of.
func (res *result) whereHeld(hold store.Hold, judged guard.Hold) string {
	if len(hold.Writes) > 0 {
		return "None of these writes has been sent, so the server keeps the members that it has. " +
			"The answers are not held, and differ from the server's."
	}
	const elsewhere = "Wherever Azure DevOps, or anything else, follows the directory by itself, changes to the directory have taken effect."
	groups := writes.Differing(judged.Impact.Before, judged.Impact.After)
	if len(groups) == 0 {
		return "This is held in permsync's own answers only: it concerns no group whose members permsync writes. " + elsewhere
	}
	return fmt.Sprintf("This is held in permsync's answers, and in the members that it writes to %s. %s", phrase.Few(groups, 5), elsewhere)
}

// stillQueued lists, for a plan, the writes that earlier runs have queued.
func (res *result) stillQueued() (queued []report.Write) {
	for _, record := range res.records.InOrder() {
		if record.IsQueued() && record.At.Before(res.report.Time) {
			queued = append(queued, record.Describe(record.DueAction(), report.WriteQueued, record.Failure))
		}
	}
	return queued
}
