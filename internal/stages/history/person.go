package history

import (
	"errors"
	"slices"
	"strings"
	"time"

	"permsync/directory"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// PersonHistory tells when, and through which change, someone got or lost each access.
type PersonHistory struct {
	Who report.Person `json:"who"`
	// Since is when the history begins, and Initial what they could do then.
	Since   time.Time             `json:"since"`
	Initial []answer.ObjectAccess `json:"initial"`
	// Events are the newest first.
	Events []Event `json:"events"`
	// Older is set where only some runs were looked through. The rest are before this one, and Initial is then empty.
	Older  report.RunID `json:"older,omitempty"`
	Caveat string       `json:"caveat,omitempty"`
	answer.Warned
}

// Event is one cause, as it changed one person.
type Event struct {
	Run   report.RunID     `json:"run"`
	Time  time.Time        `json:"time"`
	Kind  report.CauseKind `json:"kind"`
	Cause string           `json:"cause"`
	report.Credit
	Decision *report.Decision `json:"decision,omitempty"`
	// Summarised means that the lists hold what anyone in the cause gained or lost.
	Summarised bool           `json:"summarised,omitempty"`
	Gained     []report.Grant `json:"gained"`
	Lost       []report.Grant `json:"lost"`
	// isShared says that the credit is only for this person's part in the cause.
	isShared bool
	entry    *report.EntryEdit
}

// Reworded gives the event with other names for the permissions in its cause.
func (e Event) Reworded(name report.Naming) Event {
	e.Cause = report.Cause{Summary: e.Cause, Entry: e.entry}.Reworded(name).Summary
	return e
}

// Told is the cause with its author.
func (e Event) Told() string {
	switch {
	case e.Words() == "":
		return e.Cause
	case e.isShared:
		return e.Cause + "; this person " + e.Words()
	default:
		return e.Cause + " " + e.Words()
	}
}

// eventsIn finds a person in the reports of some runs.
func eventsIn(tx *store.Tx, runs []store.Run, isThem func(report.Person) bool) (events []Event, err error) {
	events = []Event{}
	for _, run := range runs {
		if run.PeopleGained+run.PeopleLost == 0 && run.Status == report.Unchanged {
			continue
		}
		r, err := tx.Report(run.Run)
		if err != nil {
			return nil, err
		}
		for _, cause := range slices.Backward(report.InTurn(r.Causes)) {
			for _, row := range cause.Rows {
				if i := slices.IndexFunc(row.People, isThem); i >= 0 {
					events = append(events, eventOf(r, cause, row, row.People[i]))
				}
			}
		}
	}
	return events, nil
}

func eventOf(r *report.Report, cause report.Cause, row report.Row, who report.Person) Event {
	return Event{
		Run: r.Run, Time: r.Time, Kind: cause.Kind, Cause: cause.Summary, Credit: cause.CreditFor()(who), Decision: r.ApprovalOf(cause),
		Summarised: cause.Summarised, Gained: row.Gained, Lost: row.Lost, isShared: cause.Edits != nil, entry: cause.Entry,
	}
}

// Whose is the person whom a history is about.
type Whose struct {
	report.Person
	// ids name all their accounts.
	ids []string
}

// NotAccepted is the status of an account whose creation is held, waiting or rejected.
const NotAccepted = "not in the accepted state"

// Find resolves a name in a view, or else among what is kept out of it, or else among the accounts that are gone.
func Find(v ledger.View, gone func() (state.Sources, error), who string) (Whose, error) {
	found, unknown := findIn(v.Servers, who)
	if errors.Is(unknown, names.ErrNoSuch) {
		found, unknown = findIn(v.Own, who)
	}
	if !errors.Is(unknown, names.ErrNoSuch) {
		return found, unknown
	}
	observed, err := v.Observed()
	if err != nil {
		return Whose{}, err
	}
	if found, err := findIn(observed, who); err == nil {
		found.Status = NotAccepted
		return found, nil
	}
	leavers, err := gone()
	if err != nil {
		return Whose{}, err
	}
	index := names.NewIndex(leavers)
	refs := index.Matching(who)
	isStandIn := func(ref state.Ref) bool { return leavers.Find(ref).Traits&directory.StandIn != 0 }
	if own := slices.DeleteFunc(slices.Clone(refs), isStandIn); len(own) > 0 {
		refs = own
	}
	switch len(refs) {
	case 0:
		return Whose{}, unknown
	case 1:
		return Whose{explain.Leaver(refs[0], leavers.Find(refs[0])), []string{refs[0].String()}}, nil
	default:
		return Whose{}, index.Ambiguous(who, refs, nil)
	}
}

func findIn(w *model.World, who string) (Whose, error) {
	id, err := w.FindIdentity(who)
	if err != nil {
		return Whose{}, err
	}
	found := Whose{Person: explain.Person(w, id)}
	found.ids = []string{found.ID}
	for _, ref := range w.Copies(id) {
		found.ids = append(found.ids, ref.String())
	}
	return found, nil
}

// Of tells of a person in the eventful runs that a filter picks.
func Of(tx *store.Tx, who Whose, filter store.RunFilter, now time.Time) (h *PersonHistory, err error) {
	h = &PersonHistory{Who: who.Person, Since: tx.HistoryFrom(), Initial: []answer.ObjectAccess{}}
	filter.Eventful = true
	runs := tx.Runs(filter)
	h.Events, err = eventsIn(tx, runs, func(p report.Person) bool { return slices.Contains(who.ids, p.ID) })
	if err != nil {
		return nil, err
	}
	if len(runs) > 0 && len(runs) == filter.Limit {
		h.Older = runs[len(runs)-1].Run
		return h, nil
	}
	first, err := tx.ViewAt(h.Since, now)
	if err != nil {
		return nil, err
	}
	if first.Lag.IsAcceptedOnly && len(first.Own.Imports()) > 0 {
		h.Caveat = "up to the upgrade of permsync this history is of the accepted state, and the server may have differed from it"
	}
	// Someone who was not there yet had no access.
	if access, err := answer.AccessOf(first, who.ID); err == nil {
		h.Initial = access.Objects
	}
	return h, nil
}

// WriteText writes the history in the order of time.
func (h *PersonHistory) WriteText(p *report.Page) {
	ending := ":"
	if len(h.Initial) == 0 {
		ending = " no access."
	}
	p.Wrapf("", "When the history begins, at %s, %s had%s", h.Since.Local().Format(report.TimeLayout), h.Who.Name, ending)
	for _, object := range h.Initial {
		if !object.LikeParent && len(object.Permissions) > 0 {
			p.Grant("    ", object.Object, strings.Join(object.Permissions, ", "))
		}
	}
	for _, event := range slices.Backward(h.Events) {
		p.Blank()
		p.Wrapf("", "%s, run %d: %s", event.Time.Local().Format(report.TimeLayout), event.Run, event.Told())
		if event.Decision != nil {
			p.Wrap("  ", report.Sentence(event.Decision.String())+".")
		}
		if event.Summarised {
			p.Wrap("  ", "Some of the following; `access --at` tells which.")
		}
		writeGrants(p, "  + ", event.Gained)
		writeGrants(p, "  - ", event.Lost)
	}
	if h.Caveat != "" {
		p.Blank()
		p.Wrap("Beware: ", report.Ended(h.Caveat))
	}
}

func writeGrants(p *report.Page, sign string, grants []report.Grant) {
	for _, grant := range grants {
		p.Grant(sign, grant.Object, strings.Join(grant.Permissions, ", "))
	}
}
