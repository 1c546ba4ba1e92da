// Package importer reads the groups and access control lists of Azure DevOps, live
// or from saved responses, and turns them into rules. It can also check our answers
// against the server's own.
package importer

import (
	"context"
	"errors"
	"sync/atomic"

	"permsync/directory"
	"permsync/internal/core/state"
	"permsync/internal/stages/devops/client"
)

// Importer reads one organisation or collection, live or from saved responses.
type Importer struct {
	// Collection is our name for it.
	Collection string
	// Client reaches a live server. Where it is nil, Folder holds saved responses.
	Client *client.Client
	Folder string
	// Kinds limits the namespaces that are read; none means all that are not personal.
	Kinds []string
	// HostSource is the source that holds the server's own BUILTIN groups.
	HostSource string
	// FindSelf also reads which identity the client signs in as, so that no write takes that one out.
	FindSelf bool
	// OwnLevels keeps its access levels apart from those of other imports.
	OwnLevels bool
	// Controls has the namespace read that says who may change a group's members, whatever Kinds says.
	Controls bool
	// AuditLog keeps from each read what Follow needs.
	AuditLog bool
	glossary atomic.Pointer[glossary]

	// last is the most recent read, kept only where KeepLast asked for it.
	last     atomic.Pointer[reading]
	keepLast bool
}

// Source is the name of the source that holds the import's own accounts.
func (im *Importer) Source() string { return state.ImportSource(im.Collection) }

// KeepLast makes the importer remember each read, for Verify.
func (im *Importer) KeepLast() { im.keepLast = true }

// Read gives the accounts that the server refers to, and its rules. previous
// holds the rules of the last good read.
func (im *Importer) Read(ctx context.Context, request directory.Request, previous state.Rules) (directory.Reading, state.Rules, error) {
	m, snapshot, err := im.readWhole(ctx, request.Report, previous)
	if err != nil {
		return directory.Reading{}, nil, err
	}
	if im.AuditLog {
		im.glossary.Store(m.newGlossary())
	}
	if im.keepLast {
		im.last.Store(m)
	}
	return directory.Reading{Snapshot: snapshot, Warnings: m.warnings}, m.rules, nil
}

func (im *Importer) readWhole(ctx context.Context, progress func(int), previous state.Rules) (*reading, *directory.Snapshot, error) {
	o, err := im.gather(ctx, progress)
	if err != nil {
		return nil, nil, err
	}
	m, err := im.build(o, previous)
	if err != nil {
		return nil, nil, err
	}
	if err := errors.Join(plausible(previous, m.rules), m.gaps(), m.lostMemberships()); err != nil {
		return nil, nil, err
	}
	snapshot, err := directory.NewSnapshot(m.principals)
	return m, snapshot, err
}

func (im *Importer) gather(ctx context.Context, progress func(int)) (*organisation, error) {
	o := newOrganisation()
	if im.Client == nil {
		return o, o.readFolder(im.Folder)
	}
	saveNothing := func(string, []byte) error { return nil }
	return o, im.fetch(ctx, o, progress, saveNothing)
}
