package history

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"permsync/internal/core/model"
	"permsync/internal/core/names"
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

// Events finds a person in the reports of some runs.
func Events(tx *store.Tx, runs []store.Run, isThem func(report.Person) bool) (events []Event, err error) {
	events = []Event{}
	for _, run := range runs {
		if run.PeopleGained+run.PeopleLost == 0 && run.Status == report.Unchanged {
			continue
		}
		r, err := tx.Report(run.Run)
		if err != nil {
			return nil, err
		}
		for _, cause := range r.Causes {
			for _, row := range cause.Rows {
				i := slices.IndexFunc(row.People, isThem)
				if cause.Happened() && i >= 0 {
					events = append(events, eventOf(r, cause, row, row.People[i]))
				}
			}
		}
	}
	return events, nil
}

func eventOf(r *report.Report, cause report.Cause, row report.Row, who report.Person) Event {
	event := Event{
		Run: r.Run, Time: r.Time, Kind: cause.Kind, Cause: cause.Summary, Credit: cause.CreditFor()(who),
		Summarised: cause.Summarised, Gained: row.Gained, Lost: row.Lost, isShared: cause.Edits != nil,
	}
	if !cause.ByClock {
		event.Decision = r.Decision
	}
	return event
}

// Matcher tells whether a report's person is this one, under any of their accounts.
func Matcher(w *model.World, who string) (report.Person, func(report.Person) bool, error) {
	id, err := w.FindIdentity(who)
	if err != nil {
		return report.Person{}, nil, err
	}
	person := explain.Person(w, id)
	ids := []string{person.ID}
	for _, ref := range w.Copies(id) {
		ids = append(ids, ref.String())
	}
	return person, func(p report.Person) bool { return slices.Contains(ids, p.ID) }, nil
}

// HistoryOf tells of a person, who may have been deleted since.
func HistoryOf(ctx context.Context, s *store.Store, who string) (*PersonHistory, error) {
	now := time.Now()
	w, err := s.WorldAt(ctx, time.Time{}, now)
	if err != nil {
		return nil, err
	}
	h := &PersonHistory{Initial: []answer.ObjectAccess{}}
	person, isThem, unknown := Matcher(w, who)
	h.Who = person
	if errors.Is(unknown, names.ErrNoSuch) {
		isThem = func(p report.Person) bool {
			if h.Who.ID == "" && wasCalled(p, who) {
				h.Who = p
				h.Who.Status = "deleted"
			}
			return p.ID == h.Who.ID
		}
	} else if unknown != nil {
		return nil, unknown
	}
	h.Events, err = store.View(ctx, s, func(tx *store.Tx) ([]Event, error) {
		h.Since = tx.HistoryFrom()
		return Events(tx, tx.Runs(store.RunFilter{Eventful: true}), isThem)
	})
	if err != nil {
		return nil, err
	}
	if h.Who.ID == "" {
		return nil, unknown
	}
	first, err := s.WorldAt(ctx, h.Since, now)
	if err != nil {
		return nil, err
	}
	if access, err := answer.AccessOf(ledger.Whole(first), h.Who.ID); err == nil {
		h.Initial = access.Objects
	}
	return h, nil
}

// wasCalled reports whether a name fits a person as a report has them.
func wasCalled(p report.Person, name string) bool {
	// The id has the source's present name, and the name the one that it had then.
	source, _, _ := strings.Cut(p.ID, ":")
	_, account, _ := strings.Cut(p.Name, ":")
	fits := func(spelling string) bool { return strings.EqualFold(spelling, name) }
	return p.ID == name || fits(p.Name) || fits(source+":"+account) || fits(account)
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
}

func writeGrants(p *report.Page, sign string, grants []report.Grant) {
	for _, grant := range grants {
		p.Grant(sign, grant.Object, strings.Join(grant.Permissions, ", "))
	}
}
