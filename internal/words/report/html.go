package report

import (
	_ "embed"
	"html/template"
	"io"

	"permsync/internal/base/phrase"
)

//go:embed report.html
var htmlText string

// Funcs are for HTML templates that show reports.
var Funcs = template.FuncMap{
	"plain":    Plain,
	"ended":    Ended,
	"sentence": func(text string) string { return Sentence(Plain(text)) },
	"count":    phrase.Count,
	"people":   People,
	"number":   phrase.Number,
	"few":      phrase.Few,
	"tally":    Tally,
	"minus":    func(a, b int) int { return a - b },
}

var htmlTemplate = template.Must(template.New("report").Funcs(Funcs).Parse(htmlText))

const (
	gainColour = "#1a5c2e"
	lossColour = "#9c2116"
)

// htmlPage is what report.html shows. It and its parts hold in Shown as much as the extent allows.
type htmlPage struct {
	Letter
	Shown   []htmlCause
	Waits   []htmlHold
	RunLink string
}

type htmlCause struct {
	Cause
	Shown []htmlRow
}

type htmlRow struct {
	Row
	Grants []htmlGrants
}

// htmlGrants are a row's gains, or its losses.
type htmlGrants struct {
	Verb, Colour string
	Shown        []Grant
	More         int
}

type htmlHold struct {
	Hold
	Link string
}

// WriteHTML writes a whole page with inline styles, as mail programs need.
func (l Letter) WriteHTML(out io.Writer) error {
	page := htmlPage{Letter: l, RunLink: l.Link("runs", int64(l.Run))}
	for _, cause := range l.Causes[:min(len(l.Causes), l.Extent.Causes)] {
		page.Shown = append(page.Shown, cause.forHTML(l.Extent))
	}
	for _, hold := range l.Holds {
		page.Waits = append(page.Waits, htmlHold{hold, l.HoldLink(hold)})
	}
	return htmlTemplate.Execute(out, page)
}

func (c Cause) forHTML(extent Extent) htmlCause {
	gainVerb, lossVerb := "Would gain", "Would lose"
	if c.Happened() {
		gainVerb, lossVerb = "Gained", "Lost"
	}
	cause := htmlCause{Cause: c}
	for _, row := range c.Rows[:min(len(c.Rows), extent.Rows)] {
		shown := htmlRow{Row: row}
		shown.addGrants(gainVerb, gainColour, row.Gained, extent.Grants)
		shown.addGrants(lossVerb, lossColour, row.Lost, extent.Grants)
		cause.Shown = append(cause.Shown, shown)
	}
	return cause
}

func (r *htmlRow) addGrants(verb, colour string, grants []Grant, most int) {
	shown := min(len(grants), most)
	if shown > 0 {
		r.Grants = append(r.Grants, htmlGrants{Verb: verb, Colour: colour, Shown: grants[:shown], More: len(grants) - shown})
	}
}
