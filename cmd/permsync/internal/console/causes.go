package console

import (
	"strconv"

	"permsync/internal/report"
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
}

type causeView struct {
	report.Cause
	Open  bool
	Shown paged[rowView]
	// All leads to the rest of the rows.
	All string
}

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

func changesOf(gained, lost []report.Grant, happened bool) (changes []change) {
	verbs := [2]string{"Would gain", "Would lose"}
	if happened {
		verbs = [2]string{"Gained", "Lost"}
	}
	for i, grants := range [2][]report.Grant{gained, lost} {
		for _, grant := range grants {
			changes = append(changes, change{grant, i == 0, verbs[i], len(grant.Permissions)})
		}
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

func (v *visit) viewOf(r *report.Report) reportView {
	at := func(cause, row int) string {
		text := func(n int) string { return map[bool]string{true: strconv.Itoa(n)}[n > 0] }
		return v.with("cause", text(cause), "row", text(row), "page", "", "objects", "")
	}
	briefRows := func(cause int, rows paged[int]) paged[rowView] {
		c := r.Causes[cause-1]
		return described(rows, func(n int) rowView {
			row := c.Rows[n-1]
			view := rowView{People: brief(row.People, peopleInBrief), Changes: brief(changesOf(row.Gained, row.Lost, c.Happened()), grantsInBrief)}
			cut := view.People.Total > peopleInBrief || view.Changes.Total > grantsInBrief
			for i, shown := range view.Changes.Items {
				view.Changes.Items[i].Most, cut = permissionsInBrief, cut || shown.Most > permissionsInBrief
			}
			if cut {
				view.All = at(cause, n)
			}
			return view
		})
	}
	view := reportView{Report: r, CSV: v.with("format", "csv")}
	cause, row := v.number("cause"), v.number("row")
	if cause < 1 || cause > len(r.Causes) {
		view.Shown = described(pageThrough(v, "page", numbers(len(r.Causes)), causesPerPage), func(n int) causeView {
			c := causeView{Cause: r.Causes[n-1], Open: n == 1}
			c.Shown = briefRows(n, brief(numbers(len(c.Rows)), rowsInBrief))
			if len(c.Rows) > rowsInBrief {
				c.All = at(n, 0)
			}
			return c
		})
		return view
	}
	c := causeView{Cause: r.Causes[cause-1], Open: true}
	if row < 1 || row > len(c.Rows) {
		c.Shown = briefRows(cause, pageThrough(v, "page", numbers(len(c.Rows)), rowsInFull))
	} else {
		whole := c.Rows[row-1]
		c.Shown.Items = []rowView{{
			People: pageThrough(v, "page", whole.People, 4*pageSize), Changes: pageThrough(v, "objects", changesOf(whole.Gained, whole.Lost, c.Happened()), pageSize),
		}}
	}
	view.Back, view.Shown.Items = at(0, 0), []causeView{c}
	return view
}
