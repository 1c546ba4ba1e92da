package cycle

import (
	"context"
	"slices"

	"permsync/directory"
	"permsync/internal/core/state"
	"permsync/internal/stages/devops"
)

// A source is a directory or a server of Azure DevOps. Only this file tells the two apart.

// directories lists the sources that are no server.
func (r *Runner) directories() []Source {
	return slices.DeleteFunc(slices.Clone(r.Sources), func(s Source) bool { return s.Import != nil })
}

// servers lists the imports.
func (r *Runner) servers() (servers []*devops.Server) {
	for _, source := range r.Sources {
		if source.Import != nil {
			servers = append(servers, source.Import)
		}
	}
	return servers
}

// reverts tells a server on which other people's edits are undone.
func (s Source) reverts() bool { return s.Import != nil && s.Import.Reverts() }

// readChecked gives a reading that is whole as far as can be told, and a server's rules with it.
func (s Source) readChecked(ctx context.Context, request directory.Request, before memory) (directory.Reading, state.Rules, error) {
	if s.Import != nil {
		return s.Import.Read(ctx, request, before.imported(s.Name))
	}
	reading, err := s.Read(ctx, request)
	unchanged := reading.Snapshot != nil && reading.Snapshot == request.Previous.Snapshot
	if err != nil || unchanged {
		return reading, nil, err
	}
	return reading, nil, plausible(request.Previous.Snapshot, reading.Snapshot)
}
