package model

import "permsync/evaluator"

// IsImported reports whether a scope, by its key, is read from a server.
func (c *Catalog) IsImported(scope string) bool {
	return c.Scopes[scope] != nil && c.Scopes[scope].Imported()
}

// Imports lists, in order, the sources whose rules the catalog has.
func (c *Catalog) Imports() (sources []string) {
	for _, key := range c.scopeOrder {
		if scope := c.Scopes[key]; scope.Imported() && !scope.IsProject() {
			sources = append(sources, scope.Import)
		}
	}
	return sources
}

// Orphan is an account that a server lists, and that the source which has its directory lacks. It is
// inactive if that source is read whole. Otherwise it may only have been left out of the read.
type Orphan struct {
	Identity evaluator.Identity
	Home     string
}

// Orphans lists them.
func (w *World) Orphans() []Orphan { return w.orphans() }

func (w *World) findOrphans() (orphans []Orphan) {
	for _, orphan := range w.Names.Orphans() {
		if id := w.Identity(orphan.Ref); w.Ref(id) == orphan.Ref {
			orphans = append(orphans, Orphan{id, orphan.Home})
		}
	}
	return orphans
}
