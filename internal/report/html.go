package report

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"strings"

	"permsync/internal/base/phrase"
)

//go:embed report.html
var htmlText string

// Funcs are for HTML templates that show reports.
var Funcs = template.FuncMap{
	"plain": Plain, "sentence": func(text string) string { return Sentence(Plain(text)) },
	"count": phrase.Count, "people": People, "number": phrase.Number, "few": phrase.Few, "tally": Tally,
	"minus": func(a, b int) int { return a - b },
}

var htmlTemplate = template.Must(template.New("report").Funcs(Funcs).Parse(htmlText))

// Letter is a report with the words around it, for a mail or a page of its own.
type Letter struct {
	*Report
	Heading, Subheading string
	Extent              Extent
	// Console is the web console's address, or empty.
	Console string
	// Footer says where the rest is.
	Footer string
}

// Letter gives the report under its own verdict.
func (r *Report) Letter(extent Extent) Letter {
	return Letter{Report: r, Heading: r.Verdict(), Subheading: r.Title(), Extent: extent}
}

// Link gives the address of a page of the console, or "".
func (l Letter) Link(page string, id int64) string {
	if l.Console == "" || id == 0 {
		return ""
	}
	return fmt.Sprintf("%s/%s/%d", strings.TrimRight(l.Console, "/"), page, id)
}

// HoldLink gives the address at which this hold, and no other, can be decided, or "".
func (l Letter) HoldLink(h Hold) string {
	link := l.Link("holds", int64(h.ID))
	if h.ShownInPart {
		return ""
	}
	if link == "" || h.Match == "" {
		return link
	}
	return link + "?match=" + h.Match
}

// WriteHTML writes a whole page with inline styles, as mail programs need.
func (l Letter) WriteHTML(out io.Writer) error {
	type grants struct {
		Verb, Colour string
		Shown        []Grant
		More         int
	}
	type row struct {
		Row
		Grants []grants
	}
	type cause struct {
		Cause
		Shown []row
	}
	type hold struct {
		Hold
		Link string
	}
	page := struct {
		Letter
		Shown   []cause
		Waits   []hold
		RunLink string
	}{Letter: l, RunLink: l.Link("runs", int64(l.Run))}
	for _, c := range l.Causes[:min(len(l.Causes), l.Extent.Causes)] {
		shown, verbs := cause{Cause: c}, map[bool][2]string{true: {"Gained", "Lost"}, false: {"Would gain", "Would lose"}}[c.Happened()]
		for _, r := range c.Rows[:min(len(c.Rows), l.Extent.Rows)] {
			described := row{Row: r}
			for i, list := range [][]Grant{r.Gained, r.Lost} {
				if n := min(len(list), l.Extent.Grants); n > 0 {
					described.Grants = append(described.Grants, grants{verbs[i], [2]string{"#1a5c2e", "#9c2116"}[i], list[:n], len(list) - n})
				}
			}
			shown.Shown = append(shown.Shown, described)
		}
		page.Shown = append(page.Shown, shown)
	}
	for _, h := range l.Holds {
		page.Waits = append(page.Waits, hold{h, l.HoldLink(h)})
	}
	return htmlTemplate.Execute(out, page)
}

// WriteText writes the letter for 80 columns.
func (l Letter) WriteText(out io.Writer) error {
	p := NewPage(out)
	p.Wrap("", l.Subheading)
	p.Wrap("", l.Heading+".")
	l.WriteBody(p, l.Extent)
	link := l.Link("runs", int64(l.Run))
	if n := len(l.Holds); n > 0 {
		link = cmp.Or(l.HoldLink(l.Holds[n-1]), link)
	}
	if link != "" {
		p.Blank()
		p.Raw(link)
	}
	if l.Footer != "" {
		p.Blank()
		p.Wrap("", l.Footer)
	}
	return p.Err()
}
