package report

import "slices"

const maxWritesShown = 1000

// Abridged gives a copy with no more than the extent. Its counts stay whole.
func (r *Report) Abridged(extent Extent) *Report {
	short := *r
	var cut bool
	short.Causes, cut = Abridge(r.Causes, extent)
	short.Writes = first(r.Writes, maxWritesShown, &cut)
	short.Truncated = r.Truncated || cut
	return &short
}

// Abridge shortens causes, and reports whether anything was left out.
func Abridge(causes []Cause, extent Extent) (short []Cause, cut bool) {
	short = first(causes, extent.Causes, &cut)
	for i := range short {
		short[i].Edits = first(short[i].Edits, extent.People, &cut)
		short[i].Rows = first(short[i].Rows, extent.Rows, &cut)
		for j := range short[i].Rows {
			row := &short[i].Rows[j]
			row.MorePeople = max(len(row.People)-extent.People, 0)
			row.People = first(row.People, extent.People, &cut)
			row.Gained = first(row.Gained, extent.Grants, &cut)
			row.Lost = first(row.Lost, extent.Grants, &cut)
		}
	}
	return short, cut
}

// first copies the start of a list, and sets cut if there is more.
func first[T any](list []T, most int, cut *bool) []T {
	if len(list) > most {
		*cut = true
	}
	return slices.Clone(list[:min(len(list), most)])
}

// WithoutOlderHolds leaves out the causes of the holds that earlier runs told of.
func (r *Report) WithoutOlderHolds() *Report {
	own := *r
	own.Causes = slices.DeleteFunc(slices.Clone(r.Causes), func(c Cause) bool { return c.Hold != 0 && !r.Opens(c.Hold) })
	if len(own.Causes) != len(r.Causes) {
		own.PeopleGained, own.PeopleLost = CountPeople(own.Causes)
	}
	return &own
}
