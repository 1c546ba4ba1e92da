package report

import (
	"cmp"
	"io"
	"strconv"
	"strings"

	"permsync/internal/base/phrase"
)

// Personal is all that one cause did to one person.
type Personal struct {
	Person
	Gained, Lost Tale
}

// Tale is some grants in brief.
type Tale struct {
	Objects int
	// Text names the first of them, which are the sensitive ones.
	Text string
	// isShared says that they are what anyone in the cause has gained or lost.
	isShared bool
}

// Count gives the number of objects, for a cell.
func (t Tale) Count() string {
	if t.isShared {
		return "at most " + strconv.Itoa(t.Objects)
	}
	return strconv.Itoa(t.Objects)
}

func tell(grants []Grant, most int, summarised bool) Tale {
	if len(grants) == 0 {
		return Tale{}
	}
	var parts []string
	for _, grant := range grants[:min(len(grants), most)] {
		parts = append(parts, strings.Join(grant.Permissions, " ")+" on "+grant.Object)
	}
	if rest := len(grants) - most; rest > 0 {
		parts = append(parts, "and on "+phrase.Count(rest, "more object", "more objects"))
	}
	text := strings.Join(parts, " | ")
	if summarised {
		text = "some of: " + text
	}
	return Tale{len(grants), text, summarised}
}

// ByPerson lists each person of the cause once, and names at most so many objects in each direction.
func (c Cause) ByPerson(most int) (list []Personal) {
	place := map[string]int{}
	for _, row := range c.Rows {
		gained, lost := tell(row.Gained, most, c.Summarised), tell(row.Lost, most, c.Summarised)
		for _, person := range row.People {
			i, isListed := place[person.ID]
			if !isListed {
				i = len(list)
				place[person.ID] = i
				list = append(list, Personal{Person: person})
			}
			list[i].Gained, list[i].Lost = cmp.Or(list[i].Gained, gained), cmp.Or(list[i].Lost, lost)
		}
	}
	return list
}

// WriteCSVByPerson is WriteCSV with one line for each person and cause.
func (r *Report) WriteCSVByPerson(out io.Writer, limit int) error {
	objectsNamed := 3
	if limit > 0 { // the room goes to the people
		objectsNamed = 1
	}
	run := strconv.FormatInt(int64(r.Run), 10)
	header := []string{"run", "state", "cause", "person", "display_name", "objects_gained", "objects_lost", "gained", "lost"}
	creditsOf := r.creditCells()
	return writeLines(NewCSV(out, r.withCreditColumns(header)...), limit, func(write func(...string) bool) bool {
		for _, cause := range r.Causes {
			creditOf := creditsOf(cause)
			for _, p := range cause.ByPerson(objectsNamed) {
				gained, lost := p.Gained.Count(), p.Lost.Count()
				cells := []string{run, string(cause.State), cause.Summary, p.Name, p.DisplayName, gained, lost, p.Gained.Text, p.Lost.Text}
				if !write(append(cells, creditOf(p.Person)...)...) {
					return false
				}
			}
		}
		return true
	})
}
