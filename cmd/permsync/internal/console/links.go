package console

import (
	"net/url"
	"slices"
	"strings"

	"permsync/directory"
	"permsync/internal/words/report"
)

// param is one parameter of an address. One with an empty value is left out.
type param struct{ name, value string }

func without(name string) param { return param{name: name} }

// link gives the address of a page.
func link(path string, params ...param) string { return withParams(path, url.Values{}, params) }

// with gives this page's address with some parameters changed.
func (v *visit) with(params ...param) string { return withParams(v.URL.Path, v.URL.Query(), params) }

func withParams(path string, values url.Values, params []param) string {
	for _, p := range params {
		values.Del(p.name)
		if p.value != "" {
			values.Set(p.name, p.value)
		}
	}
	return strings.TrimSuffix(path+"?"+values.Encode(), "?")
}

// offer is link for the templates. It keeps the time that is shown, and gives "" where the page would be an error.
func (v *visit) offer(path string, namesAndValues ...string) string {
	values := url.Values{}
	for pair := range slices.Chunk(namesAndValues, 2) {
		if pair[1] != "" {
			values.Set(pair[0], pair[1])
		}
	}
	target := pageAt(path)
	if len(values) > 0 && target.leadsSomewhere != nil {
		known, err := v.known()
		if err != nil || !target.offers(known, values) {
			return ""
		}
	}
	if v.request.At != "" && target.sort == withAPast {
		values.Set("at", v.request.At)
	}
	return withParams(path, values, nil)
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
	return v.offer("/person", "who", p.ID)
}
