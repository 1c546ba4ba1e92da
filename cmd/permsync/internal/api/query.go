package api

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"permsync/cmd/permsync/internal/app"
	"permsync/internal/base/suggest"
	"permsync/internal/stages/answer"
)

// parameter is one of a query. A value for it is understood or refused, never passed over.
type parameter struct {
	name                  string
	isRequired, mayRepeat bool
	// altersTheQuestion has it refused by the routes that do not take it, whose answer would mislead.
	// They pass over any other, as programs may rely on.
	altersTheQuestion bool
}

// parse gives the parameters that the route declares.
func (r route) parse(raw string) (url.Values, error) {
	given, err := url.ParseQuery(raw)
	if err != nil {
		return nil, badRequest("the query cannot be parsed (" + err.Error() + "); percent-encode each value")
	}
	query := url.Values{}
	for _, p := range r.parameters {
		query[p.name] = slices.Compact(given[p.name])
	}
	for name := range given {
		if !query.Has(name) {
			err = cmp.Or(err, r.checkUndeclared(name, given.Get(name)))
		}
	}
	for _, p := range r.parameters {
		err = cmp.Or(err, p.check(query[p.name]))
	}
	return query, err
}

func (p parameter) check(values []string) error {
	switch {
	case len(values) == 0 && p.isRequired:
		return badRequest("the parameter " + p.name + " is missing")
	case len(values) > 1 && !p.mayRepeat:
		return badRequest("the parameter " + p.name + " has several values; give one")
	case slices.Contains(values, ""):
		return badRequest("the parameter " + p.name + " is missing its value")
	default:
		return nil
	}
}

func (r route) checkUndeclared(name, value string) error {
	var own []string
	for _, p := range r.parameters {
		own = append(own, p.name)
	}
	elsewhere, isKnown := declaredAnywhere(strings.ToLower(name))
	switch nearest := suggest.Closest(name, slices.Values(own)); {
	case slices.Contains(own, strings.ToLower(name)):
		return badRequest("write the parameter " + strings.ToLower(name) + " in lower case")
	case elsewhere.altersTheQuestion:
		return badRequest("this route does not take the parameter " + name)
	case elsewhere == offset && value != "0" && slices.Contains(r.parameters, before):
		return badRequest("this list is paged with before, not offset")
	case !isKnown && nearest != "" && len(name) > 2:
		return badRequest("there is no parameter " + name + "; did you mean " + nearest + "?")
	default:
		return nil
	}
}

func declaredAnywhere(name string) (parameter, bool) {
	for _, r := range routes {
		if i := slices.IndexFunc(r.parameters, func(p parameter) bool { return p.name == name }); i >= 0 {
			return r.parameters[i], true
		}
	}
	return parameter{}, false
}

func (c call) text(p parameter) string { return c.query.Get(p.name) }

func (c call) flag(p parameter) (bool, error) {
	set, err := strconv.ParseBool(cmp.Or(c.text(p), "false"))
	if err != nil {
		return false, badRequest(p.name + " must be true or false")
	}
	return set, nil
}

func (c call) number(p parameter, fallback, least, most int) (int, error) {
	if c.text(p) == "" {
		return fallback, nil
	}
	n, err := strconv.Atoi(c.text(p))
	if err != nil || n < least || n > most {
		return 0, badRequest(fmt.Sprintf("%s must be a number from %d to %d", p.name, least, most))
	}
	return n, nil
}

func (c call) window() (answer.Window, error) {
	most, badLimit := c.number(limit, pageSize, 1, maxPage)
	skipped, badOffset := c.number(offset, 0, 0, 1<<30)
	return answer.Window{Offset: skipped, Limit: most}, cmp.Or(badLimit, badOffset)
}

// page is window for a list that is paged by number.
func (c call) page() (app.Page, error) {
	most, badLimit := c.number(limit, pageSize, 1, maxPage)
	bound, badBefore := c.number(before, 0, 1, math.MaxInt32)
	return app.Page{Before: int64(bound), Limit: most}, cmp.Or(badLimit, badBefore)
}

func (c call) id() (int64, error) {
	id, err := strconv.ParseInt(c.http.PathValue("id"), 10, 64)
	if err != nil {
		return 0, statusError{http.StatusNotFound, "the id must be a number"}
	}
	return id, nil
}

// body reads JSON. An empty body gives the zero value.
func body[T any](c call) (value T, err error) {
	decoder := json.NewDecoder(c.http.Body)
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&value)
	if err == nil {
		err = expectEnd(decoder)
	}
	switch {
	case err == nil || errors.Is(err, io.EOF):
		return value, nil
	case errors.As(err, new(*http.MaxBytesError)):
		return value, statusError{http.StatusRequestEntityTooLarge, "the body is larger than the limit of 1 MiB"}
	default:
		return value, badRequest("the body is not the JSON that this route takes: " + err.Error())
	}
}

func expectEnd(decoder *json.Decoder) error {
	_, err := decoder.Token()
	if errors.Is(err, io.EOF) {
		return nil
	}
	return cmp.Or(err, errors.New("something follows it"))
}
