// Package devops is the one way from a run to Azure DevOps, Services or Server.
// Beneath it, client speaks HTTP, importer turns what a server has into rules,
// and writer changes the members of its groups.
package devops

import (
	"context"

	"permsync/directory"
	"permsync/internal/core/state"
	"permsync/internal/stages/devops/importer"
	"permsync/internal/stages/devops/writer"
)

// Server is one organisation, or one collection of a server.
type Server struct {
	Importer *importer.Importer
	// Management says how the policy's members are kept on the server. It is nil where nothing is written.
	Management *state.Management
	// IsVerified has the service compare a sample of results with the server's own each day.
	IsVerified bool
}

// Collection is our name for it.
func (s *Server) Collection() string { return s.Importer.Collection }

// Source is the name of the source that holds the import's own accounts.
func (s *Server) Source() string { return s.Importer.Source() }

// Read gives the accounts that the server refers to, and its rules. previous
// holds the rules of the last good read.
func (s *Server) Read(ctx context.Context, request directory.Request, previous state.Rules) (directory.Reading, state.Rules, error) {
	return s.Importer.Read(ctx, request, previous)
}

// Applies reports whether the groups that the policy names are kept in step.
func (s *Server) Applies() bool { return s.Management != nil }

// Reverts reports whether other people's edits of those groups are undone.
func (s *Server) Reverts() bool { return s.Applies() && s.Management.Exclusive }

// Writer gives a writer for one round of writes.
func (s *Server) Writer() *writer.Writer { return writer.New(s.Importer.Client) }
