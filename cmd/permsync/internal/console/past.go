package console

import (
	"net/url"
	"time"

	"permsync/cmd/permsync/internal/app"
)

// calendar is the form that shows a page as it was on another day.
type calendar struct {
	Page string
	// Kept are the page's other parameters.
	Kept             url.Values
	Day, First, Last string
	// At is zero in the present. Otherwise Present leads back there.
	At      time.Time
	IsAhead bool
	Present string
}

func day(t time.Time) string { return t.Local().Format(time.DateOnly) }

// calendar gives nil for a page that has no past.
func (v *visit) calendar(outline app.Outline) *calendar {
	if v.page.sort != withAPast || outline.HistoryFrom.IsZero() {
		return nil
	}
	c := &calendar{Page: v.URL.Path, Kept: v.URL.Query(), First: day(outline.HistoryFrom), Last: day(outline.Now)}
	c.Kept.Del("at")
	known, err := v.known()
	if err != nil || known.At.IsZero() {
		return c
	}
	c.At, c.Day, c.IsAhead, c.Present = known.At, day(known.At), known.At.After(outline.Now), "/projects"
	present, err := v.app.Known(v.Context(), app.Request{By: v.request.By})
	if err == nil && v.page.offers(present, c.Kept) {
		c.Present = v.with(without("at"))
	}
	return c
}
