package browse

import (
	"cmp"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// The tree stops at these; each group in it links to its own.
const treeDepth, treeSize = 6, 300

// Branch is a group in the tree.
type Branch struct {
	Who    report.Person
	People int
	Below  []*Branch
	// Repeated marks a group that the tree shows elsewhere, and Hidden counts its groups that are left out.
	Repeated bool
	Hidden   int

	id evaluator.Identity
}

// Nesting is what a group itself lists.
type Nesting struct {
	// Subgroups counts its groups.
	Subgroups int
	// Accounts are its own, active or not.
	Accounts answer.List[report.Person]

	w      *model.World
	root   evaluator.Identity
	groups []evaluator.Identity
}

// NestingOf looks up a group.
func NestingOf(v ledger.View, group string) (*Nesting, error) {
	w, id, err := answer.FindGroup(v, group)
	if err != nil {
		return nil, err
	}
	groups, accounts := directMembers(w, id)
	direct := w.Model.Members(id).Filter(func(member evaluator.Identity) bool { return accounts[member] })
	return &Nesting{len(groups), answer.PeopleList(w, w.ByName(direct)), w, id, groups}, nil
}

// Tree gives some of the subgroups, each with those below it.
func (n *Nesting) Tree(window answer.Window) []*Branch {
	return grow(n.w, n.root, answer.Cut(n.groups, window))
}

// directMembers gives a group's own groups, by name, and its own accounts.
func directMembers(w *model.World, group evaluator.Identity) (groups []evaluator.Identity, accounts map[evaluator.Identity]bool) {
	accounts = map[evaluator.Identity]bool{}
	for _, member := range w.Node(group).Members {
		if w.Node(member).Group {
			groups = append(groups, member)
		} else {
			accounts[member] = true
		}
	}
	slices.SortFunc(groups, func(a, b evaluator.Identity) int { return cmp.Or(cmp.Compare(w.Name(a), w.Name(b)), cmp.Compare(a, b)) })
	return slices.Compact(groups), accounts
}

// grow goes level by level, so that what the limits cut off is the deepest.
func grow(w *model.World, root evaluator.Identity, top []evaluator.Identity) (branches []*Branch) {
	seen := map[evaluator.Identity]bool{root: true}
	size := 0
	sprout := func(ids []evaluator.Identity) (list []*Branch) {
		for _, id := range ids {
			list = append(list, &Branch{Who: explain.Person(w, id), People: w.ActiveMembers(id).Len(), Repeated: seen[id], id: id})
			seen[id] = true
			size++
		}
		return list
	}
	branches = sprout(top)
	level := branches
	for depth := 1; len(level) > 0; depth++ {
		var next []*Branch
		for _, b := range level {
			if b.Repeated {
				continue
			}
			below, _ := directMembers(w, b.id)
			if depth == treeDepth || size+len(below) > treeSize {
				b.Hidden = len(below)
			} else {
				b.Below = sprout(below)
			}
			next = append(next, b.Below...)
		}
		level = next
	}
	return branches
}
