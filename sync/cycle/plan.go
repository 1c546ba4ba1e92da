package cycle

import (
	"context"
	"errors"
	"slices"
	"strings"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/enforced"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
	"permsync/sync/guard"
)

// Plan tells what Run would do.
func (r *Runner) Plan(ctx context.Context, options Options) (*report.Report, error) {
	run, err := r.dryRun(ctx, options)
	if err != nil {
		return nil, err
	}
	// The writes that earlier runs have queued would go out with this one.
	for _, record := range run.writes.Records.InOrder() {
		if record.IsQueued() && record.At.Before(run.time) {
			run.report.Writes = append(run.report.Writes, record.Describe(record.DueAction(), report.WriteQueued, record.Failure))
		}
	}
	return asPlan(run.report), nil
}

// Preview gives the world that the sources and the policy file make as they
// are now, whatever the guard would hold, with the warnings. It stores nothing.
func (r *Runner) Preview(ctx context.Context, options Options) (*model.World, *report.Report, error) {
	run, err := r.dryRun(ctx, options)
	if err != nil {
		return nil, nil, err
	}
	if run.outcome == nil || run.policy.err != nil {
		return nil, nil, errors.New(strings.Join(run.report.Errors, "\n"))
	}
	w, err := run.states.Observed()
	return w, run.report, err
}

func (r *Runner) dryRun(ctx context.Context, options Options) (*run, error) {
	options.Trigger = "plan"
	in, err := r.read(ctx, options)
	if err != nil {
		return nil, err
	}
	before, err := peek(ctx, r.Store, recall)
	if err != nil {
		return nil, err
	}
	run, err := r.decide(in, before)
	if err != nil || r.Store == nil {
		return run, err
	}
	return run, r.Store.Read(ctx, func(tx *store.Tx) error {
		_, err := trace(tx, r.Limits, r.Sources, run)
		return err
	})
}

// WhatIf tells what proposed changes would do to a world that its servers are in step with, and whether they would be held.
func (r *Runner) WhatIf(w *model.World, changes []state.Change) (*report.Report, error) {
	return r.Suppose(ledger.Whole(w), changes, nil)
}

// Suppose is WhatIf for a view. It takes the changes to the accepted state, and those that the enforced state would get by itself.
func (r *Runner) Suppose(v ledger.View, changes, onServers []state.Change) (*report.Report, error) {
	outcome, err := r.Limits.JudgeChanges(v.Own, changes, guard.Ledger{})
	if err != nil {
		return nil, err
	}
	before, err := v.Enforced()
	if err != nil {
		return nil, err
	}
	var after *enforced.State
	var needed writes.Records
	if before != nil {
		if after, err = before.After(onServers, nil); err != nil {
			return nil, err
		}
		needed = writes.Needed(v.Own, outcome.Accepted, after, outcome.Applied.Motives())
	}
	now := r.Now().UTC()
	seen := observation{time: now, trigger: "what-if"}
	seen.before = memory{states: ledger.NewKeptOut(v.Own, guard.Ledger{}).Supposing(before, nil), evaluated: now}
	judged := judgement{outcome: outcome, states: ledger.NewKeptOut(outcome.Accepted, outcome.Ledger).Supposing(after, needed)}
	described, err := describe(r.Limits, nil, seen, judged)
	if err != nil {
		return nil, err
	}
	return asPlan(described.report), nil
}

// asPlan rewords a report as something that has not happened.
func asPlan(r *report.Report) *report.Report {
	if r.Status == report.Applied || r.Status == report.Held {
		r.Status = report.Planned
	}
	r.Hold = 0
	for i, hold := range r.Holds {
		if r.Opens(hold.ID) {
			r.Holds[i].ID, r.Holds[i].Match = 0, ""
		} else {
			r.Hold = hold.ID
		}
	}
	for i, cause := range r.Causes {
		// What a server has done is so whether or not a run stores it.
		isSo := cause.State == report.CauseOver || cause.State == report.CauseInForce && !r.IsWhatIf()
		if cause.State != report.CauseHeld && !isSo {
			r.Causes[i].State, r.Causes[i].Written = report.CausePlanned, cause.State == report.CauseAwaitsWrite
		} else if r.Opens(cause.Hold) {
			r.Causes[i].Hold = 0
		}
	}
	r.Writes = slices.DeleteFunc(r.Writes, func(w report.Write) bool { return w.State == report.WriteConfirmed })
	for i := range r.Writes {
		if r.Writes[i].State == report.WriteQueued {
			r.Writes[i].State = report.WritePlanned
		}
		if r.Opens(r.Writes[i].Hold) {
			r.Writes[i].Hold = 0
		}
	}
	r.Alerts = slices.DeleteFunc(r.Alerts, func(a report.Alert) bool { return a.Kind == report.AlertHold })
	return r
}
