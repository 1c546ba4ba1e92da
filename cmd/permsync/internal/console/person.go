package console

import (
	"errors"
	"fmt"
	"slices"

	"permsync/internal/core/names"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/history"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

// historyRuns is how many runs one page of someone's history looks through.
const historyRuns = 100

// identityView is what the pages of a person and of a group share.
type identityView struct {
	Who     report.Person
	Level   string
	Tabs    []tab
	View    string
	Access  paged[heldOn]
	Groups  paged[answer.Group]
	History *storyPart
	// KeptOut says how the list would differ but for what is held, waiting or rejected.
	KeptOut string
	Caveat  string
}

type heldOn struct {
	answer.ObjectAccess
	// Opens marks the first object of a project on its page.
	Opens bool
}

type storyPart struct {
	Events []event
	Older  string
}

type event struct {
	history.Event
	Changes paged[change]
}

func (v *visit) listAccess(w ledger.View, page *identityView) error {
	access, err := answer.AccessOf(w, handle(page.Who))
	if err != nil {
		return err
	}
	objects := slices.DeleteFunc(access.Objects, func(o answer.ObjectAccess) bool { return o.LikeParent })
	var list []heldOn
	for i, object := range objects {
		opens := i%pageSize == 0 || objects[i-1].Scope != object.Scope
		list = append(list, heldOn{ObjectAccess: object, Opens: opens})
	}
	page.Level = access.AccessLevel
	page.Access = pageThrough(v, "page", list, pageSize)
	page.KeptOut, page.Caveat = access.Note, access.Caveat
	return nil
}

func (v *visit) listGroups(w ledger.View, page *identityView) error {
	groups, err := answer.GroupsOf(w, handle(page.Who))
	if err != nil {
		return err
	}
	page.Groups = pageThrough(v, "page", groups.Groups, pageSize)
	page.KeptOut, page.Caveat = groups.Note, groups.Caveat
	return nil
}

func (v *visit) listHistory(isThem func(report.Person) bool, page *identityView) error {
	return v.read(func(tx *store.Tx) error {
		runs := tx.Runs(store.RunFilter{Before: report.RunID(v.number("before")), Eventful: true, Limit: historyRuns})
		events, err := history.Events(tx, runs, isThem)
		page.History = &storyPart{}
		for _, e := range events {
			changes := changesOf(e.Gained, e.Lost, true)
			page.History.Events = append(page.History.Events, event{e, brief(changes, pageSize)})
		}
		if len(runs) == historyRuns {
			page.History.Older = v.with(param{"before", fmt.Sprint(runs[historyRuns-1].Run)})
		}
		return err
	})
}

func personPage(v *visit) error {
	w, err := v.view()
	if err != nil {
		return err
	}
	who, isThem, err := history.Matcher(w.World, v.query("who"))
	if errors.Is(err, names.ErrNoSuch) {
		return v.showStranger(w.World, err)
	}
	if err != nil {
		return err
	}
	if isGroup(who) {
		return v.redirect(v.pageOf(who))
	}
	page := &identityView{Who: who}
	page.Tabs, page.View = v.tabs(choice{"access", "Access"}, choice{"groups", "Groups"}, choice{"history", "History"})
	switch page.View {
	case "access":
		err = v.listAccess(w, page)
	case "groups":
		err = v.listGroups(w, page)
	default:
		err = v.listHistory(isThem, page)
	}
	if err != nil {
		return err
	}
	return render(v, "person", who.Name, page)
}
