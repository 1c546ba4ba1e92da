package console

import (
	"bytes"
	"errors"
	"html/template"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"permsync/cmd/permsync/internal/api"
	"permsync/directory"
	"permsync/internal/report"
	"permsync/internal/store"
)

// link gives an address with pairs of names and values.
func link(page string, pairs ...string) string {
	return withValues(page, url.Values{}, pairs)
}

// withValues drops each name whose value is empty.
func withValues(page string, values url.Values, pairs []string) string {
	for pair := range slices.Chunk(pairs, 2) {
		values.Del(pair[0])
		if pair[1] != "" {
			values.Set(pair[0], pair[1])
		}
	}
	return strings.TrimSuffix(page+"?"+values.Encode(), "?")
}

// with gives this page's address with some values changed.
func (v *visit) with(pairs ...string) string { return withValues(v.URL.Path, v.URL.Query(), pairs) }

// handle is the name that finds a person or group again, even after a rename.
func handle(p report.Person) string {
	if p.Kind == report.SecurityGroup {
		return p.Name
	}
	return p.ID
}

func isGroup(p report.Person) bool {
	return p.Kind == report.SecurityGroup || p.Kind == directory.Group.String()
}

func pageOf(p report.Person) string {
	if isGroup(p) {
		return link("/group", "who", handle(p))
	}
	return link("/person", "who", handle(p))
}

func kindOf(p report.Person) string {
	if p.Kind == directory.Group.String() {
		return "directory group"
	}
	return strings.ReplaceAll(p.Kind, "_", " ")
}

var templates = func() map[string]*template.Template {
	base := template.Must(template.New("").Funcs(report.Funcs).Funcs(template.FuncMap{
		"link": link, "handle": handle, "pageOf": pageOf, "kindOf": kindOf, "join": strings.Join, "waiting": report.DescribeWaiting,
		"when": func(t time.Time) string { return t.Local().Format(report.TimeLayout) },
	}).ParseFS(files, "templates/parts/*.html"))
	pages := map[string]*template.Template{}
	names, _ := fs.Glob(files, "templates/*.html")
	for _, name := range names {
		pages[strings.TrimSuffix(path.Base(name), ".html")] = template.Must(template.Must(base.Clone()).ParseFS(files, name))
	}
	return pages
}()

// frame is what stands around every page.
type frame[T any] struct {
	Title, Template, Query string
	User                   *user
	Stale                  []string
	Holds                  int
	Page                   T
}

func render[T any](v *visit, name, title string, page T) error {
	return renderAs(v, http.StatusOK, name, title, page)
}

func renderAs[T any](v *visit, status int, name, title string, page T) error {
	f := frame[T]{Title: title, Template: name, Query: v.query("q"), User: v.user, Page: page}
	if v.user != nil && status < http.StatusInternalServerError {
		if err := v.read(func(tx *store.Tx) error {
			for name, source := range tx.Sources() {
				if source.Status(name).Stale {
					f.Stale = append(f.Stale, name)
				}
			}
			f.Holds = len(tx.OpenHoldIDs())
			return nil
		}); err != nil {
			return err
		}
		slices.Sort(f.Stale)
	}
	// A page is sent whole or not at all: half a list would be a wrong answer.
	var whole bytes.Buffer
	if err := templates[name].ExecuteTemplate(&whole, "frame", f); err != nil {
		return err
	}
	v.out.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.out.WriteHeader(status)
	_, _ = whole.WriteTo(v.out) // the browser has gone
	return nil
}

// refusal is an error that is the visitor's to mend.
type refusal struct {
	status  int
	message string
}

func (r refusal) Error() string { return r.message }

var errNoPage = refusal{http.StatusNotFound, "there is no such page"}

func (v *visit) fail(err error) {
	status, message := api.StatusOf(err), err.Error()
	if refused, isRefusal := errors.AsType[refusal](err); isRefusal {
		status = refused.status
	}
	title := map[int]string{http.StatusNotFound: "Not found", http.StatusForbidden: "Not allowed", http.StatusConflict: "Nothing was decided"}[status]
	switch {
	case errors.Is(err, store.ErrNoState):
		title, message = "No baseline yet", "there are answers once every source has been read; the overview shows how far that has got"
	case status == http.StatusInternalServerError:
		v.console.Log.Error("page failed", zap.String("path", v.URL.Path), zap.Error(err))
		title, message = "Something went wrong", "the page could not be made; the service's log says why"
	case title == "":
		title = "That did not work"
	}
	if renderAs(v, status, "error", title, message) != nil {
		http.Error(v.out, message, status)
	}
}
