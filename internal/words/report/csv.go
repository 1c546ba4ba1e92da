package report

import (
	"bufio"
	"encoding/csv"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"
)

// CutShort is the last line of a list that has reached its limit.
const CutShort = "This list is cut short. All of it: permsync report RUN --format csv"

// ManyLines is the length from which a list is announced, or is sent by person where nobody has asked for all of it.
const ManyLines = 100_000

// CSV writes lines in a form that Excel opens safely.
type CSV struct {
	writer *csv.Writer
	cells  []string
	// size is about how many bytes have been written.
	size int
}

// NewCSV begins a file with its header.
func NewCSV(out io.Writer, header ...string) *CSV {
	buffered := bufio.NewWriterSize(out, 64<<10)
	// Without the byte-order mark, Excel reads UTF-8 as the local code page.
	_, _ = buffered.WriteString("\ufeff") // it fits into the buffer
	c := &CSV{writer: csv.NewWriter(buffered)}
	c.writer.UseCRLF = true
	_ = c.Write(header...) // the writer keeps its error
	return c
}

// Write adds a line.
func (c *CSV) Write(cells ...string) error {
	c.cells = c.cells[:0]
	for _, cell := range cells {
		c.cells = append(c.cells, textCell(cell))
		c.size += len(cell) + 3
	}
	return c.writer.Write(c.cells)
}

// Flush ends the file, and gives the first error.
func (c *CSV) Flush() error {
	c.writer.Flush()
	return c.writer.Error()
}

// WriteCSV writes a line for each person, object and direction. Past limit bytes, if that is positive, it ends with a note.
func (r *Report) WriteCSV(out io.Writer, limit int) error {
	header := []string{"run", "state", "cause", "person", "display_name", "change", "object", "permissions"}
	return writeLines(NewCSV(out, r.withCreditColumns(header)...), limit, r.eachLine)
}

// hasCredits decides whether a list has the columns for them, so that one without stays as programs know it.
func (r *Report) hasCredits() bool {
	return slices.ContainsFunc(r.Causes, func(c Cause) bool { return !c.ByClock && (c.Credit != Credit{} || c.Edits != nil) })
}

func (r *Report) withCreditColumns(header []string) []string {
	if r.hasCredits() {
		return append(header, "by", "at", "self_added")
	}
	return header
}

// creditCells gives the end of each person's lines for a cause.
func (r *Report) creditCells() func(Cause) func(Person) []string {
	hasCredits := r.hasCredits()
	return func(cause Cause) func(Person) []string {
		if !hasCredits {
			return func(Person) []string { return nil }
		}
		creditFor := cause.CreditFor()
		return func(p Person) []string { return creditFor(p).Cells() }
	}
}

func writeLines(file *CSV, limit int, each func(write func(...string) bool) bool) error {
	columns := len(file.cells)
	complete := each(func(cells ...string) bool { return (limit <= 0 || file.size < limit) && file.Write(cells...) == nil })
	if !complete {
		note := make([]string, columns)
		note[2] = CutShort
		_ = file.Write(note...) // the writer keeps its error
	}
	return file.Flush()
}

// Lines counts the lines that WriteCSV would write below the header.
func (r *Report) Lines() (lines int) {
	for _, cause := range r.Causes {
		for _, row := range cause.Rows {
			lines += len(row.People) * max(len(row.Gained)+len(row.Lost), 1)
		}
	}
	return lines
}

// eachLine stops when write gives false.
func (r *Report) eachLine(write func(...string) bool) (complete bool) {
	run, creditsOf := strconv.FormatInt(int64(r.Run), 10), r.creditCells()
	for _, cause := range r.Causes {
		creditOf := creditsOf(cause)
		for _, row := range cause.Rows {
			// Objects go round the outside, so that a list cut short still names everyone.
			for verb, grant := range cause.changesIn(row) {
				permissions := strings.Join(grant.Permissions, " ")
				for _, person := range row.People {
					cells := []string{run, string(cause.State), cause.Summary, person.Name, person.DisplayName, verb, grant.Object, permissions}
					if !write(append(cells, creditOf(person)...)...) {
						return false
					}
				}
			}
		}
	}
	return true
}

// changesIn yields a row's gains and then its losses, each with its verb.
func (c Cause) changesIn(row Row) iter.Seq2[string, Grant] {
	gained, lost := "gained", "lost"
	if c.Summarised {
		gained, lost = "may have gained", "may have lost"
	}
	return func(yield func(string, Grant) bool) {
		if len(row.Gained)+len(row.Lost) == 0 {
			yield("could gain", Grant{})
		}
		for i, grant := range slices.Concat(row.Gained, row.Lost) {
			verb := gained
			if i >= len(row.Gained) {
				verb = lost
			}
			if !yield(verb, grant) {
				return
			}
		}
	}
}

// textCell keeps a spreadsheet from taking a name for a formula, also where the
// locale makes it split lines at semicolons.
func textCell(cell string) string {
	cell = Plain(cell)
	if !strings.ContainsAny(cell, "=+-@") {
		return cell
	}
	parts := strings.Split(cell, ";")
	for i, part := range parts {
		if start := strings.TrimLeft(part, ` "`); start != "" && strings.ContainsAny(start[:1], "=+-@") {
			parts[i] = "'" + part
		}
	}
	return strings.Join(parts, ";")
}
