package model

import (
	"cmp"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/base/phrase"
	"permsync/internal/core/state"
)

// NamesOf gives the names of some people, in order.
func (w *World) NamesOf(people evaluator.People) (names []string) {
	for id := range people.All() {
		names = append(names, w.Name(id))
	}
	slices.Sort(names)
	return names
}

// FewNames names the first few of some people, and counts the rest.
func (w *World) FewNames(people evaluator.People) string {
	const most = 3
	var first []string
	for id := range people.All() {
		// Most names come after the last that is kept, and need not be put together.
		ref, p := w.Origin(id)
		if len(first) == most && p != nil && strings.HasPrefix(first[most-1], ref.Source+":") && first[most-1][len(ref.Source)+1:] <= p.Name {
			continue
		}
		first = append(first, w.Name(id))
		slices.Sort(first)
		first = first[:min(len(first), most)]
	}
	return phrase.FewOf(first, people.Len())
}

// ByName lists people in the order of their names.
func (w *World) ByName(people evaluator.People) []evaluator.Identity {
	w.sorted.once.Do(w.sortAccounts)
	ids := make([]evaluator.Identity, 0, people.Len())
	for _, id := range w.sorted.accounts {
		if people.Contains(id) {
			ids = append(ids, id)
		}
	}
	return ids
}

func (w *World) sortAccounts() {
	type named struct {
		name string
		id   evaluator.Identity
	}
	for _, source := range w.order {
		var accounts []named
		for _, p := range w.Sources[source].Principals() {
			id := w.identities[source][p.ID]
			if p.Kind.IsAccount() && w.origins[id] == (state.Ref{Source: source, ID: p.ID}) {
				accounts = append(accounts, named{p.Name, id})
			}
		}
		slices.SortFunc(accounts, func(a, b named) int { return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(a.id, b.id)) })
		for _, account := range accounts {
			w.sorted.accounts = append(w.sorted.accounts, account.id)
		}
	}
}

// IsInASecurityGroup reports whether an identity is in any that the product shows, directly or not.
func (w *World) IsInASecurityGroup(who evaluator.Identity) bool {
	if w.Node(who).Group {
		return slices.ContainsFunc(w.shownGroups(), func(group evaluator.Identity) bool { return group != who && w.Model.Contains(group, who) })
	}
	w.enrolled.once.Do(func() {
		for _, group := range w.shownGroups() {
			w.enrolled.people = w.enrolled.people.Union(w.Model.Members(group))
		}
	})
	return w.enrolled.people.Contains(who)
}

func (w *World) shownGroups() (groups []evaluator.Identity) {
	for key, group := range w.Groups {
		if group.Role != state.Internal {
			groups = append(groups, w.groupIDs[key])
		}
	}
	return groups
}
