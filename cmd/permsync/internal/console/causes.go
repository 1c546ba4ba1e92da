package console

import (
	"strconv"

	"permsync/internal/words/report"
)

const (
	causesPerPage           = 20
	rowsInBrief, rowsInFull = 3, 20
	peopleInBrief           = 12
	grantsInBrief           = 4
	permissionsInBrief      = 4
)

// reportView is a report at one of three depths: its causes, one cause's sets
// of people, or all of one such set.
type reportView struct {
	*report.Report
	Shown paged[causeView]
	// Back is empty at the top.
	Back, CSV string
	// ByPerson says that the download is the short form.
	ByPerson bool
}

type causeView struct {
	report.Cause
	Open  bool
	Shown paged[rowView]
	// All leads to the rest of the rows.
	All string
}

// FirstEdits are the edits that the page has room for. The download has all.
func (c causeView) FirstEdits() []report.Edit { return c.Edits[:min(len(c.Edits), peopleInBrief)] }

type rowView struct {
	People  paged[report.Person]
	Changes paged[change]
	// All leads to the rest of the people and changes.
	All string
}

// change is a gain or a loss on one object.
type change struct {
	report.Grant
	Gain bool
	Verb string
	// Most is how many of the permissions are named.
	Most int
}

func changesOf(gained, lost []report.Grant, state report.CauseState) (changes []change) {
	gainVerb, lossVerb := "Would gain", "Would lose"
	switch {
	case report.Cause{State: state}.Happened():
		gainVerb, lossVerb = "Gained", "Lost"
	case state == report.CauseAwaitsWrite:
		gainVerb, lossVerb = "Will gain", "Will lose"
	}
	for _, grant := range gained {
		changes = append(changes, change{Grant: grant, Gain: true, Verb: gainVerb, Most: len(grant.Permissions)})
	}
	for _, grant := range lost {
		changes = append(changes, change{Grant: grant, Verb: lossVerb, Most: len(grant.Permissions)})
	}
	return changes
}

// brief is the start of a list, without links.
func brief[T any](list []T, most int) paged[T] {
	return paged[T]{list[:min(len(list), most)], pager{Total: len(list)}}
}

// numbers gives 1 to n.
func numbers(n int) []int {
	list := make([]int, n)
	for i := range list {
		list[i] = i + 1
	}
	return list
}

// linkInto gives the address of a cause or of one of its rows. Both count from 1, and 0 is none.
func (v *visit) linkInto(cause, row int) string {
	return v.with(numbered("cause", cause), numbered("row", row), without("page"), without("objects"))
}

func numbered(name string, n int) param {
	if n <= 0 {
		return without(name)
	}
	return param{name, strconv.Itoa(n)}
}

func (v *visit) viewOf(r *report.Report) reportView {
	view := reportView{Report: r, CSV: v.with(param{"format", "csv"}), ByPerson: isLarge(r)}
	chosen := v.number("cause")
	if chosen < 1 || chosen > len(r.Causes) {
		shown := pageThrough(v, "page", numbers(len(r.Causes)), causesPerPage)
		view.Shown = described(shown, func(n int) causeView { return v.causeInBrief(r.Causes[n-1], n) })
		return view
	}
	view.Back = v.linkInto(0, 0)
	view.Shown.Items = []causeView{v.causeInFull(r.Causes[chosen-1], chosen)}
	return view
}

func (v *visit) causeInBrief(cause report.Cause, number int) causeView {
	view := causeView{Cause: cause.Reworded(v.displayName), Open: number == 1}
	firstRows := brief(numbers(len(cause.Rows)), rowsInBrief)
	view.Shown = described(firstRows, func(row int) rowView { return v.rowInBrief(cause, number, row) })
	if len(cause.Rows) > rowsInBrief {
		view.All = v.linkInto(number, 0)
	}
	return view
}

// causeInFull shows all of the row that is chosen, or else a page of rows.
func (v *visit) causeInFull(cause report.Cause, number int) causeView {
	view := causeView{Cause: cause.Reworded(v.displayName), Open: true}
	chosen := v.number("row")
	if chosen < 1 || chosen > len(cause.Rows) {
		shown := pageThrough(v, "page", numbers(len(cause.Rows)), rowsInFull)
		view.Shown = described(shown, func(row int) rowView { return v.rowInBrief(cause, number, row) })
		return view
	}
	row := cause.Rows[chosen-1]
	changes := changesOf(row.Gained, row.Lost, cause.State)
	view.Shown.Items = []rowView{{
		People:  pageThrough(v, "page", row.People, 4*pageSize),
		Changes: pageThrough(v, "objects", changes, pageSize),
	}}
	return view
}

func (v *visit) rowInBrief(cause report.Cause, causeNumber, rowNumber int) rowView {
	row := cause.Rows[rowNumber-1]
	changes := changesOf(row.Gained, row.Lost, cause.State)
	view := rowView{People: brief(row.People, peopleInBrief), Changes: brief(changes, grantsInBrief)}
	cut := len(row.People) > peopleInBrief || len(changes) > grantsInBrief
	for i := range view.Changes.Items {
		shown := &view.Changes.Items[i]
		shown.Most = permissionsInBrief
		if len(shown.Permissions) > permissionsInBrief {
			cut = true
		}
	}
	if cut {
		view.All = v.linkInto(causeNumber, rowNumber)
	}
	return view
}
