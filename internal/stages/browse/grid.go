package browse

import (
	"cmp"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/stages/answer"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// Grid has a column for each group, and a row for each permission of one object.
type Grid struct {
	Object string
	// Kinds lead to the topmost object of each kind in the scope.
	Kinds           []KindRoot
	Permissions     []answer.Permission
	Columns         answer.List[Column]
	Caveat, KeptOut string
}

// KindRoot is the topmost object of one kind.
type KindRoot struct {
	Kind, Object string
	IsChosen     bool
}

// Column is what one group has, for each of the grid's permissions.
type Column struct {
	Who   report.Person
	Cells []*answer.Verdict
}

// Grid lays out the chosen object. It gives nil for a scope that has no object.
func (p *Project) Grid() (grid *Grid, err error) {
	w, target := p.w, p.target
	if target.Object == nil {
		return nil, nil
	}
	grid = &Grid{Object: target.Asked.String(), Permissions: target.Kind.Permissions}
	for _, root := range rootsOf(w, p.scope) {
		if !slices.ContainsFunc(grid.Kinds, func(k KindRoot) bool { return k.Kind == root.Kind.Name }) {
			grid.Kinds = append(grid.Kinds, KindRoot{root.Kind.Name, root.Name, root.Kind == target.Kind})
		}
	}
	grid.Columns = answer.ListOf(gridColumns(w, p.scope, target), func(group evaluator.Identity) Column {
		column := Column{Who: explain.Person(w, group)}
		for _, permission := range grid.Permissions {
			column.Cells = append(column.Cells, &answer.Explain(w, group, permission, target).Verdict)
		}
		return column
	})
	grid.Caveat, grid.KeptOut, err = answer.DoubtsOfObject(p.view, target)
	return grid, err
}

// gridColumns gives the scope's own groups, and then everyone else who has an entry that counts.
func gridColumns(w *model.World, scope *model.Scope, target model.Target) []evaluator.Identity {
	own := groupsIn(w, scope)
	var others []evaluator.Identity
	for _, o := range w.Lineage(target.Object) {
		for _, e := range w.Entries(o) {
			if !slices.Contains(own, e.Identity) && !slices.Contains(others, e.Identity) {
				others = append(others, e.Identity)
			}
		}
	}
	slices.SortFunc(others, func(a, b evaluator.Identity) int { return cmp.Compare(w.Name(a), w.Name(b)) })
	return append(own, others...)
}
