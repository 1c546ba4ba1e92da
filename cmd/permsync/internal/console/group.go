package console

import (
	"permsync/internal/stages/answer"
	"permsync/internal/stages/browse"
	"permsync/internal/words/report"
)

type groupView struct {
	identityView
	Active int
	Tree   paged[*browse.Branch]
	People paged[report.Person]
}

func groupPage(v *visit) error {
	members, err := v.app.Members(v.Context(), v.request, v.query("who"), false, answer.Window{Limit: 1})
	if err != nil {
		return err
	}
	page := groupView{Active: members.Total}
	page.identityView = identityView{Who: members.Group, KeptOut: members.Note, Caveat: members.Caveat}
	page.Tabs, page.View = v.tabs(
		choice{"tree", "Tree"},
		choice{"people", counted("People", page.Active)},
		choice{"accounts", "With ended accounts"},
		choice{"groups", "Member of"},
		choice{"access", "What it confers"},
	)
	switch page.View {
	case "tree":
		err = page.listNesting(v)
	case "people", "accounts":
		err = page.listMembers(v, page.View == "accounts")
	case "groups":
		err = page.listGroups(v)
	default:
		err = page.listAccess(v)
	}
	if err != nil {
		return err
	}
	return render(v, "group", page.Who.Name, page)
}

func (page *groupView) listNesting(v *visit) error {
	nesting, err := v.app.Nesting(v.Context(), v.request, v.query("who"))
	if err == nil {
		page.Tree = pageOfParts(v, "groups", pageSize, nesting.Subgroups, nesting.Tree)
		page.People = pageOfList(v, "page", nesting.Accounts, pageSize)
	}
	return err
}

func (page *groupView) listMembers(v *visit, all bool) error {
	members, err := v.app.Members(v.Context(), v.request, v.query("who"), all, answer.Window{})
	if err == nil {
		page.People, page.KeptOut, page.Caveat = pageThrough(v, "page", members.People, pageSize), members.Note, members.Caveat
	}
	return err
}
