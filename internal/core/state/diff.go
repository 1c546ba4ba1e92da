package state

import (
	"cmp"
	"slices"

	"permsync/directory"
)

// Diff lists the changes that lead from one state to the other, in the order of their keys.
func Diff(before, after State) []Change {
	names := slices.Concat(before.Sources.Names(), after.Sources.Names())
	slices.Sort(names)
	names = slices.Compact(names)
	// Counting first spares a list of millions from being copied as it grows.
	type pair struct {
		source  string
		was, is *directory.Principal
	}
	var differing []pair
	count := 0
	for _, name := range names {
		pairUp(before.Sources[name], after.Sources[name], func(was, is *directory.Principal) {
			n := countChanges(was, is)
			if n > 0 {
				differing = append(differing, pair{name, was, is})
				count += n
			}
		})
	}
	rules := diffRules(before.Rules, after.Rules)
	changes := make([]Change, 0, count+len(rules))
	for _, p := range differing {
		diffPrincipal(p.source, p.was, p.is, func(c Change) { changes = append(changes, c) })
	}
	return append(changes, rules...)
}

// pairUp visits the principals of two snapshots by ID, passing over shared ones.
func pairUp(before, after *directory.Snapshot, visit func(was, is *directory.Principal)) {
	if before == after {
		return
	}
	old, fresh := before.Principals(), after.Principals()
	for len(old) > 0 || len(fresh) > 0 {
		switch {
		case len(old) > 0 && len(fresh) > 0 && old[0] == fresh[0]:
			old, fresh = old[1:], fresh[1:]
		case len(fresh) == 0 || len(old) > 0 && old[0].ID < fresh[0].ID:
			visit(old[0], nil)
			old = old[1:]
		case len(old) == 0 || fresh[0].ID < old[0].ID:
			visit(nil, fresh[0])
			fresh = fresh[1:]
		default:
			visit(old[0], fresh[0])
			old, fresh = old[1:], fresh[1:]
		}
	}
}

func countChanges(was, is *directory.Principal) (count int) {
	diffPrincipal("", was, is, func(Change) { count++ })
	return count
}

func diffPrincipal(source string, was, is *directory.Principal, found func(Change)) {
	ref := Ref{source, cmp.Or(was, is).ID}
	note := func(facet Facet) { found(PrincipalChange(facet, ref, was, is)) }
	if was == nil || is == nil {
		note(ExistenceFacet)
		return
	}
	if was.Status != is.Status {
		note(StatusFacet)
	}
	if !sameLinks(was, is) {
		note(LinksFacet)
	}
	if !sameDetails(was, is) {
		note(DetailsFacet)
	}
	old, fresh := was.Members, is.Members
	for len(old) > 0 || len(fresh) > 0 {
		switch {
		case len(old) > 0 && len(fresh) > 0 && old[0] == fresh[0]:
			old, fresh = old[1:], fresh[1:]
		case len(fresh) == 0 || len(old) > 0 && old[0] < fresh[0]:
			found(MemberLeaves(ref, old[0]))
			old = old[1:]
		default:
			found(MemberJoins(ref, fresh[0]))
			fresh = fresh[1:]
		}
	}
}

func sameLinks(a, b *directory.Principal) bool {
	return a.Kind == b.Kind && a.SID == b.SID && a.SyncedFrom == b.SyncedFrom && slices.Equal(a.SIDHistory, b.SIDHistory)
}

func sameDetails(a, b *directory.Principal) bool {
	return a.Name == b.Name && a.Domain == b.Domain && a.DisplayName == b.DisplayName && a.UPN == b.UPN && a.DN == b.DN &&
		a.Traits == b.Traits && a.Expires.Equal(b.Expires) && a.PrimaryGroup == b.PrimaryGroup
}

func diffRules(before, after Rules) []Change {
	var changes []Change
	kept := 0
	for key, is := range after {
		was, existed := before[key]
		if existed {
			kept++
		}
		if was != is {
			changes = append(changes, RuleChange(key, was, is))
		}
	}
	if kept < len(before) {
		for key, was := range before {
			if after[key] == nil {
				changes = append(changes, RuleChange(key, was, nil))
			}
		}
	}
	slices.SortFunc(changes, func(a, b Change) int { return a.Rule.Compare(b.Rule) })
	return changes
}
