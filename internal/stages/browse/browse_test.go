package browse_test

import (
	"fmt"
	"slices"
	"testing"

	"permsync/internal/core/state"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/browse"
	"permsync/internal/stages/ledger"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/tiny"
)

var everything answer.Window

func TestScopesCountTheirPeople(t *testing.T) {
	var lines []string
	for _, s := range browse.Scopes(ledger.Whole(tiny.NewOffice(t).World())).Part(everything) {
		lines = append(lines, fmt.Sprint(s.Kind, " ", s.Title, " ", s.People, s.Administrators))
	}
	expect.Equal(t, "the scopes", lines,
		[]string{"server The server 5 0", "collection Main 5 1", "project Main/Docs 5 0", "project Main/Web 5 0"})
}

func TestAGridHasTheProjectsGroupsAndWhoeverElseHasAnEntry(t *testing.T) {
	v := ledger.Whole(tiny.NewOffice(t).World())
	project := must.Have(browse.FindProject(v, browse.Place{Object: tiny.Repository}))(t)
	grid := must.Have(project.Grid())(t)
	row := slices.IndexFunc(grid.Permissions, func(p answer.Permission) bool { return p.Name == "GenericContribute" })
	settings := map[string]answer.Setting{}
	for _, column := range grid.Columns.Part(everything) {
		settings[column.Who.Name] = column.Cells[row].Setting
	}
	for group, want := range map[string]answer.Setting{`[Web]\Contributors`: answer.InheritedAllow, `[Web]\Readers`: answer.NotSet,
		"corp:Interns": answer.Deny} {
		expect.Equal(t, group, settings[group], want)
	}
	sizes := map[string]int{}
	for _, group := range project.Groups().Part(everything) {
		sizes[group.Who.Name] = group.People
	}
	expect.Equal(t, "the project's Valid Users", sizes[`[Web]\Project Valid Users`], 4)

	own := must.Have(must.Have(browse.FindProject(v, browse.Place{Scope: "main/web"}))(t).Grid())(t)
	expect.Equal(t, "the object of a bare project", own.Object, "project:Main/Web")
	_, err := browse.FindProject(v, browse.Place{Scope: "Main/Nowhere"})
	expect.Error(t, "an unknown project", err, "there is no collection or project")
}

func TestTheTreeOfObjectsLeavesOutEmptyFoldersOfRefs(t *testing.T) {
	project := must.Have(browse.FindProject(ledger.Whole(tiny.NewOffice(t).World()), browse.Place{Scope: "Main/Web"}))(t)
	roots := project.Tree()
	repository := roots[slices.IndexFunc(roots, func(n *browse.Node) bool { return n.Name == "git:Main/Web" })].Below[0]
	expect.Equal(t, "the repository", *repository, browse.Node{
		Name: tiny.Repository, Label: "site", Entries: 1,
		Below: []*browse.Node{{Name: tiny.Branch, Label: "refs/heads/main", Entries: 1, Below: nil}},
	})
}

func TestTheTreeOfAGroupEndsAtCyclesAndAtItsDepth(t *testing.T) {
	o := tiny.NewOffice(t)
	o.Add("Interns", "Devs")
	o.Add("Devs", "L1")
	for depth := 1; depth < 9; depth++ {
		o.Add(fmt.Sprint("L", depth), fmt.Sprint("L", depth+1))
	}
	nesting := must.Have(browse.NestingOf(ledger.Whole(o.World()), "Devs"))(t)
	expect.Equal(t, "its own accounts", tiny.Listed(nesting.Accounts.Part(everything)), "ann")
	tree := nesting.Tree(everything)
	expect.Equal(t, "Devs within Interns is repeated", tree[0].Below[0].Repeated, true)
	deepest := tree[1]
	for len(deepest.Below) > 0 {
		deepest = deepest.Below[0]
	}
	expect.Equal(t, "where it ends, and what is hidden", fmt.Sprint(deepest.Who.Name, " ", deepest.Hidden), "corp:L6 1")
}

func TestASearchPutsTheBestFitFirst(t *testing.T) {
	o := tiny.NewOffice(t)
	o.Add("Planners", "anna", "joanne")
	v := ledger.Whole(o.World())
	gone := state.Sources{"corp": tiny.Snapshot(t, tiny.User("annette"), tiny.User("anna"))}
	found := browse.Search(v, gone, "ANN").Part(everything)
	expect.Equal(t, "the people", tiny.Listed(found.People), "ann anna joanne")
	expect.Equal(t, "the deleted, without one who has come back", tiny.Listed(found.Deleted), "annette")
	expect.Equal(t, "the groups", tiny.Listed(found.Groups), "Planners")
	expect.Equal(t, "by SID", tiny.Listed(browse.Search(v, nil, string(o.Get("bob").SID)).Part(everything).People), "bob")
	expect.Equal(t, "an object without entries", browse.Search(v, nil, "git:Main/Web/new").Objects, []string{"git:Main/Web/new"})
	expect.Text(t, tiny.Text(browse.Search(v, gone, "ann").Part(answer.Window{Limit: 1})), "The first 1 of 3 people: corp:ann")
	expect.Text(t, tiny.Text(browse.Search(v, gone, "zzz").Part(everything)), "Nothing has that name")
}

func TestASearchTakesWordsInAnyOrderAndWithoutAccents(t *testing.T) {
	o := tiny.NewOffice(t)
	o.Get("ann").DisplayName, o.Get("bob").DisplayName = "Zoë Sørensen-Müller", "Zoe Baker"
	v := ledger.Whole(o.World())
	for text, want := range map[string]string{
		"muller zoe": "ann", "Sorensen, Zoe": "ann", "zoe": "bob ann", "ZOË": "ann bob", "zoe smith": "",
	} {
		expect.Equal(t, text, tiny.Listed(browse.Search(v, nil, text).Part(everything).People), want)
	}
	expect.Equal(t, "a project", browse.Search(v, nil, "web").Projects, []string{"Main/Web"})
	expect.Equal(t, "a collection before its projects", browse.Search(v, nil, "main").Projects, []string{"Main", "Main/Docs", "Main/Web"})
	expect.Text(t, tiny.Text(browse.Search(v, nil, "docs").Part(everything)), "1 project or collection: Main/Docs")
}
