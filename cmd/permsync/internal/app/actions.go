package app

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
)

// Resync says what a run is to read.
type Resync struct {
	// Sources, unless it is nil, names the only ones.
	Sources []string
	Full    bool
	// Trigger is what the history says has started the run.
	Trigger string
}

// Resync reads the directories now, and stores the run.
func (a *App) Resync(ctx context.Context, r Request, resync Resync) (*report.Report, error) {
	if err := r.checkPresent(signin.Approver); err != nil {
		return nil, err
	}
	if resync.Sources != nil && len(resync.Sources) == 0 {
		const problem = "no source is named, so nothing would be read. Name one of %s, or give no list in order to read all"
		return nil, Refuse(BadRequest, fmt.Sprintf(problem, strings.Join(a.Config.SourceNames(), ", ")))
	}
	return a.Run(ctx, cycle.Options{Only: resync.Sources, Full: resync.Full, Trigger: resync.Trigger, Progress: a.Progress})
}

// Run is Resync for the service's own runs, which nobody has asked for.
func (a *App) Run(ctx context.Context, options cycle.Options) (*report.Report, error) {
	return a.commit(func(runner *cycle.Runner) (*report.Report, error) { return runner.Run(ctx, options) })
}

func (a *App) commit(change func(*cycle.Runner) (*report.Report, error)) (*report.Report, error) {
	runner, err := a.Runner()
	if err != nil {
		return nil, err
	}
	began := time.Now()
	result, err := change(runner)
	if err == nil && a.Finished != nil {
		a.Finished(result, time.Since(began))
	}
	return result, err
}

// LongestReason is the most characters that the reason for a decision can have.
const LongestReason = 2000

// Decision is what someone makes of a hold.
type Decision struct {
	Hold report.HoldID
	// Verdict is approved, rejected or reopened.
	Verdict report.HoldStatus
	Reason  string
	// Codes are the match codes that came with the decision. Each must be the hold's, so that a message decides no other hold.
	Codes []string
}

// Decide records a decision, and carries it out. The first of two approvals gives the hold's report, which has no run.
func (a *App) Decide(ctx context.Context, r Request, d Decision) (*report.Report, error) {
	if err := r.checkPresent(signin.Approver); err != nil {
		return nil, err
	}
	reason := strings.TrimSpace(strings.ReplaceAll(d.Reason, "\r\n", "\n"))
	codes := slices.Compact(slices.Clone(d.Codes))
	switch {
	case d.Verdict != report.Approved && d.Verdict != report.Rejected && d.Verdict != report.Reopened:
		return nil, Refuse(BadRequest, "a hold can be approved, rejected or reopened; choose one of these")
	case reason == "" && a.Config.NeedsReason():
		return nil, Refuse(BadRequest, "give a reason, since guard.approval.reason requires one")
	case utf8.RuneCountInString(reason) > LongestReason:
		return nil, Refuse(BadRequest, fmt.Sprintf("the reason can be at most %d characters long", LongestReason))
	case len(codes) > 1 || len(codes) == 1 && strings.TrimSpace(codes[0]) == "":
		return nil, Refuse(BadRequest, "match is empty, or given twice; give the one code from the hold's message, or leave it out")
	}
	decision := report.Decision{Hold: d.Hold, Status: d.Verdict, Actor: r.By.Actor, Reason: reason, Match: cmp.Or(codes...)}
	return a.commit(func(runner *cycle.Runner) (*report.Report, error) { return runner.Decide(ctx, decision) })
}

// Deliver sends the writes and the messages that are due after a run, for a process that has no workers to do that.
// The writes' results go into the report. What is unsent stays in the outbox.
func (a *App) Deliver(ctx context.Context, run *report.Report) error {
	runner, err := a.Runner()
	if err != nil {
		return err
	}
	runner.PushInto(ctx, run)
	notifier, err := a.Notifier()
	if err != nil {
		return err
	}
	return notifier.Flush(ctx, a.store)
}
