package console

import (
	"slices"

	"permsync/cmd/permsync/internal/app"
	"permsync/internal/stages/answer"
	"permsync/internal/words/report"
)

type objectView struct {
	*answer.Sheet
	Tabs []tab
	View string

	ShownEntries paged[answer.SheetEntry]
	ShownBelow   paged[string]
	// Verdicts are for the one Permission that is chosen, or else for the one Who.
	Verdicts   paged[*answer.Verdict]
	Permission *answer.Permission
	Who        *report.Person
	NotRead    string
	// Doubts are the caveats of the verdicts for Who.
	Doubts         []doubt
	Asked, Problem string
}

// doubt is a caveat, with the permissions that it is about.
type doubt struct {
	Text        string
	Permissions []string
}

func objectPage(v *visit) error {
	sheet, err := v.app.Object(v.Context(), v.request, v.query("name"))
	if err != nil {
		return err
	}
	page := &objectView{Sheet: sheet, Asked: v.query("who")}
	if permission := v.query("permission"); permission != "" {
		err = page.listPeople(v, permission)
	} else {
		err = page.listAll(v)
	}
	if err != nil {
		return err
	}
	return render(v, "object", page.Name, page)
}

func (page *objectView) listAll(v *visit) error {
	page.Tabs, page.View = v.tabs(
		choice{"permissions", "Who holds what"},
		choice{"entries", counted("Entries", len(page.Entries))},
		choice{"below", counted("Below it", len(page.Below))},
	)
	page.ShownEntries = pageThrough(v, "page", page.Entries, pageSize)
	page.ShownBelow = pageThrough(v, "page", page.Below, pageSize)
	if page.View != "permissions" || page.Asked == "" {
		return nil
	}
	verdicts, err := page.VerdictsFor(page.Asked)
	if app.FaultOf(err) == app.NotFound {
		page.Problem = err.Error()
		return nil
	}
	if err != nil {
		return err
	}
	page.Verdicts.Items, page.Who, page.Asked = verdicts, &verdicts[0].Who, verdicts[0].Who.Name
	page.Caveat, page.KeptOut, page.Doubts = "", "", doubtsOf(verdicts)
	return nil
}

// doubtsOf gives each caveat once. One that is about all the permissions names none.
func doubtsOf(verdicts []*answer.Verdict) (doubts []doubt) {
	add := func(text, permission string) {
		i := slices.IndexFunc(doubts, func(d doubt) bool { return d.Text == text })
		if i < 0 {
			i, doubts = len(doubts), append(doubts, doubt{Text: text})
		}
		doubts[i].Permissions = append(doubts[i].Permissions, permission)
		if len(doubts[i].Permissions) == len(verdicts) {
			doubts[i].Permissions = nil
		}
	}
	for _, verdict := range verdicts {
		for _, text := range verdict.Doubts() {
			add(text, verdict.Permission)
		}
	}
	return doubts
}

func (page *objectView) listPeople(v *visit, permission string) error {
	standings, err := page.Standings(permission)
	if err != nil {
		return err
	}
	page.Permission = &standings.Permission
	page.Caveat, page.KeptOut, page.NotRead = standings.Doubts.Caveat, standings.Doubts.Note, standings.Doubts.NotRead
	page.Tabs, page.View = v.tabs(
		choice{"holders", counted("Hold it", standings.Holders.Total)},
		choice{"refused", counted("Denied or blocked", standings.Refused.Total)},
		choice{"unset", counted("Not set", standings.Unset.Total)},
	)
	lists := map[string]answer.List[*answer.Verdict]{"holders": standings.Holders, "refused": standings.Refused, "unset": standings.Unset}
	page.Verdicts = pageOfList(v, "page", lists[page.View], pageSize)
	return nil
}
