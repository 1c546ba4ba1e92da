package console

import (
	"cmp"
	"errors"
	"net/url"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/words/report"
)

// param is one parameter of an address. One with an empty value is left out.
type param struct{ name, value string }

func without(name string) param { return param{name: name} }

// link gives the address of a page.
func link(page string, params ...param) string { return withParams(page, url.Values{}, params) }

// with gives this page's address with some parameters changed.
func (v *visit) with(params ...param) string { return withParams(v.URL.Path, v.URL.Query(), params) }

func withParams(page string, values url.Values, params []param) string {
	for _, p := range params {
		values.Del(p.name)
		if p.value != "" {
			values.Set(p.name, p.value)
		}
	}
	return strings.TrimSuffix(page+"?"+values.Encode(), "?")
}

// offer is link for the templates. It keeps the time that is shown, and gives "" where the page would be an error.
func (v *visit) offer(page string, namesAndValues ...string) string {
	values := url.Values{}
	for pair := range slices.Chunk(namesAndValues, 2) {
		if pair[1] != "" {
			values.Set(pair[0], pair[1])
		}
	}
	if len(values) > 0 && page != "/sign-in/oidc" {
		w, err := v.world()
		if err != nil || !leadsSomewhere(w, page, values) || page == "/what-if" && !v.at.IsZero() {
			return ""
		}
	}
	if !v.at.IsZero() && slices.Contains(pagesWithAPast, page) {
		values.Set("at", v.query("at"))
	}
	return withParams(page, values, nil)
}

// leadsSomewhere reports whether a world knows all that an address names. A report can name what is gone, or is held.
func leadsSomewhere(w *model.World, page string, values url.Values) bool {
	var err error
	switch page {
	case "/person":
		_, err = w.FindIdentity(values.Get("who"))
		return err == nil || values.Has("named") && errors.Is(err, names.ErrNoSuch)
	case "/group":
		_, err = w.FindGroup(values.Get("who"))
	case "/object":
		err = findPermission(w, values.Get("name"), values.Get("permission"))
	case "/could":
		err = findPermission(w, values.Get("object"), values.Get("permission"))
	case "/why":
		_, err = w.FindIdentity(values.Get("who"))
		err = cmp.Or(err, findPermission(w, values.Get("object"), values.Get("permission")))
	case "/project":
		_, _, err = findPlace(w, values)
	case "/what-if":
		if values.Has("do") {
			_, err = proposalIn(values).changes(w)
		}
	}
	return err == nil
}

func findPermission(w *model.World, object, permission string) error {
	target, err := w.FindObject(object)
	if err == nil && permission != "" {
		_, err = target.Kind.Find(permission)
	}
	return err
}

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

func (v *visit) pageOf(p report.Person) string {
	if isGroup(p) {
		return v.offer("/group", "who", handle(p))
	}
	// An account that a report names has a page even where the state lacks it.
	return cmp.Or(v.offer("/person", "who", p.ID), v.offer("/person", "who", p.ID, "named", "1"))
}
