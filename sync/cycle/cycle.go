// Package cycle is one run: read the sources, apply the policy, let the guard
// decide, and store the result with its report. A plan takes the same path and
// leaves out the last step.
package cycle

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"permsync/directory"
	"permsync/internal/core/state"
	"permsync/internal/library/trail"
	"permsync/internal/stages/devops"
	"permsync/internal/stages/store"
	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
	"permsync/sync/guard"
	"permsync/sync/schedule"
)

// Source is a configured source.
type Source struct {
	Name string
	directory.Source
	// Import, if set, is read in the place of Source.
	Import *devops.Server
	// Fingerprint changes with the settings, and so forces a full read.
	Fingerprint string
	Schedule    schedule.Schedule
	TimeLimit   time.Duration
	// FullEvery is the longest time between full reads.
	FullEvery time.Duration
	// Logs say who has made its changes.
	Logs []trail.Log
	// Exported, if set, gives the time at which a source's files were written.
	Exported func() time.Time
	// ControlsEvery is the longest time between reads of who can change its groups. Zero is never.
	ControlsEvery time.Duration
	// Watch, if set, calls changed whenever the source may have, until it fails.
	Watch func(ctx context.Context, changed func()) error
}

// Runner runs cycles against one store. It is safe for concurrent use.
type Runner struct {
	// Store may be nil for plans, which then start from nothing.
	Store   *store.Store
	Sources []Source
	// PolicyFile may be empty where an import supplies the rules.
	PolicyFile string
	// ConsoleGroups are the names of the console's readers and approvers, which are bound like the policy's.
	ConsoleGroups []string
	// SignIn is the directory through which people reach Azure DevOps, unless the policy or the imports are to say.
	SignIn    state.SignIn
	Limits    guard.Limits
	Approval  Approval
	Retention time.Duration
	// Announce, if set, queues the messages for a report in its own transaction.
	Announce func(*store.Tx, *report.Report) error
	Log      *zap.Logger
	Now      func() time.Time

	policy         atomic.Pointer[parsedPolicy]
	policyLookedAt atomic.Pointer[time.Time]
	settled        atomic.Pointer[settled]
	// turns holds a channel for each source, since a source reads once at a time.
	turns sync.Map
	early gathering
	// following holds the batch that is under way for each log.
	following sync.Map
}

// Options shape one run.
type Options struct {
	// Only names the sources to read. Nil means all; empty means none.
	Only    []string
	Full    bool
	Trigger string
	// Gather lets runs that each read one source take the baseline together.
	// Until they can, Run gives ErrGathering.
	Gather bool
	// Progress is told of each source's reading, and of its end with a negative count.
	Progress func(source string, objects int)
}

// Run reads, decides and stores. A source or policy that fails is in the
// report; an error means that nothing was stored.
func (r *Runner) Run(ctx context.Context, options Options) (*report.Report, error) {
	reads, err := r.readAll(ctx, options)
	if err != nil {
		return nil, err
	}
	complete := true
	if options.Gather {
		reads, complete, err = r.gather(ctx, reads)
		if err != nil {
			return nil, err
		}
	}
	reads, err = r.withControls(ctx, reads, options)
	if err != nil {
		return nil, err
	}

	var result *result
	err = r.Store.Write(ctx, func(tx *store.Tx) error {
		before := recall(tx)
		result, err = r.decide(before, reads, options)
		if err != nil {
			return err
		}
		// Deciding does not look at the context, and a run that was stopped meanwhile stores nothing.
		if err := ctx.Err(); err != nil {
			return err
		}
		if result.outcome == nil && !complete && len(result.report.Alerts) == 0 {
			return ErrGathering
		}
		if options.Trigger == WatchTrigger && result.outcome != nil && result.outcome.Premature {
			return ErrPremature
		}
		if err := r.trace(tx, before, result); err != nil {
			return err
		}
		return r.commit(tx, before, result)
	})
	if err != nil {
		return nil, err
	}
	r.logRun(result.report)
	return result.report, nil
}

// Plan tells what Run would do.
func (r *Runner) Plan(ctx context.Context, options Options) (*report.Report, error) {
	result, err := r.dryRun(ctx, options)
	if err != nil {
		return nil, err
	}
	result.report.Writes = append(result.report.Writes, result.stillQueued()...)
	return asPlan(result), nil
}

func (r *Runner) dryRun(ctx context.Context, options Options) (*result, error) {
	reads, err := r.readAll(ctx, options)
	if err != nil {
		return nil, err
	}
	reads, err = r.withControls(ctx, reads, options)
	if err != nil {
		return nil, err
	}
	before, err := r.peek(ctx, true)
	if err != nil {
		return nil, err
	}
	options.Trigger = "plan"
	res, err := r.decide(before, reads, options)
	if err != nil || r.Store == nil {
		return res, err
	}
	return res, r.Store.Read(ctx, func(tx *store.Tx) error { return r.trace(tx, before, res) })
}

// memory is what a run needs from the store.
type memory struct {
	state       *store.State // nil before the baseline
	sources     map[string]store.Source
	holds       []store.Hold
	policyError string
	members     writes.Records
	// evaluated is when a run last looked at who has expired.
	evaluated time.Time
	// historyFrom is the earliest time that can be asked about.
	historyFrom time.Time
	// renamed gives the present name of each source that had another.
	renamed state.Renames
}

func recall(tx *store.Tx) memory {
	return memory{
		state: tx.State(), sources: tx.Sources(), holds: tx.OpenHolds(), policyError: tx.PolicyError(), members: tx.ServerMembers(),
		evaluated: tx.EvaluatedAt(), renamed: tx.RenamesSince(time.Time{}),
	}
}

func (r *Runner) peek(ctx context.Context, withHolds bool) (memory, error) {
	if r.Store == nil {
		return memory{}, nil
	}
	return store.View(ctx, r.Store, func(tx *store.Tx) (memory, error) {
		if withHolds {
			return recall(tx), nil
		}
		return memory{state: tx.State(), sources: tx.Sources(), historyFrom: tx.HistoryFrom()}, nil
	})
}

func (r *Runner) isConfigured(source string) bool {
	return slices.ContainsFunc(r.Sources, func(s Source) bool { return s.Name == source })
}

func (r *Runner) choose(only []string) ([]Source, error) {
	if only == nil {
		return r.Sources, nil
	}
	var chosen []Source
	var names []string
	for _, source := range r.Sources {
		names = append(names, source.Name)
		if slices.ContainsFunc(only, func(name string) bool { return strings.EqualFold(name, source.Name) }) {
			chosen = append(chosen, source)
		}
	}
	for _, name := range only {
		if !slices.ContainsFunc(chosen, func(s Source) bool { return strings.EqualFold(name, s.Name) }) {
			return nil, fmt.Errorf("%w %q; the sources are: %s", ErrNoSource, name, strings.Join(names, ", "))
		}
	}
	return chosen, nil
}

func (r *Runner) logRun(run *report.Report) {
	fields := []zap.Field{zap.Int64("run", int64(run.Run)), zap.String("trigger", run.Trigger), zap.String("status", string(run.Status)),
		zap.Int("people_gained", run.PeopleGained), zap.Int("people_lost", run.PeopleLost)}
	if run.Hold != 0 {
		fields = append(fields, zap.Int64("hold", int64(run.Hold)))
	}
	if len(run.Errors) > 0 {
		fields = append(fields, zap.Strings("errors", run.Errors))
	}
	level := zap.InfoLevel
	if !isEventful(forHistory(run)) && run.Status != report.Failed {
		level = zap.DebugLevel
	}
	r.Log.Log(level, "run finished", fields...)
}
