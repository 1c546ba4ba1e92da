package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"

	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/core/model"
	"permsync/internal/core/whatif"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
)

// Step is one edit that someone has in mind.
type Step = whatif.Step

// Action is what a step does.
type Action = whatif.Action

// The actions.
const (
	Add    = whatif.AddMember
	Remove = whatif.RemoveMember
	Allow  = whatif.Allow
	Deny   = whatif.Deny
	Unset  = whatif.Unset
)

const mostSteps = 1000

// Plan tells what a run would do.
func (a *App) Plan(ctx context.Context, r Request) (*report.Report, error) {
	runner, err := a.Runner()
	if err := cmp.Or(r.checkPresent(signin.Approver), err); err != nil {
		return nil, err
	}
	return runner.Plan(ctx, cycle.Options{Progress: a.Progress})
}

// WhatIf tells what some steps alone would do, and whether they would be held.
func (a *App) WhatIf(ctx context.Context, r Request, steps []Step) (*report.Report, error) {
	runner, err := a.Runner()
	if err := cmp.Or(r.checkPresent(signin.Reader), checkSteps(steps), err); err != nil {
		return nil, err
	}
	v, problems, err := a.viewOrPreview(ctx, r)
	if err != nil {
		return nil, err
	}
	proposal, err := answer.Propose(v, steps)
	if err != nil {
		return nil, err
	}
	var keptOut string
	var beside errgroup.Group
	beside.Go(func() (err error) {
		keptOut, err = proposal.KeptOut()
		return err
	})
	told, err := runner.Suppose(v, proposal.Changes, proposal.OnServers)
	if err := cmp.Or(err, beside.Wait()); err != nil {
		return nil, err
	}
	told.Caveat, told.KeptOut, told.Warnings = proposal.Caveat, keptOut, problems
	return told, nil
}

func checkSteps(steps []Step) error {
	if len(steps) == 0 || len(steps) > mostSteps {
		return Refuse(BadRequest, fmt.Sprintf("a what-if takes from 1 to %d steps", mostSteps))
	}
	for _, step := range steps {
		if err := step.Check(); err != nil {
			return asBadRequest(err)
		}
	}
	return nil
}

// viewOrPreview reads the directories where a policy is proposed, or a command finds no state.
// It also says why the view may differ from what the directories hold.
func (a *App) viewOrPreview(ctx context.Context, r Request) (v ledger.View, problems []string, err error) {
	if a.Policy == "" {
		v, err = a.view(ctx, r)
		if a.need != AnyState || r.At != "" || !errors.Is(err, store.ErrNoState) {
			return v, answer.WarningsOf(v).Warnings, err
		}
	}
	w, run, err := a.preview(ctx, r)
	if err != nil {
		return v, nil, err
	}
	// A policy that is proposed is judged as if it had been written to the servers.
	if a.Policy != "" {
		return ledger.Whole(w), run.Errors, nil
	}
	v, err = ledger.Of(w)
	return v, run.Errors, err
}

// preview gives the world that the sources and the policy make now. It reads the directories, as a run does.
func (a *App) preview(ctx context.Context, r Request) (*model.World, *report.Report, error) {
	runner, err := a.Runner()
	if err := cmp.Or(r.checkPresent(signin.Approver), err); err != nil {
		return nil, nil, err
	}
	return runner.Preview(ctx, cycle.Options{Progress: a.Progress})
}
