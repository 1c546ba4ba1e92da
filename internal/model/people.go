package model

import (
	"cmp"
	"slices"

	"permsync/evaluator"
	"permsync/internal/state"
)

// ByName lists people in the order of their names.
func (w *World) ByName(people evaluator.People) []evaluator.Identity {
	w.sorted.once.Do(func() {
		type named struct {
			name string
			id   evaluator.Identity
		}
		for _, source := range w.order {
			var accounts []named
			for _, p := range w.Sources[source].Principals() {
				if id := w.identities[source][p.ID]; p.Kind.IsAccount() && w.origins[id] == (state.Ref{Source: source, ID: p.ID}) {
					accounts = append(accounts, named{p.Name, id})
				}
			}
			slices.SortFunc(accounts, func(a, b named) int { return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(a.id, b.id)) })
			for _, account := range accounts {
				w.sorted.accounts = append(w.sorted.accounts, account.id)
			}
		}
	})
	ids := make([]evaluator.Identity, 0, people.Len())
	for _, id := range w.sorted.accounts {
		if people.Contains(id) {
			ids = append(ids, id)
		}
	}
	return ids
}
