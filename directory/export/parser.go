package export

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/directory/internal/table"
	"permsync/directory/internal/tree"
	"permsync/internal/base/phrase"
)

// parser gathers all the files of a source into one tree.
type parser struct {
	*source
	ctx             context.Context
	tree            *tree.Tree
	progress        func(int)
	warnings, notes []string
	// path is the file that is being read.
	path string

	tables []*table.Table
	// canListMembers says that some file has a place for memberships, even if it is empty.
	canListMembers bool
	unusedColumns  []string

	// localGroups are the groups that `net localgroup` has named, by their names in lower case.
	localGroups map[string]*localGroup
	hosts       []string
	descriptors descriptors
}

func (p *parser) errorAt(line int, err error) error {
	return fmt.Errorf("%s:%d: %w", p.path, line, err)
}

// inFiles names the source's files in an error that names none.
func (p *parser) inFiles(err error) error {
	isNamed := func(path string) bool { return strings.HasPrefix(err.Error(), path) }
	if slices.ContainsFunc(p.config.Paths, isNamed) {
		return err
	}
	return fmt.Errorf("%s: %w", phrase.Few(p.config.Paths, 3), err)
}

func (p *parser) warnf(format string, args ...any) {
	p.warnings = append(p.warnings, fmt.Sprintf(format, args...))
}

// note says how the file that is being read was understood.
func (p *parser) note(how string) { p.notes = append(p.notes, filepath.Base(p.path)+": "+how) }

func (p *parser) newTable(header []string, line int) *table.Table {
	title := strings.TrimSuffix(filepath.Base(p.path), filepath.Ext(p.path))
	return &table.Table{Name: p.path, Title: title, Header: header, HeaderLine: line}
}

func (p *parser) readTables() error {
	if len(p.tables) == 0 {
		return nil
	}
	result, err := table.Read(p.tables, p.settings, p.tree, p.progress)
	if err != nil {
		return err
	}
	p.notes = append(p.notes, result.Notes...)
	p.warnings = append(p.warnings, result.Warnings...)
	p.canListMembers = p.canListMembers || result.CanListMembers
	p.unusedColumns = result.Unused
	for _, host := range result.Hosts {
		p.noteHost(host)
	}
	return nil
}

// checkMemberships tells an export that has lost its memberships from a directory in which nobody is in any group.
func (p *parser) checkMemberships(s *directory.Snapshot) (*directory.Snapshot, error) {
	// A source that has lost its users or its groups is refused for that, whatever its type.
	lost := func(kind directory.Kind) bool { return !hasAny(s, kind) && hasAny(p.tree.Previous, kind) }
	if countMembers(s) > 0 || len(s.Principals()) == 0 || lost(directory.User) || lost(directory.Group) {
		return s, nil
	}
	advice := "export member or memberOf too"
	if len(p.tables) > 0 && !p.canListMembers {
		advice = "no file has a member, MemberOf or group column; add one"
	}
	if len(p.unusedColumns) > 0 && !p.canListMembers {
		advice += ", or say in the source's columns which of these it is: " + phrase.Few(p.unusedColumns, 12)
	}
	if had := countMembers(p.tree.Previous); had > 0 && !p.canListMembers {
		return nil, p.inFiles(fmt.Errorf("there were %s and now there are none, which is taken for a failed export; %s",
			phrase.Count(had, "membership", "memberships"), advice))
	}
	p.warnf("the export has no memberships at all, so no group gives anybody access; %s", advice)
	edits := map[directory.ID]*directory.Principal{}
	for _, group := range s.Principals() {
		if group.Kind == directory.Group && !p.canListMembers {
			marked := *group
			marked.Traits |= directory.Incomplete
			edits[group.ID] = &marked
		}
	}
	return s.With(edits), nil
}

func hasAny(s *directory.Snapshot, kind directory.Kind) bool {
	return slices.ContainsFunc(s.Principals(), func(p *directory.Principal) bool { return p.Kind == kind })
}

// countMembers leaves out primary groups, which an export can have without any list of members.
func countMembers(s *directory.Snapshot) (count int) {
	for _, p := range s.Principals() {
		count += len(p.Members)
		if p.PrimaryGroup != "" {
			count--
		}
	}
	return count
}
