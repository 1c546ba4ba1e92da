package cycle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"permsync/directory"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/store"
)

// ErrNoSource matches the error for a source that is not configured.
var ErrNoSource = errors.New("there is no source")

// inputs is all that a run has read. An input that can change what a run does belongs in [settled.covers] too.
type inputs struct {
	options Options
	reads   reads
	policy  *policyVersion
	// isPartial says that the baseline was waiting for a source that has yet to be tried.
	isPartial bool
}

// withoutOvertaken leaves out the reads of which another process has since stored one that began later.
func (in inputs) withoutOvertaken(before memory) inputs {
	in.reads = slices.DeleteFunc(slices.Clone(in.reads), func(rd *read) bool {
		stored := before.sources[rd.source.Name].Started
		return !stored.Equal(rd.from.Started) && stored.After(rd.started)
	})
	return in
}

// withFailure turns a good read into a failed one. The read itself may be shared with other runs, and is left as it is.
func (in inputs) withFailure(failure *model.SourceError) inputs {
	good := in.reads.good(failure.Source)
	failed := *good
	failed.err = failure
	in.reads = slices.Clone(in.reads)
	in.reads[slices.Index(in.reads, good)] = &failed
	return in
}

// reads has one read of a source at most.
type reads []*read

// of gives a source's read, or nil.
func (all reads) of(source string) *read {
	for _, rd := range all {
		if rd.source.Name == source {
			return rd
		}
	}
	return nil
}

// good gives a source's read if it has not failed, or else nil.
func (all reads) good(source string) *read {
	if rd := all.of(source); rd != nil && rd.err == nil {
		return rd
	}
	return nil
}

// read is the outcome of reading one source.
type read struct {
	source Source
	directory.Reading
	// rules are an import's.
	rules          state.Rules
	err            error
	started, ended time.Time
	// inFull says that a person has asked for everything to be read.
	inFull bool
	// from is the source's record when the read began.
	from store.Source

	exported time.Time
	logged   logged
	// controls are nil where they were not read.
	controls *surveyed
}

// read does all the reading of a run outside any transaction, so that a slow source holds up nothing else.
func (r *Runner) read(ctx context.Context, options Options) (in inputs, err error) {
	chosen, err := sources(r.Sources).choose(options.Only)
	if err != nil {
		return in, err
	}
	in.options = options
	var parsing sync.WaitGroup
	parsing.Go(func() { in.policy = r.policy.read(r.PolicyFile, r.Now()) })
	reads, err := reader{r.Store, r.Log, r.Now, &r.turns, options}.readAll(ctx, chosen)
	parsing.Wait()
	in.reads = reads
	if err == nil && options.Gather {
		in.reads, in.isPartial, err = r.early.gather(ctx, r.Store, in.reads, len(r.Sources))
	}
	if err != nil || !slices.ContainsFunc(in.reads, (*read).wantsControls) {
		return in, err
	}
	before, err := peek(ctx, r.Store, recall)
	if err != nil {
		return in, err
	}
	seen, err := r.observer().observe(in, before, r.Now())
	if err == nil {
		in.reads, err = withControls(ctx, in, seen)
	}
	return in, err
}

// reader reads the sources of one run.
type reader struct {
	store   *store.Store
	log     *zap.Logger
	now     func() time.Time
	turns   *turns
	options Options
}

// turns keeps the runs of one process from reading a source, or following a log, twice at a time.
type turns struct {
	// reading holds a channel for each source, and following the batch that is under way for each log.
	reading, following sync.Map
}

func (r reader) readAll(ctx context.Context, chosen sources) (reads, error) {
	all, failures := make(reads, len(chosen)), make([]error, len(chosen))
	readSideBySide := func(isDue func(Source) bool) {
		var running sync.WaitGroup
		for i, source := range chosen {
			if isDue(source) {
				running.Go(func() { all[i], failures[i] = r.readInTurn(ctx, source) })
			}
		}
		running.Wait()
	}
	// An edit on a server is reverted only after a newer read of the directories, so those servers go first.
	readSideBySide(Source.reverts)
	readSideBySide(func(s Source) bool { return !s.reverts() })
	// A run that was stopped says nothing about the health of its sources.
	return all, cmp.Or(ctx.Err(), cmp.Or(failures...))
}

func (r reader) readInTurn(ctx context.Context, source Source) (*read, error) {
	stored, _ := r.turns.reading.LoadOrStore(source.Name, make(chan struct{}, 1))
	turn, _ := stored.(chan struct{})
	select {
	case turn <- struct{}{}:
		defer func() { <-turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	// The state takes a while to load, and a source of files can be parsed meanwhile.
	load := sync.OnceValues(func() (memory, error) { return peek(ctx, r.store, recallForReading) })
	recalled := func() memory {
		before, _ := load() // The error is given below, in place of the read.
		return before
	}
	go recalled()
	result := r.readOne(ctx, source, recalled)
	_, err := load()
	return result, err
}

// previous gives the reading that a source may go on from.
func (r reader) previous(source Source, before memory, now time.Time) (reading directory.Reading) {
	if before.state == nil {
		return reading
	}
	record := before.sources[source.Name]
	reading = directory.Reading{Snapshot: before.observed().Sources[source.Name], Warnings: record.Warnings}
	age := now.Sub(record.LastFull)
	if !r.options.Full && record.Fingerprint == source.Fingerprint && age >= 0 && age < source.FullEvery {
		reading.Cursor = record.Cursor
	}
	return reading
}

func (r reader) readOne(ctx context.Context, source Source, before func() memory) *read {
	result := &read{source: source, started: r.now(), inFull: r.options.Full}
	previous := func() directory.Reading { return r.previous(source, before(), result.started) }
	var request directory.Request
	if r.options.Progress != nil {
		request.Progress = func(objects int) { r.options.Progress(source.Name, objects) }
		request.Progress(0)
		defer request.Progress(-1)
	}
	ctx, cancel := context.WithTimeoutCause(ctx, source.TimeLimit, fmt.Errorf("it took longer than %s (time_limit)", source.TimeLimit))
	defer cancel()
	if source.Exported != nil {
		result.exported = source.Exported()
	}
	began := time.Now()
	result.Reading, result.rules, result.err = source.readChecked(ctx, request, previous, before)
	result.ended, result.from = r.now(), before().sources[source.Name]
	if errors.Is(result.err, context.DeadlineExceeded) && ctx.Err() != nil {
		result.err = context.Cause(ctx)
	}
	r.log.Debug("source read", zap.String("source", source.Name), zap.Duration("took", time.Since(began)),
		zap.Bool("incremental", result.Incremental), zap.Error(result.err))
	if result.err == nil {
		result.logged = r.readLogs(ctx, result, previous().Snapshot, before().historyFrom)
	}
	return result
}

// record gives the source's record after this read.
func (rd *read) record(record store.Source, previous *directory.Snapshot) store.Source {
	record.Started, record.Error, record.Restored = rd.started, "", false
	if rd.err != nil {
		record.Error = rd.err.Error()
		return record
	}
	record.Fingerprint, record.Cursor = rd.source.Fingerprint, rd.Cursor
	record.Warnings, record.LastGood, record.Exported, record.Logs = rd.Warnings, rd.started, rd.exported, rd.logged.Logs
	if rd.controls != nil && rd.controls.isWhole {
		record.ControlsRead = rd.started
	}
	if !rd.Incremental {
		record.LastFull, record.Notes = rd.started, rd.Notes
	}
	if rd.Snapshot != previous {
		_, record.Accounts, record.Groups = census(rd.Snapshot)
	}
	for _, rule := range rd.rules {
		if group, isGroup := rule.(state.GroupRule); isGroup && group.Role != state.Internal {
			record.Groups++
		}
	}
	return record
}
