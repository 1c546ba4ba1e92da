// Package cycle is one run. Each step gives a value that the next takes:
//
//	inputs        read.go     the sources, their logs and controls, and the policy, read outside any transaction
//	observation   observe.go  the state that those make
//	judgement     judge.go    the guard's outcome, with the writes that are due
//	enforcement   enforce.go  what the servers have done since the last run, and what the writes are to do
//	description   report.go   the report, and the records of the holds
//	commit        commit.go   all of that, stored in one transaction
//
// A plan takes the same path and leaves out the last step. A decision on a hold joins it with an observation of its own.
package cycle

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/guard"
)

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

	policy policyFile
	turns  turns
	early  gathering
	// settled is the last run, if it has left nothing to do.
	settled atomic.Pointer[settled]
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
	in, err := r.read(ctx, options)
	if err != nil {
		return nil, err
	}
	// A policy that was edited while the sources were read may have been stored by another run, which this one must not undo.
	const mostTries = 5
	for try := 1; ; try++ {
		var run *run
		err := r.Store.Write(ctx, func(tx *store.Tx) (err error) {
			if try < mostTries && in.policy.isOutdated() {
				return errPolicyEdited
			}
			before, err := r.recallAllTold(tx)
			if err != nil {
				return err
			}
			run, err = r.decide(in, before)
			if err != nil {
				return err
			}
			if err := run.whyPutOff(in); err != nil {
				return err
			}
			return r.commit(ctx, tx, run)
		})
		if err == nil {
			logRun(r.Log, run.report)
			return run.report, nil
		}
		if !errors.Is(err, errPolicyEdited) {
			return nil, err
		}
		in.policy = r.policy.read(r.PolicyFile, r.Now())
	}
}

// recallAllTold first records the effect of any writes that no report has yet, so that the run starts from what has been told.
func (r *Runner) recallAllTold(tx *store.Tx) (memory, error) {
	_, err := r.pusher().tellOfWrites(tx, 0)
	return recall(tx), err
}

var errPolicyEdited = errors.New("the policy has been edited since it was read")

// run is a run that has been decided, and is yet to be stored.
type run struct {
	observation
	judgement
	description
}

// decide takes the steps that do no I/O.
func (r *Runner) decide(in inputs, before memory) (*run, error) {
	now := r.Now().UTC().Truncate(time.Millisecond)
	in = in.withoutOvertaken(before)
	for {
		seen, err := r.observer().observe(in, before, now)
		if err != nil {
			return nil, err
		}
		run, err := r.conclude(seen)
		// A snapshot that cannot be evaluated is taken for a failed read, and the run goes on without it.
		unusable, isOfASource := errors.AsType[*model.SourceError](err)
		if !isOfASource || in.reads.good(unusable.Source) == nil {
			return run, err
		}
		in = in.withFailure(unusable)
	}
}

// conclude judges and describes an observation.
func (r *Runner) conclude(seen observation) (*run, error) {
	judged, err := judge(r.Limits, r.Sources, seen)
	if err != nil {
		return nil, err
	}
	if judged.lapsed, err = r.Approval.lapsesIn(seen.before, judged.states); err != nil {
		return nil, err
	}
	described, err := describe(r.Limits, r.Sources, seen, judged)
	return &run{seen, judged, described}, err
}

// whyPutOff gives the error for a run that is better not stored yet, or nil.
func (run *run) whyPutOff(in inputs) error {
	switch {
	case run.outcome == nil && in.isPartial && len(run.report.Alerts) == 0:
		return ErrGathering
	case in.options.Trigger == WatchTrigger && run.isSliceOfAMass():
		return ErrPremature
	default:
		return nil
	}
}

func logRun(log *zap.Logger, run *report.Report) {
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
	log.Log(level, "run finished", fields...)
}
