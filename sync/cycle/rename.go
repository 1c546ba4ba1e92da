package cycle

import (
	"fmt"
	"maps"
	"slices"

	"permsync/internal/core/state"
)

// unconfigured gives the directories of a state that the config no longer names.
func (all sources) unconfigured(snapshots state.Sources) state.Sources {
	left := state.Sources{}
	for name, snapshot := range snapshots {
		if !all.has(name) && !state.IsImport(name) {
			left[name] = snapshot
		}
	}
	return left
}

// findRenames finds the sources that have the same objects under a new name.
func (all sources) findRenames(before memory, reads reads) state.Renames {
	if before.state == nil {
		return nil
	}
	accepted := before.state.Accepted.Sources
	arrived := state.Sources{}
	for _, source := range all.directories() {
		if fresh := reads.good(source.Name); fresh != nil && accepted[source.Name] == nil {
			arrived[source.Name] = fresh.Snapshot
		}
	}
	return state.FindRenames(all.unconfigured(accepted), arrived)
}

// withRenames gives the memory as if some sources had always had their new names.
func (m memory) withRenames(renames state.Renames) (memory, error) {
	if len(renames) == 0 {
		return m, nil
	}
	stored, err := m.state.Renamed(renames)
	if err != nil {
		return m, err
	}
	m.state, m.members, m.renamed = stored, m.members.Renamed(renames), m.renamed.Then(renames)
	m.states, m.sources = stored.KeptOut.With(m.members), maps.Clone(m.sources)
	for old, name := range renames {
		record := m.sources[name]
		record.Passed = m.sources[old].Passed
		m.sources[name] = record
	}
	return m, nil
}

// lingering gives the sources that have left the config, for as long as a new
// one has yet to be read. It may turn out to be one of them under another name.
func (all sources) lingering(previous, fresh state.Sources) state.Sources {
	unread := func(s Source) bool { return fresh[s.Name] == nil }
	if !slices.ContainsFunc(all.directories(), unread) {
		return nil
	}
	return all.unconfigured(previous)
}

func lingeringWarnings(lingering state.Sources) (warnings []string) {
	for _, name := range lingering.Names() {
		warnings = append(warnings, fmt.Sprintf("the source %s has left the config. Its last read stays in force until every new source "+
			"has been read, since one of them may be it under another name", name))
	}
	return warnings
}
