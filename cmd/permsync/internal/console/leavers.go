package console

import (
	"slices"
	"sync"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

// leavers are the accounts that have been deleted, as far as the history goes. Each run is read once.
type leavers struct {
	sync.Mutex
	people  map[string]leaver
	lastRun report.RunID
}

type leaver struct {
	report.Person
	names []string
}

// findLeavers ranks those who have a name like the text, and whom the world does not know.
func (v *visit) findLeavers(w *model.World, text string) (found hits[report.Person], err error) {
	known := &v.console.leavers
	known.Lock()
	defer known.Unlock()
	if err := v.read(known.catchUp); err != nil {
		return nil, err
	}
	folded := state.Fold(text)
	for id, l := range known.people {
		if fit := rankOf(folded, l.names...); fit != noMatch && len(w.Names.Matching(id)) == 0 {
			found = append(found, hit[report.Person]{fit, l.Name + id, l.Person})
		}
	}
	return found, nil
}

func (l *leavers) catchUp(tx *store.Tx) error {
	if l.people == nil {
		l.people = map[string]leaver{}
	}
	var deleted []store.Leaver
	deleted, l.lastRun = tx.LeaversAfter(l.lastRun)
	for _, d := range deleted {
		person := report.Person{
			ID: d.Ref.String(), Name: d.Ref.Source + ":" + d.Was.Name, DisplayName: d.Was.DisplayName, Kind: d.Was.Kind.String(), Status: "deleted",
		}
		l.people[person.ID] = leaver{person, []string{d.Was.Name, person.Name, d.Was.DisplayName, d.Was.UPN}}
	}
	return nil
}

// whoLeft gives the deleted account that an id or a whole name means.
func (v *visit) whoLeft(w *model.World, who string) (report.Person, error) {
	found, err := v.findLeavers(w, who)
	if slices.ContainsFunc(found, func(h hit[report.Person]) bool { return h.rank == wholeName }) {
		return found.ranked()[0], err
	}
	known := &v.console.leavers
	known.Lock()
	defer known.Unlock()
	return known.people[who].Person, err
}

// showStranger is for an account that the world lacks: one that has been deleted, or that is held.
func (v *visit) showStranger(w *model.World, unknown error) (err error) {
	page, asked := &identityView{View: "history"}, v.query("who")
	page.Who, err = v.whoLeft(w, asked)
	if err != nil {
		return err
	}
	if page.Who.ID == "" && v.query("named") == "" {
		return unknown
	}
	if page.Who.ID == "" {
		page.Who = report.Person{ID: asked, Name: asked, Kind: "account", Status: "not in the accepted state"}
	}
	isThem := func(p report.Person) bool {
		if p.ID == page.Who.ID {
			page.Who.Name = p.Name
		}
		return p.ID == page.Who.ID
	}
	if err := v.listHistory(isThem, page); err != nil {
		return err
	}
	return render(v, "person", page.Who.Name, page)
}
