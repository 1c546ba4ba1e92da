// Package devops imports the groups and access control lists of Azure DevOps
// Services and Server, checks our answers against theirs, and keeps the members
// of managed groups in step.
package devops

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"

	"permsync/directory"
	"permsync/internal/state"
)

// Importer reads one organisation or collection, live or from saved responses.
type Importer struct {
	// Collection is our name for it.
	Collection string
	// Folder holds saved responses, unless Connect is called.
	Folder string
	// Kinds limits the namespaces that are read; none means all that are not personal.
	Kinds []string
	// HostSource is the source that holds the server's own BUILTIN groups.
	HostSource string

	// Apply keeps the groups that the policy names in step. Nest puts directory
	// groups into them in place of their people. Revert undoes others' edits.
	Apply, Nest, Revert bool

	connection *Connection
	// last is the most recent read, kept only where KeepLast asked for it.
	last     atomic.Pointer[reading]
	keepLast bool
}

// Source is the name of the source that holds the import's own accounts.
func (im *Importer) Source() string { return state.ImportPrefix + im.Collection }

// Management says how the policy's members are kept on the server, if they are.
func (im *Importer) Management() (how state.Flags, applied bool) {
	if !im.Nest {
		how |= state.Expanded
	}
	if im.Revert {
		how |= state.Exclusive
	}
	return how, im.Apply
}

// KeepLast makes the importer remember each read, for Verify.
func (im *Importer) KeepLast() { im.keepLast = true }

// Read gives the accounts that the server refers to, and its rules. previous
// holds the rules of the last good read.
func (im *Importer) Read(ctx context.Context, request directory.Request, previous state.Rules) (directory.Reading, state.Rules, error) {
	o := newOrganisation()
	var err error
	if im.connection == nil {
		err = o.readFolder(im.Folder)
	} else {
		err = im.fetch(ctx, o, request.Report, func(string, []byte) error { return nil })
	}
	if err != nil {
		return directory.Reading{}, nil, err
	}
	m, err := im.build(o)
	if err == nil {
		err = errors.Join(plausible(previous, m.rules), m.gaps(previous))
	}
	if err != nil {
		return directory.Reading{}, nil, err
	}
	if im.keepLast {
		im.last.Store(m)
	}
	snapshot, err := directory.NewSnapshot(m.principals)
	return directory.Reading{Snapshot: snapshot, Warnings: o.warnings}, m.rules, err
}

// plausible refuses a read that has lost all of something, as happens when a
// token loses a right, or a saved file goes missing.
func plausible(previous, fresh state.Rules) error {
	have := func(rules state.Rules) map[string]bool {
		found := map[string]bool{}
		for key := range rules {
			kind, _, _ := strings.Cut(rules[state.RuleKey{Kind: state.ObjectRule, Of: key.Of}].Name, ":")
			_, isGroup := key.Who.Group()
			switch {
			case key.Kind == state.ScopeRule && strings.Count(key.Of, "/") > 1:
				found["projects"] = true
			case key.Kind == state.MemberRule && !isGroup && strings.HasPrefix(key.Of, groupKeyPrefix):
				found["members"] = true
			case key.Kind == state.EntryRule && isCore(kind):
				found["entries for "+kind] = true
			}
		}
		return found
	}
	now := have(fresh)
	var problems []error
	for what := range have(previous) {
		if !now[what] && (!strings.HasPrefix(what, "entries") || hasKind(fresh, strings.TrimPrefix(what, "entries for "))) {
			problems = append(problems, fmt.Errorf("it had %s and now has none, which is taken for a failed read; check the token's rights, or the saved files", what))
		}
	}
	return errors.Join(problems...)
}

// hasKind is false for a kind that the settings now leave out.
func hasKind(rules state.Rules, kind string) bool {
	for key := range rules {
		if key.Kind == state.PermissionRule && key.Of == kind {
			return true
		}
	}
	return false
}
