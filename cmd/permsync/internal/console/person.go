package console

import (
	"fmt"
	"slices"
	"time"

	"permsync/cmd/permsync/internal/app"
	"permsync/internal/stages/answer"
	"permsync/internal/words/report"
)

// historyRuns is how many runs one page of someone's history looks through.
const historyRuns = 100

// identityView is what the pages of a person and of a group share.
type identityView struct {
	Who          report.Person
	Level        string
	LevelAssumed bool
	Tabs         []tab
	View         string
	Access       paged[heldOn]
	Groups       paged[answer.Group]
	History      *historyView
	// KeptOut says how the list would differ but for what is held, waiting or rejected.
	KeptOut string
	Caveat  string
}

type heldOn struct {
	answer.ObjectAccess
	// Opens marks the first object of a project on its page.
	Opens bool
}

type historyView struct {
	Events []event
	// Older leads to earlier runs. Where there are none, Initial is what they could do at Since.
	Older   string
	Since   time.Time
	Initial []answer.ObjectAccess
}

type event struct {
	app.Event
	Changes paged[change]
}

func (page *identityView) listAccess(v *visit) error {
	access, err := v.app.Access(v.Context(), v.request, handle(page.Who), answer.Window{})
	if err != nil {
		return err
	}
	objects := slices.DeleteFunc(access.Objects, isLikeParent)
	var list []heldOn
	for i, object := range objects {
		opens := i%pageSize == 0 || objects[i-1].Scope != object.Scope
		list = append(list, heldOn{ObjectAccess: object, Opens: opens})
	}
	page.Level, page.LevelAssumed = access.AccessLevel, access.LevelAssumed
	page.Access = pageThrough(v, "page", list, pageSize)
	page.KeptOut, page.Caveat = access.Note, access.Caveat
	return nil
}

func (page *identityView) listGroups(v *visit) error {
	groups, err := v.app.Groups(v.Context(), v.request, handle(page.Who), answer.Window{})
	if err != nil {
		return err
	}
	page.Groups = pageThrough(v, "page", groups.Groups, pageSize)
	page.KeptOut, page.Caveat = groups.Note, groups.Caveat
	return nil
}

func isLikeParent(o answer.ObjectAccess) bool { return o.LikeParent }

func (page *identityView) listHistory(v *visit) error {
	h, err := v.app.History(v.Context(), v.request, page.Who.ID, v.olderPage(historyRuns))
	if err != nil {
		return err
	}
	page.History = &historyView{Since: h.Since, Initial: slices.DeleteFunc(h.Initial, isLikeParent)}
	page.Caveat = h.Caveat
	for _, e := range h.Events {
		changes := changesOf(e.Gained, e.Lost, report.CauseApplied)
		page.History.Events = append(page.History.Events, event{e.Reworded(v.displayName), brief(changes, pageSize)})
	}
	if h.Older != 0 {
		page.History.Older = v.with(param{"before", fmt.Sprint(h.Older)})
	}
	return nil
}

func personPage(v *visit) error {
	known, err := v.known()
	if err != nil {
		return err
	}
	who, err := known.Person(v.query("who"))
	if err != nil {
		return err
	}
	// An account that is gone, or is kept out, has only a history.
	page := &identityView{Who: who, View: "history"}
	if known.Identity(handle(who)) {
		if isGroup(who) {
			return v.redirect(v.pageOf(who))
		}
		page.Tabs, page.View = v.tabs(choice{"access", "Access"}, choice{"groups", "Groups"}, choice{"history", "History"})
	}
	switch page.View {
	case "access":
		err = page.listAccess(v)
	case "groups":
		err = page.listGroups(v)
	default:
		err = page.listHistory(v)
	}
	if err != nil {
		return err
	}
	return render(v, "person", who.Name, page)
}
