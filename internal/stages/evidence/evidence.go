// Package evidence writes what an auditor takes away: who had which access at
// one time, what changed before it, and who decided that.
package evidence

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/base/suggest"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/audit"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// DefaultMaxRows is far more than anyone can review, and takes about a minute to write.
const DefaultMaxRows = 5_000_000

// Request says what the evidence is to cover.
type Request struct {
	// At is the time that it shows, and zero for now. Since begins the period of the changes, and is zero for all that are kept.
	At, Since time.Time
	// Now is when it is asked for. There is no evidence of a later time.
	Now time.Time
	// Project, if set, is the only project or collection that is covered.
	Project string
	// Permissions, if any, take the place of the sensitive ones.
	Permissions []string
	MaxRows     int
	Prices      audit.Prices
}

// These match the errors for a request that has to be put another way.
var (
	ErrTooLarge = errors.New("the evidence is too large")
	ErrNoPeriod = errors.New("the period would begin after it ends")
)

// Evidence is counted, and ready to be written.
type Evidence struct {
	Manifest Manifest
	// Progress, if set, is told now and then how many rows have been written.
	Progress func(rows int)

	Request
	store *store.Store
	view  ledger.View
	focus ledger.Focus
	// chosen go by the name of a kind.
	chosen map[string]evaluator.Permissions
	audit  *audit.Result
	// runs are the period's runs, the oldest first.
	runs   []store.Run
	holds  []store.HoldOutline
	tables []table
}

// table is one CSV file, and one sheet of the workbook.
type table struct {
	name, about string
	columns     []column
	rows        int
	// each gives every row to add, and stops at its first error.
	each func(ctx context.Context, add addRow) error
}

type addRow func(cells ...string) error

type column struct {
	name string
	// width is in characters.
	width    float64
	isNumber bool
}

func text(name string, width float64) column { return column{name: name, width: width} }
func number(name string) column              { return column{name, float64(len(name) + 4), true} }

func (t table) header() (names []string) {
	for _, c := range t.columns {
		names = append(names, c.name)
	}
	return names
}

// Gather reads the state and counts the rows. It refuses evidence that would be too large.
func Gather(ctx context.Context, s *store.Store, request Request) (*Evidence, error) {
	e := &Evidence{Request: request, store: s}
	if err := s.Read(ctx, e.readState); err != nil {
		return nil, err
	}
	var badProject error
	e.focus, badProject = e.view.FocusOn(e.Project)
	if err := cmp.Or(badProject, e.choosePermissions()); err != nil {
		return nil, err
	}
	e.audit = audit.Audit(e.view.Worlds, audit.Settings{Now: e.At, Prices: e.Prices, Covers: e.focus.IsAtOrAbove})
	changes, err := e.changes(ctx)
	if err != nil {
		return nil, err
	}
	access, objects := e.access()
	e.tables = []table{e.administrators(), e.members(), access, objects, changes, e.decisions(), e.findings()}
	e.Manifest.Checks = e.audit.Checks
	e.Manifest.Gaps = append(e.Manifest.Gaps, explain.Gaps(e.view.Servers)...)
	e.Manifest.Gaps = append(e.Manifest.Gaps, answer.DoubtsOfAll(e.view, func(s *model.Scope) bool { return e.focus.IsAtOrAbove(s.Name) })...)
	isCovered := func(kind string) bool { return e.Permissions == nil || e.Manifest.Permissions[kind] != nil }
	e.Manifest.Gaps = append(e.Manifest.Gaps, e.view.Servers.UnreadEntries(isCovered)...)
	return e, e.checkSize()
}

func (e *Evidence) readState(tx *store.Tx) error {
	now := e.Now
	isPresent := e.At.IsZero() || !e.At.Before(now)
	if isPresent {
		e.At = now
	}
	if e.Since.After(e.At) {
		return fmt.Errorf("%w; give a start that is before %s", ErrNoPeriod, e.At.Local().Format(report.TimeLayout))
	}
	view, err := tx.ViewAt(e.At, now)
	if err != nil {
		return err
	}
	e.view = view
	e.beginManifest(now, tx.HistoryFrom())
	runs := slices.DeleteFunc(tx.Runs(store.RunFilter{}), func(run store.Run) bool { return run.Time.After(e.At) })
	for _, run := range slices.Backward(runs) {
		if !run.Time.Before(e.Since) {
			e.runs = append(e.runs, run)
		}
	}
	e.holds = slices.DeleteFunc(tx.HoldsBefore(0, math.MaxInt32), func(h store.HoldOutline) bool {
		return h.Since.After(e.At) || len(h.Scopes) > 0 && !slices.ContainsFunc(h.Scopes, e.focus.IsAtOrAbove)
	})
	slices.Reverse(e.holds)
	if err := e.noteHeld(tx, isPresent); err != nil {
		return err
	}
	e.noteVerified()
	if last := slices.IndexFunc(runs, func(run store.Run) bool { return run.Trigger != report.WriteTrigger }); last >= 0 {
		e.noteExpiriesSince(runs[last].Time)
	}
	return e.noteSources(tx, runs, isPresent)
}

func (e *Evidence) choosePermissions() error {
	e.chosen = map[string]evaluator.Permissions{}
	kinds := maps.Clone(e.view.Own.Kinds)
	maps.Copy(kinds, e.view.Servers.Kinds)
	var known []string
	for _, kind := range kinds {
		known = append(known, kind.Names(kind.Namespace.All)...)
		if e.Permissions == nil {
			e.chosen[kind.Name] = kind.Sensitive()
		}
	}
	for _, name := range e.Permissions {
		isKnown := false
		for _, kind := range kinds {
			p, found := kind.Lookup(name)
			e.chosen[kind.Name] |= p.Bit
			isKnown = isKnown || found
		}
		if !isKnown {
			return names.Bad(fmt.Sprintf("no kind of object has the permission %q%s", name, suggest.Hint(name, slices.Values(known))))
		}
	}
	for kind, mask := range e.chosen {
		if mask != 0 {
			e.Manifest.Permissions[kind] = kinds[kind].Names(mask)
		}
	}
	return nil
}

// Rows counts the rows of all the files.
func (e *Evidence) Rows() (rows int) {
	for _, t := range e.tables {
		rows += t.rows
	}
	return rows
}

var waysToNarrow = map[string]string{
	"access":  "one project, or to single permissions",
	"changes": "a shorter period, or to one project",
}

func (e *Evidence) checkSize() error {
	limit := cmp.Or(e.MaxRows, DefaultMaxRows)
	if e.Rows() <= limit {
		return nil
	}
	largest := slices.MaxFunc(e.tables, func(a, b table) int { return a.rows - b.rows })
	return fmt.Errorf("%w: it would have %s rows, %s of them in %s.csv, and the limit is %s. Narrow it to %s",
		ErrTooLarge, phrase.Number(e.Rows()), phrase.Number(largest.rows), largest.name, phrase.Number(limit),
		cmp.Or(waysToNarrow[largest.name], "one project"))
}
