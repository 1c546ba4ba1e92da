package console

import (
	"bytes"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"time"

	"permsync/cmd/permsync/internal/app"
	"permsync/directory"
	"permsync/internal/words/report"
)

func kindOf(p report.Person) string {
	if p.Kind == directory.Group.String() {
		return "directory group"
	}
	return strings.ReplaceAll(p.Kind, "_", " ")
}

var templateFuncs = template.FuncMap{
	"handle":        handle,
	"longestReason": func() int { return app.LongestReason },
	"kindOf":        kindOf,
	"join":          strings.Join,
	"waiting":       report.DescribeWaiting,
	"when":          func(t time.Time) string { return t.Local().Format(report.TimeLayout) },
}

// funcs are the template functions that depend on the request.
func (v *visit) funcs() template.FuncMap {
	return template.FuncMap{
		"needsReason": func() bool { return v.app.Config.NeedsReason() },
		"needsTwo":    func() bool { return v.app.Config.NeedsTwo() },
		"link":        v.offer, "pageOf": v.pageOf,
		"display": v.displayName, "displayAll": report.Naming(v.displayName).All,
	}
}

// displayName is the console's [report.Naming].
func (v *visit) displayName(object, permission string) string {
	known, err := v.known()
	if err != nil {
		return permission
	}
	return known.DisplayName(object, permission)
}

// parseTemplates gives each page its own copy of the shared parts, since the pages define blocks of the same name.
func parseTemplates() map[string]*template.Template {
	parts := template.New("").Funcs(report.Funcs).Funcs(templateFuncs).Funcs(new(visit).funcs())
	parts = template.Must(parts.ParseFS(files, "templates/parts/*.html"))
	pages := map[string]*template.Template{}
	pageFiles, _ := fs.Glob(files, "templates/*.html") // the pattern is valid
	for _, file := range pageFiles {
		name := strings.TrimSuffix(path.Base(file), ".html")
		page := template.Must(parts.Clone())
		pages[name] = template.Must(page.ParseFS(files, file))
	}
	return pages
}

// frame is what stands around every page.
type frame[T any] struct {
	Title, Template, Query string
	User                   *user
	// Stale names sources on the pages of records. The pages of answers have Warnings, as every door gives them.
	Stale, Warnings []string
	Holds           int
	HasBaseline     bool
	Calendar        *calendar
	Page            T
}

func (v *visit) warnings(outline app.Outline) (stale, warnings []string) {
	if v.page.sort != ofRecords {
		if known, err := v.known(); err == nil {
			return nil, known.Warnings
		}
	}
	return outline.Stale, nil
}

func render[T any](v *visit, name, title string, page T) error {
	return renderAs(v, http.StatusOK, name, title, page)
}

func renderAs[T any](v *visit, status int, name, title string, page T) error {
	f := frame[T]{Title: title, Template: name, Query: v.query("q"), User: v.user, Page: page}
	if v.user != nil && status < http.StatusInternalServerError {
		outline, err := v.app.Outline(v.Context(), app.Request{By: v.request.By})
		if err != nil {
			return err
		}
		f.Holds, f.Calendar = outline.OpenHolds, v.calendar(outline)
		f.Stale, f.Warnings = v.warnings(outline)
		f.HasBaseline = !outline.HistoryFrom.IsZero()
	}
	own, err := v.console.templates[name].Clone()
	if err != nil {
		return err
	}
	// A page is sent whole or not at all: half a list would be a wrong answer.
	var whole bytes.Buffer
	if err := own.Funcs(v.funcs()).ExecuteTemplate(&whole, "frame", f); err != nil {
		return err
	}
	v.out.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.out.WriteHeader(status)
	_, _ = whole.WriteTo(v.out) // the browser has gone
	return nil
}
