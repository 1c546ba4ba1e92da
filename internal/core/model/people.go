package model

import (
	"cmp"
	"slices"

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

// NamesAlong gives the names in a chain of memberships.
func (w *World) NamesAlong(path []evaluator.Identity) []string {
	names := make([]string, len(path))
	for i, id := range path {
		names[i] = w.Name(id)
	}
	return names
}

// FewNames names the first few of some people, and counts the rest.
func (w *World) FewNames(people evaluator.People) string { return phrase.Few(w.NamesOf(people), 3) }

// ByName lists people in the order of their names.
func (w *World) ByName(people evaluator.People) []evaluator.Identity {
	ids := make([]evaluator.Identity, 0, people.Len())
	for _, id := range w.accountsByName() {
		if people.Contains(id) {
			ids = append(ids, id)
		}
	}
	return ids
}

func (w *World) sortAccounts() (sorted []evaluator.Identity) {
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
			sorted = append(sorted, account.id)
		}
	}
	return sorted
}

// IsInASecurityGroup reports whether an identity is in any that the product shows, directly or not.
func (w *World) IsInASecurityGroup(who evaluator.Identity) bool {
	if w.Node(who).Group {
		return slices.ContainsFunc(w.shownGroups(), func(group evaluator.Identity) bool { return group != who && w.Model.Contains(group, who) })
	}
	return w.inSecurityGroups().Contains(who)
}

func (w *World) findInSecurityGroups() (people evaluator.People) {
	for _, group := range w.shownGroups() {
		people = people.Union(w.Model.Members(group))
	}
	return people
}

func (w *World) shownGroups() (groups []evaluator.Identity) {
	for key, group := range w.Groups {
		if group.Role != state.Internal {
			groups = append(groups, w.groupIDs[key])
		}
	}
	return groups
}
