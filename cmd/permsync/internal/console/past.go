package console

import (
	"net/http"
	"net/url"
	"slices"
	"time"

	"permsync/internal/stages/answer"
)

// pagesWithAPast are those that take the parameter at, and that links hand it on to.
var pagesWithAPast = []string{"/person", "/group", "/object", "/why", "/could", "/projects", "/project", "/findings", "/search"}

func lookingBack(page func(*visit) error) func(*visit) error {
	return func(v *visit) error {
		at, err := answer.ParseTime(v.query("at"))
		if err != nil {
			return refusal{http.StatusBadRequest, err.Error()}
		}
		if at.Before(time.Now()) {
			v.at = at
		}
		return page(v)
	}
}

// calendar is the form that shows a page as it was on another day.
type calendar struct {
	Page string
	// Kept are the page's other parameters.
	Kept             url.Values
	Day, First, Last string
	// At is zero in the present. Otherwise Present leads back there.
	At      time.Time
	Present string
}

func day(t time.Time) string { return t.Local().Format(time.DateOnly) }

// calendar gives nil for a page that has no past.
func (v *visit) calendar(historyFrom time.Time) *calendar {
	if !slices.Contains(pagesWithAPast, v.URL.Path) || historyFrom.IsZero() {
		return nil
	}
	c := &calendar{Page: v.URL.Path, Kept: v.URL.Query(), First: day(historyFrom), Last: day(time.Now()), At: v.at}
	c.Kept.Del("at")
	if v.at.IsZero() {
		return c
	}
	c.Day, c.Present = day(v.at), "/projects"
	present, err := v.console.Store().WorldAt(v.Context(), time.Time{}, time.Now())
	if err == nil && leadsSomewhere(present, c.Page, c.Kept) {
		c.Present = v.with(without("at"))
	}
	return c
}
