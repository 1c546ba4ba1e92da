package console

import (
	"bytes"
	"cmp"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"permsync/directory"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

func kindOf(p report.Person) string {
	if p.Kind == directory.Group.String() {
		return "directory group"
	}
	return strings.ReplaceAll(p.Kind, "_", " ")
}

var templateFuncs = template.FuncMap{
	"handle":  handle,
	"kindOf":  kindOf,
	"join":    strings.Join,
	"waiting": report.DescribeWaiting,
	"when":    func(t time.Time) string { return t.Local().Format(report.TimeLayout) },
}

// funcs are those that depend on the request.
func (v *visit) funcs() template.FuncMap {
	return template.FuncMap{
		"link": v.offer, "pageOf": v.pageOf,
		"display": v.displayName, "displayAll": v.displayNames, "portalWords": v.inPortalWords,
	}
}

// displayName gives what the portal calls a permission of an object, or else its action name.
func (v *visit) displayName(object, permission string) string {
	kind, _, _ := strings.Cut(object, ":")
	w, err := v.world()
	if err != nil || w.Kinds[kind] == nil {
		return permission
	}
	found, _ := w.Kinds[kind].Lookup(permission)
	return cmp.Or(found.Short(), permission)
}

func (v *visit) displayNames(object string, permissions []string) (names []string) {
	for _, permission := range permissions {
		names = append(names, v.displayName(object, permission))
	}
	return names
}

var (
	// permissionsInText matches "ForcePush, PolicyExempt on git:", "Deny ForcePush was" and "with PolicyExempt".
	permissionsInText = regexp.MustCompile(`((?:\w+, )*\w+)( on ([a-z]+):| was (?:set|cleared)| and [\d,]+ more was|$)`)
	kindInText        = regexp.MustCompile(`(?:on|branch) ([a-z]+):`)
)

// inPortalWords puts the display names into a sentence.
func (v *visit) inPortalWords(text string) string {
	firstKind := kindInText.FindStringSubmatch(text)
	if firstKind == nil {
		return text
	}
	return permissionsInText.ReplaceAllStringFunc(text, func(match string) string {
		parts := permissionsInText.FindStringSubmatch(match)
		endsInAName := parts[2] == "" && !strings.HasSuffix(text, "with "+match)
		if endsInAName {
			return match
		}
		return strings.Join(v.displayNames(cmp.Or(parts[3], firstKind[1]), strings.Split(parts[1], ", ")), ", ") + parts[2]
	})
}

// templates are never run themselves, so that each request can have a copy with its own functions.
var templates = sync.OnceValue(parseTemplates)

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
	Stale                  []string
	Holds                  int
	Calendar               *calendar
	Page                   T

	historyFrom time.Time
}

// readWarnings finds what every page warns of: stale sources and open holds.
func (f *frame[T]) readWarnings(tx *store.Tx) error {
	for name, source := range tx.Sources() {
		if source.Status(name).Stale {
			f.Stale = append(f.Stale, name)
		}
	}
	slices.Sort(f.Stale)
	f.Holds, f.historyFrom = len(tx.OpenHoldIDs()), tx.HistoryFrom()
	return nil
}

func render[T any](v *visit, name, title string, page T) error {
	return renderAs(v, http.StatusOK, name, title, page)
}

func renderAs[T any](v *visit, status int, name, title string, page T) error {
	f := frame[T]{Title: title, Template: name, Query: v.query("q"), User: v.user, Page: page}
	if v.user != nil && status < http.StatusInternalServerError {
		if err := v.read(f.readWarnings); err != nil {
			return err
		}
		f.Calendar = v.calendar(f.historyFrom)
	}
	own, err := templates()[name].Clone()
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
