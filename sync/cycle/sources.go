package cycle

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"permsync/directory"
	"permsync/internal/core/state"
	"permsync/internal/library/trail"
	"permsync/internal/stages/devops"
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
	// ReadsAll says that no account of its domain or tenant is left out of a read, so that one which it lacks has been deleted.
	ReadsAll bool
	// Logs say who has made its changes.
	Logs []trail.Log
	// Exported, if set, gives the time at which a source's files were written.
	Exported func() time.Time
	// ControlsEvery is the longest time between reads of who can change its groups. Zero is never.
	ControlsEvery time.Duration
	// Watch, if set, calls changed whenever the source may have, until it fails.
	Watch func(ctx context.Context, changed func()) error
}

// sources are the config's sources. Each is a directory or a server of Azure DevOps.
type sources []Source

func (all sources) has(name string) bool {
	return slices.ContainsFunc(all, func(s Source) bool { return s.Name == name })
}

// choose gives the named sources, or all for nil.
func (all sources) choose(only []string) (sources, error) {
	if only == nil {
		return all, nil
	}
	var chosen []Source
	var names []string
	for _, source := range all {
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

// directories lists the sources that are no server.
func (all sources) directories() sources {
	return slices.DeleteFunc(slices.Clone(all), func(s Source) bool { return s.Import != nil })
}

// servers lists the imports.
func (all sources) servers() (servers []*devops.Server) {
	for _, source := range all {
		if source.Import != nil {
			servers = append(servers, source.Import)
		}
	}
	return servers
}

// reverts tells a server on which other people's edits are undone.
func (s Source) reverts() bool { return s.Import != nil && s.Import.Reverts() }

// readsEarly is a source that can begin before the previous reading has been loaded.
type readsEarly interface {
	ReadAgainst(ctx context.Context, request directory.Request, previous func() directory.Reading) (directory.Reading, error)
}

// readChecked gives a reading that is whole as far as can be told, and a server's rules with it.
func (s Source) readChecked(
	ctx context.Context, request directory.Request, previous func() directory.Reading, before func() memory,
) (reading directory.Reading, rules state.Rules, err error) {
	if s.Import != nil {
		request.Previous = previous()
		return s.Import.Read(ctx, request, before().imported(s.Name))
	}
	if early, can := s.Source.(readsEarly); can {
		reading, err = early.ReadAgainst(ctx, request, previous)
	} else {
		request.Previous = previous()
		reading, err = s.Read(ctx, request)
	}
	if err != nil || reading.Snapshot != nil && reading.Snapshot == previous().Snapshot {
		return reading, nil, err
	}
	reading.Snapshot = state.Sharing(previous().Snapshot, reading.Snapshot)
	return reading, nil, plausible(previous().Snapshot, reading.Snapshot)
}
