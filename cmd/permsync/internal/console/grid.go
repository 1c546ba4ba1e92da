package console

import (
	"cmp"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

const groupsInAGrid = 16

// grid has a column for each group, and a row for each permission of one object.
type grid struct {
	Groups paged[report.Person]
	Rows   []gridRow
}

type gridRow struct {
	model.Permission
	Cells []*answer.Explanation
}

func (page *projectView) fillGrid(v *visit, view ledger.View, target model.Target) (err error) {
	w := view.World
	page.Object = target.Asked.String()
	for _, root := range rootsOf(w, page.Scope) {
		if !slices.ContainsFunc(page.Kinds, func(t tab) bool { return t.Label == root.Kind.Name }) {
			page.Kinds = append(page.Kinds, tab{root.Kind.Name, v.offer("/project", "object", root.Name), root.Kind == target.Kind})
		}
	}
	columns := pageThrough(v, "page", gridColumns(w, page.Scope, target), groupsInAGrid)
	page.Grid.Groups = described(columns, personIn(w))
	for _, p := range target.Kind.Permissions {
		row := gridRow{Permission: p}
		for _, group := range columns.Items {
			row.Cells = append(row.Cells, answer.Explain(w, group, p, target))
		}
		page.Grid.Rows = append(page.Grid.Rows, row)
	}
	page.Caveat, err = answer.ObjectCaveat(view, target)
	if err != nil {
		return err
	}
	page.KeptOut, err = answer.ObjectKeptOut(view, target)
	return err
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
