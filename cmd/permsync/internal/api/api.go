package api

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/json"
	"net/http"
	"net/url"
	"path"
	"strings"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/words/report"
)

const (
	prefix            = "/api/v1"
	maxBody           = 1 << 20
	pageSize, maxPage = 100, 1000
)

//go:embed openapi.yaml
var openAPI []byte

func isAPI(address string) bool { return address == "/api" || strings.HasPrefix(address, "/api/") }

// call is a request from someone who has shown a token.
type call struct {
	*app.App
	ctx     context.Context
	request app.Request
	// query has only the parameters that the route declares.
	query url.Values
	http  *http.Request
}

// route says all that a path takes. The query is checked against that, and so is openapi.yaml.
type route struct {
	pattern    string
	serve      func(http.ResponseWriter, call) error
	parameters []parameter
}

// asJSON sends the result of a function.
func asJSON[T any](handle func(call) (T, error)) func(http.ResponseWriter, call) error {
	return func(w http.ResponseWriter, c call) error {
		result, err := handle(c)
		if err == nil {
			reply(w, http.StatusOK, result)
		}
		return err
	}
}

func reply[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	var text bytes.Buffer
	_ = json.NewEncoder(&text).Encode(body)             // the types are ours, and can all be encoded
	_, _ = w.Write(report.EscapeControls(text.Bytes())) // the client has gone
}

type tokenKey struct{}

// api checks the token before anything else, so that even a route that does not exist says 401.
func (s *server) api() http.Handler {
	mux := http.NewServeMux()
	for _, route := range routes {
		method, pattern, _ := strings.Cut(route.pattern, " ")
		mux.HandleFunc(method+" "+prefix+pattern, func(w http.ResponseWriter, r *http.Request) {
			if err := route.answer(w, r, s.App()); err != nil {
				s.fail(w, r, err)
			}
		})
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		err := noRoute(mux, w, r)
		s.fail(w, r, err)
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		scheme, value, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		token, valid := s.Tokens().Find(strings.TrimSpace(value))
		if !valid || !strings.EqualFold(scheme, "Bearer") {
			w.Header().Set("WWW-Authenticate", `Bearer realm="permsync"`)
			s.fail(w, r, statusError{http.StatusUnauthorized, "send one of the tokens in http.tokens as Authorization: Bearer TOKEN"})
			return
		}
		// The router would redirect such a path, with a body that is no JSON.
		if path.Clean(r.URL.Path) != r.URL.Path {
			s.fail(w, r, errNoRoute)
			return
		}
		r.Body = http.MaxBytesReader(w, r.Body, maxBody)
		mux.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), tokenKey{}, token)))
	})
}

func (r route) answer(w http.ResponseWriter, incoming *http.Request, a *app.App) error {
	query, err := r.parse(incoming.URL.RawQuery)
	if err != nil {
		return err
	}
	token, _ := incoming.Context().Value(tokenKey{}).(signin.Token)
	request := app.Request{By: app.TokenHolder(token), At: query.Get(at.name)}
	return r.serve(w, call{a, incoming.Context(), request, query, incoming})
}

var errNoRoute = statusError{http.StatusNotFound, "there is no such route; GET " + prefix + "/openapi.yaml lists them"}

// noRoute tells a path that there is not from one that takes another method.
func noRoute(mux *http.ServeMux, w http.ResponseWriter, r *http.Request) error {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		other := r.Clone(r.Context())
		other.Method = method
		if _, pattern := mux.Handler(other); pattern != "/" {
			allowed = append(allowed, method)
		}
	}
	if len(allowed) == 0 {
		return errNoRoute
	}
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	return statusError{http.StatusMethodNotAllowed, "this route takes " + strings.Join(allowed, " or ")}
}
