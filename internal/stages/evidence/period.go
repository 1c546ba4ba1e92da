package evidence

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

// objectsNamed bounds a cell of the changes.
const objectsNamed = 20

const timeWidth = 22

func (e *Evidence) changes(ctx context.Context) (table, error) {
	t := table{
		name: "changes", each: e.eachChange,
		about: fmt.Sprintf("What took effect in the period, for each person and cause. A cell names up to %d objects, the sensitive first; "+
			"`permsync report RUN --format csv` has all.", objectsNamed),
		columns: []column{
			text("time", timeWidth), number("run"), text("cause", 60), text("person", nameWidth), number("objects_gained"), number("objects_lost"),
			text("gained", 60), text("lost", 60), text("approved_by", 24), text("reason", 40),
			text("by", nameWidth), text("at", timeWidth), text("self_added", 12),
		},
	}
	err := e.eachChange(ctx, func(...string) error {
		t.rows++
		return nil
	})
	return t, err
}

// eachChange holds one report at a time.
func (e *Evidence) eachChange(ctx context.Context, add addRow) error {
	for _, run := range e.runs {
		if run.PeopleGained+run.PeopleLost == 0 && run.Status == report.Unchanged {
			continue
		}
		r, err := store.View(ctx, e.store, func(tx *store.Tx) (*report.Report, error) { return tx.Report(run.Run) })
		if err != nil {
			return err
		}
		for _, cause := range report.InTurn(r.Causes) {
			if err := e.addCause(r, cause, add); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *Evidence) addCause(r *report.Report, cause report.Cause, add addRow) error {
	var by, reason string
	if d := r.ApprovalOf(cause); d != nil {
		by, reason = d.By, d.Reason
		if d.First != nil {
			by, reason = d.First.By+" and "+by, d.First.Reason+" | "+reason
		}
	}
	people := cause.Narrowed(e.coveredIn).ByPerson(objectsNamed)
	if cause.IsOfASetting() && cause.Size() == 0 {
		people = []report.Personal{{}}
	}
	creditFor := cause.CreditFor()
	for _, p := range people {
		gained, lost := p.Gained.Count(), p.Lost.Count()
		cells := []string{stamp(r.Time), fmt.Sprint(r.Run), cause.Summary, p.Name, gained, lost, p.Gained.Text, p.Lost.Text, by, reason}
		if err := add(append(cells, creditFor(p.Person).Cells()...)...); err != nil {
			return err
		}
	}
	return nil
}

// coveredIn gives the permissions of a grant that were asked for. Of the changes, all are by default.
func (e *Evidence) coveredIn(grant report.Grant) []string {
	if !e.focus.Covers(report.ScopeOf(grant.Object)) {
		return nil
	}
	if e.Permissions == nil {
		return grant.Permissions
	}
	kind, _, _ := strings.Cut(grant.Object, ":")
	isOther := func(permission string) bool { return !slices.Contains(e.Manifest.Permissions[kind], permission) }
	return slices.DeleteFunc(slices.Clone(grant.Permissions), isOther)
}

func (e *Evidence) decisions() table {
	var rows [][]string
	for _, h := range e.holds {
		add := func(event string, d *report.Decision) {
			if d.At.Before(e.Since) || d.At.After(e.At) {
				return
			}
			gained, lost := strconv.Itoa(h.PeopleGained), strconv.Itoa(h.PeopleLost)
			rows = append(rows, []string{stamp(d.At), fmt.Sprint(h.ID), event, d.By, d.Reason, h.Headline, gained, lost})
		}
		add("held", &report.Decision{At: h.Since, By: "permsync", Reason: strings.Join(h.Reasons, "; ")})
		for _, lapsed := range h.LapsedApprovals {
			add("first approval, which lapsed", &lapsed)
		}
		if h.FirstApproval != nil {
			add("first approval", h.FirstApproval)
		}
		for _, decision := range []*report.Decision{h.Decision, h.Reopening} {
			if decision != nil {
				add(string(decision.Status), decision)
			}
		}
	}
	slices.SortStableFunc(rows, func(a, b []string) int { return strings.Compare(a[0], b[0]) })
	return listed("decisions", "Each hold of the period, and who decided it, when and why.", []column{
		text("time", timeWidth), number("hold"), text("event", 16), text("by", 24), text("reason", 60), text("summary", 60),
		number("people_gained"), number("people_lost"),
	}, rows)
}
