package cycle

import (
	"context"
	"errors"
	"strings"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
	"permsync/sync/guard"
)

// Preview gives the world that the sources and the policy file make as they
// are now, whatever the guard would hold, with the warnings. It stores nothing.
func (r *Runner) Preview(ctx context.Context, options Options) (*model.World, *report.Report, error) {
	res, err := r.dryRun(ctx, options)
	if err != nil {
		return nil, nil, err
	}
	if res.outcome == nil || res.policyError != nil {
		return nil, nil, errors.New(strings.Join(res.report.Errors, "\n"))
	}
	w, err := res.outcome.Accepted.ApplyEach(res.outcome.Ledger.All())
	return w, res.report, err
}

// WhatIf tells what proposed changes would do to a world, and whether they would be held.
func (r *Runner) WhatIf(w *model.World, changes []state.Change) (*report.Report, error) {
	outcome, err := r.Limits.JudgeChanges(w, changes, guard.Ledger{})
	if err != nil {
		return nil, err
	}
	res := &result{report: &report.Report{Time: r.Now().UTC(), Trigger: "what-if"}, outcome: outcome}
	if err := res.describe(memory{}); err != nil {
		return nil, err
	}
	return asPlan(res), nil
}
