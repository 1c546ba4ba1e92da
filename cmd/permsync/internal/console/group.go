package console

import (
	"cmp"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/stages/answer"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// The tree stops at these; each group in it links to its own.
const treeDepth, treeSize = 6, 300

// branch is a group in the tree.
type branch struct {
	Who    report.Person
	People int
	Below  []*branch
	// Repeated marks a group that the tree shows elsewhere, and Hidden counts its groups that are left out.
	Repeated bool
	Hidden   int

	id evaluator.Identity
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
func grow(w *model.World, root evaluator.Identity, top []evaluator.Identity) (branches []*branch) {
	seen := map[evaluator.Identity]bool{root: true}
	size := 0
	sprout := func(ids []evaluator.Identity) (list []*branch) {
		for _, id := range ids {
			list = append(list, &branch{Who: explain.Person(w, id), People: w.ActiveMembers(id).Len(), Repeated: seen[id], id: id})
			seen[id] = true
			size++
		}
		return list
	}
	branches = sprout(top)
	level := branches
	for depth := 1; len(level) > 0; depth++ {
		var next []*branch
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

type groupView struct {
	identityView
	Active int
	Tree   paged[*branch]
	People paged[report.Person]
}

func groupPage(v *visit) error {
	view, err := v.view()
	if err != nil {
		return err
	}
	w := view.World
	members, err := answer.Members(view, v.query("who"), false, answer.Window{Limit: 1})
	if err != nil {
		return err
	}
	id, err := w.FindGroup(v.query("who"))
	if err != nil {
		return err
	}
	page := groupView{Active: members.Total}
	page.identityView = identityView{Who: members.Group, KeptOut: members.Note, Caveat: members.Caveat}
	page.Tabs, page.View = v.tabs(
		choice{"tree", "Tree"},
		choice{"people", counted("People", page.Active)},
		choice{"groups", "Member of"},
		choice{"access", "What it confers"},
	)
	switch page.View {
	case "tree":
		groups, accounts := directMembers(w, id)
		top := pageThrough(v, "groups", groups, pageSize)
		page.Tree = paged[*branch]{grow(w, id, top.Items), top.pager}
		everyone := w.ByName(w.Model.Members(id))
		direct := slices.DeleteFunc(everyone, func(member evaluator.Identity) bool { return !accounts[member] })
		page.People = pageOfPeople(v, w, "page", direct)
	case "people":
		page.People = pageOfPeople(v, w, "page", w.ByName(w.ActiveMembers(id)))
	case "groups":
		err = v.listGroups(view, &page.identityView)
	default:
		err = v.listAccess(view, &page.identityView)
	}
	if err != nil {
		return err
	}
	return render(v, "group", page.Who.Name, page)
}
