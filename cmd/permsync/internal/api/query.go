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

	"permsync/internal/stages/answer"
)

// parameters are those that some route reads. A value for one of them is understood or refused, never passed over.
var parameters = []string{
	"who", "permission", "object", "group", "at", "all", "eventful", "limit", "offset", "before", "format", "match",
	"below", "since", "project", "by",
}

// checkQuery refuses a query of which url.URL.Query would drop a part in silence.
func checkQuery(r *http.Request) error {
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return badRequest("the query cannot be parsed (" + err.Error() + "); percent-encode each value")
	}
	for name := range query {
		if known := strings.ToLower(name); known != name && slices.Contains(parameters, known) {
			return badRequest("write the parameter " + known + " in lower case")
		}
	}
	for _, name := range parameters {
		values := slices.Compact(query[name])
		switch {
		case len(values) > 1:
			return badRequest("the parameter " + name + " has several values; give one")
		case len(values) == 1 && values[0] == "":
			return badRequest("the parameter " + name + " is missing its value")
		}
	}
	return nil
}

// refuse fails for a parameter that would mean something on another route.
func (c call) refuse(names ...string) error {
	for _, name := range names {
		if c.parameters.Has(name) {
			return badRequest("this route does not take the parameter " + name)
		}
	}
	return nil
}

// need fails for a parameter that must be there, and is not.
func (c call) need(names ...string) error {
	for _, name := range names {
		if c.query(name) == "" {
			return badRequest("the parameter " + name + " is missing")
		}
	}
	return nil
}

func (c call) query(name string) string { return c.parameters.Get(name) }

func (c call) flag(name string) (bool, error) {
	if !c.parameters.Has(name) {
		return false, nil
	}
	set, err := strconv.ParseBool(c.query(name))
	if err != nil {
		return false, badRequest(name + " must be true or false")
	}
	return set, nil
}

func (c call) number(name string, fallback, least, most int) (int, error) {
	text := c.query(name)
	if text == "" {
		return fallback, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < least || n > most {
		return 0, badRequest(fmt.Sprintf("%s must be a number from %d to %d", name, least, most))
	}
	return n, nil
}

func (c call) window() (answer.Window, error) {
	limit, badLimit := c.number("limit", pageSize, 1, maxPage)
	offset, badOffset := c.number("offset", 0, 0, 1<<30)
	return answer.Window{Offset: offset, Limit: limit}, errors.Join(badLimit, badOffset)
}

// page gives the limit and the bound of a list that is paged by number.
func (c call) page() (limit, before int, err error) {
	window, badWindow := c.window()
	before, badBefore := c.number("before", 0, 1, math.MaxInt32)
	if window.Offset != 0 {
		return 0, 0, badRequest("this list is paged with before, not offset")
	}
	return window.Limit, before, errors.Join(badWindow, badBefore)
}

func (c call) id() (int64, error) {
	id, err := strconv.ParseInt(c.PathValue("id"), 10, 64)
	if err != nil {
		return 0, statusError{http.StatusNotFound, "the id must be a number"}
	}
	return id, nil
}

// body reads JSON. An empty body gives the zero value.
func body[T any](c call) (value T, err error) {
	decoder := json.NewDecoder(c.Body)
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
