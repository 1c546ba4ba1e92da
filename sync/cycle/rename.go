package cycle

import (
	"fmt"
	"maps"
	"slices"

	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// unconfigured gives the directories of a state that the config no longer names.
func (r *Runner) unconfigured(sources state.Sources) state.Sources {
	left := state.Sources{}
	for name, snapshot := range sources {
		if !r.isConfigured(name) && !state.IsImport(name) {
			left[name] = snapshot
		}
	}
	return left
}

// followRenames finds the sources that have the same objects under a new name,
// and gives the memory as if they had always had it.
func (r *Runner) followRenames(res *result, before memory, reads []*read) (memory, error) {
	if before.state == nil {
		return before, nil
	}
	accepted := before.state.Accepted.Sources
	arrived := state.Sources{}
	for _, source := range r.directories() {
		if fresh := goodRead(reads, source.Name); fresh != nil && accepted[source.Name] == nil {
			arrived[source.Name] = fresh.Snapshot
		}
	}
	res.renames = state.FindRenames(r.unconfigured(accepted), arrived)
	if len(res.renames) == 0 {
		return before, nil
	}
	stored, err := before.state.Renamed(res.renames)
	if err != nil {
		return before, err
	}
	before.state, before.members = stored, before.members.Renamed(res.renames)
	before.renamed = before.renamed.Then(res.renames)
	for _, old := range slices.Sorted(maps.Keys(res.renames)) {
		res.report.Renamed = append(res.report.Renamed, report.Rename{From: old, To: res.renames[old]})
	}
	return before, nil
}

// lingering gives the sources that have left the config, for as long as a new
// one has yet to be read. It may turn out to be one of them under another name.
func (r *Runner) lingering(previous, fresh state.Sources) state.Sources {
	unread := func(s Source) bool { return fresh[s.Name] == nil }
	if !slices.ContainsFunc(r.directories(), unread) {
		return nil
	}
	return r.unconfigured(previous)
}

func lingeringWarnings(lingering state.Sources) (warnings []string) {
	for _, name := range lingering.Names() {
		warnings = append(warnings, fmt.Sprintf("the source %s has left the config. Its last read stays in force until every new source "+
			"has been read, since one of them may be it under another name", name))
	}
	return warnings
}
