package model

import (
	"strings"
	"sync/atomic"

	"permsync/evaluator"
)

// busyAfter is the number of look-ups from which a table of plain names pays for itself.
const busyAfter = 5000

// plainNames gives the identities that the names in our own answers, source:name, stand for.
type plainNames struct {
	lookUps atomic.Int64
	table   atomic.Pointer[map[string]evaluator.Identity]
}

// byPlainName gives 0 for any other name, and until there is a table. Nobody waits for that.
func (w *World) byPlainName(text string) evaluator.Identity {
	if table := w.plain.table.Load(); table != nil {
		return (*table)[text]
	}
	if w.plain.lookUps.Add(1) == busyAfter {
		go w.listPlainNames()
	}
	return 0
}

// listPlainNames asks the full search, so that a name means the same either way.
func (w *World) listPlainNames() {
	var all strings.Builder // one block keeps them close together in memory
	var ends []int
	for _, source := range w.order {
		for _, p := range w.Sources[source].Principals() {
			all.WriteString(source + ":" + p.Name)
			ends = append(ends, all.Len())
		}
	}
	table, start := make(map[string]evaluator.Identity, len(ends)), 0
	for _, end := range ends {
		name := all.String()[start:end]
		start = end
		if found := w.Names.Matching(name); len(found) == 1 && len(w.GroupsNamed(name)) == 0 {
			table[name] = w.Identity(found[0])
		}
	}
	w.plain.table.Store(&table)
}
