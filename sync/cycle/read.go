package cycle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	"permsync/directory"
	"permsync/internal/core/state"
	"permsync/internal/stages/store"
)

// ErrNoSource matches the error for a source that is not configured.
var ErrNoSource = errors.New("there is no source")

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

// goodRead gives a source's read if it is among these and has not failed, or else nil.
func goodRead(reads []*read, source string) *read {
	for _, rd := range reads {
		if rd.source.Name == source && rd.err == nil {
			return rd
		}
	}
	return nil
}

// readAll reads side by side, and outside any transaction, so that a slow
// source holds up nothing else.
func (r *Runner) readAll(ctx context.Context, options Options) ([]*read, error) {
	sources, err := r.choose(options.Only)
	if err != nil {
		return nil, err
	}
	reads, failures := make([]*read, len(sources)), make([]error, len(sources))
	readSideBySide := func(chosen func(Source) bool) {
		var running sync.WaitGroup
		for i, source := range sources {
			if chosen(source) {
				running.Go(func() { reads[i], failures[i] = r.readInTurn(ctx, source, options) })
			}
		}
		running.Wait()
	}
	// A large policy takes a while to parse, and the run that follows will say what is wrong with it.
	if r.policy.Load() == nil {
		var parsing sync.WaitGroup
		defer parsing.Wait()
		parsing.Go(func() { _, _ = r.loadPolicy() })
	}
	// An edit on a server is reverted only after a newer read of the directories, so those servers go first.
	readSideBySide(Source.reverts)
	readSideBySide(func(s Source) bool { return !s.reverts() })
	// A run that was stopped says nothing about the health of its sources.
	return reads, cmp.Or(ctx.Err(), cmp.Or(failures...))
}

func (r *Runner) readInTurn(ctx context.Context, source Source, options Options) (*read, error) {
	stored, _ := r.turns.LoadOrStore(source.Name, make(chan struct{}, 1))
	turn, _ := stored.(chan struct{})
	select {
	case turn <- struct{}{}:
		defer func() { <-turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	var ahead sync.WaitGroup
	if early, can := source.Source.(readsAhead); can {
		ahead.Go(func() { readAhead(ctx, early, source, options) })
	}
	before, err := r.peek(ctx, false)
	ahead.Wait()
	if err != nil {
		return nil, err
	}
	return r.readOne(ctx, source, before, options), nil
}

// readsAhead is a source that can do much of a read before it has the previous one, which takes a while to load.
type readsAhead interface {
	ReadAhead(context.Context, directory.Request)
}

func readAhead(ctx context.Context, early readsAhead, source Source, options Options) {
	ctx, cancel := context.WithTimeout(ctx, source.TimeLimit)
	defer cancel()
	early.ReadAhead(ctx, options.requestTo(source))
}

// requestTo gives a request that reports a source's progress, if anyone asks for that.
func (o Options) requestTo(source Source) (request directory.Request) {
	if o.Progress != nil {
		request.Progress = func(objects int) { o.Progress(source.Name, objects) }
	}
	return request
}

func (r *Runner) readOne(ctx context.Context, source Source, before memory, options Options) *read {
	result := &read{source: source, started: r.Now(), from: before.sources[source.Name], inFull: options.Full}
	request := options.requestTo(source)
	if before.state != nil {
		request.Previous = directory.Reading{Snapshot: before.state.Observed().Sources[source.Name], Warnings: result.from.Warnings}
		age := result.started.Sub(result.from.LastFull)
		if !options.Full && result.from.Fingerprint == source.Fingerprint && age >= 0 && age < source.FullEvery {
			request.Previous.Cursor = result.from.Cursor
		}
	}
	if request.Progress != nil {
		request.Progress(0)
		defer request.Progress(-1)
	}
	ctx, cancel := context.WithTimeoutCause(ctx, source.TimeLimit, fmt.Errorf("it took longer than %s (time_limit)", source.TimeLimit))
	defer cancel()
	if source.Exported != nil {
		result.exported = source.Exported()
	}
	began := time.Now()
	result.Reading, result.rules, result.err = source.readChecked(ctx, request, before)
	result.ended = r.Now()
	if errors.Is(result.err, context.DeadlineExceeded) && ctx.Err() != nil {
		result.err = context.Cause(ctx)
	}
	r.Log.Debug("source read", zap.String("source", source.Name), zap.Duration("took", time.Since(began)),
		zap.Bool("incremental", result.Incremental), zap.Error(result.err))
	if result.err == nil {
		result.logged = r.readLogs(ctx, result, request.Previous.Snapshot, before.historyFrom)
	}
	return result
}

// census counts what a source itself holds.
func census(s *directory.Snapshot) (users, accounts, groups int) {
	for _, p := range s.Principals() {
		switch {
		case p.Status&directory.Deleted != 0:
		case p.Kind == directory.User:
			users++
			accounts++
		case p.Kind == directory.Service:
			accounts++
		case p.Kind == directory.Group && (p.ID != directory.ID(p.SID) || p.SID.IsGlobal() || p.Domain != ""):
			groups++
		}
	}
	return users, accounts, groups
}

// plausible refuses a read that has lost all its users or all its groups: a
// missing right or a wrong base looks just like that.
func plausible(previous, fresh *directory.Snapshot) error {
	hadUsers, _, hadGroups := census(previous)
	users, accounts, groups := census(fresh)
	const advice = "which is taken for a failed read; check the account's rights, the base and the export"
	switch {
	case users == 0 && hadUsers > 0:
		return fmt.Errorf("it had %d users and now has no users, %s", hadUsers, advice)
	case groups == 0 && hadGroups > 0:
		return fmt.Errorf("it had %d groups and now has no groups, %s", hadGroups, advice)
	case accounts+groups == 0:
		return errors.New("it has no users and no groups, " + advice)
	}
	return nil
}

// overtaken reports that another process has since stored a read that began later.
func (rd *read) overtaken(now store.Source) bool {
	return !now.Started.Equal(rd.from.Started) && now.Started.After(rd.started)
}

// record gives the source's record after this read.
func (rd *read) record(record store.Source, observed *directory.Snapshot) store.Source {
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
	if rd.Snapshot != observed {
		_, record.Accounts, record.Groups = census(rd.Snapshot)
	}
	for _, rule := range rd.rules {
		if group, isGroup := rule.(state.GroupRule); isGroup && group.Role != state.Internal {
			record.Groups++
		}
	}
	return record
}
