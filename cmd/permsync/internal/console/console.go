// Package console is the web console: pages rendered on the server, with no script.
package console

import (
	"embed"
	"net/http"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"permsync/cmd/permsync/internal/api"
	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

const (
	contentPolicy = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
	maxForm       = 64 << 10
)

//go:embed static templates
var files embed.FS

// Backend is the running service. What it gives can change with each reload.
type Backend interface {
	api.Backend
	// SignIn is nil without OpenID Connect.
	SignIn() *signin.OIDC
	// Secure reports whether people reach the console over TLS.
	Secure() bool
	WhatIf(*model.World, []state.Change) (*report.Report, error)
}

// Options adjust the console.
type Options struct {
	Log *zap.Logger
	// TokenInLink lets a link carry a token. It is for the demo, since links end up in logs.
	TokenInLink bool
}

type console struct {
	Backend
	Options
	found   atomic.Pointer[found]
	leavers leavers
}

// visit is one request.
type visit struct {
	*http.Request
	console *console
	out     http.ResponseWriter
	// user is nil until someone has signed in.
	user *user
	// at is the time in the past that the page shows, or zero.
	at time.Time
	// shown is what view has given, so that one page has one state.
	shown ledger.View
}

// New gives the handler for every page.
func New(backend Backend, options Options) http.Handler {
	c := &console{Backend: backend, Options: options}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /static/{name}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, files, "static/"+r.PathValue("name"))
	})
	c.addPages(mux)
	protected := http.NewCrossOriginProtection().Handler(http.MaxBytesHandler(mux, maxForm))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", contentPolicy)
		w.Header().Set("Referrer-Policy", "same-origin")
		w.Header().Set("Cross-Origin-Opener-Policy", "same-origin")
		protected.ServeHTTP(w, r)
	})
}

func (c *console) addPages(mux *http.ServeMux) {
	public := func(pattern string, page func(*visit) error) { mux.Handle(pattern, c.serve(page)) }
	public("GET /sign-in", signInPage)
	public("POST /sign-in", signInByToken)
	public("GET /sign-in/oidc", beginOIDC)
	public("GET "+signin.CallbackPath, finishOIDC)

	private := func(pattern string, page func(*visit) error) { mux.Handle(pattern, c.serve(signedIn(page))) }
	private("GET /{$}", overviewPage)
	private("GET /runs", runsPage)
	private("GET /runs/{id}", runPage)
	private("GET /holds", holdsPage)
	private("GET /holds/{id}", holdPage)
	private("POST /holds/{id}", decide)
	private("GET /what-if", whatIfPage)
	private("GET /evidence", evidencePage)
	private("GET /person", lookingBack(personPage))
	private("GET /group", lookingBack(groupPage))
	private("GET /object", lookingBack(objectPage))
	private("GET /why", lookingBack(whyPage))
	private("GET /could", lookingBack(couldPage))
	private("GET /projects", lookingBack(projectsPage))
	private("GET /project", lookingBack(projectPage))
	private("GET /findings", lookingBack(findingsPage))
	private("GET /search", lookingBack(searchPage))
	private("POST /sign-out", signOut)
	private("/", func(*visit) error { return errNoPage })
}

func (c *console) serve(page func(*visit) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := &visit{Request: r, console: c, out: w}
		if err := page(v); err != nil {
			v.fail(err)
		}
	}
}

func (v *visit) query(name string) string { return v.URL.Query().Get(name) }

func (v *visit) world() (*model.World, error) {
	view, err := v.view()
	return view.World, err
}

// view is world, with what is kept out of it.
func (v *visit) view() (_ ledger.View, err error) {
	if v.shown.World == nil {
		v.shown, err = v.console.Store().ViewAt(v.Context(), v.at, time.Now())
	}
	return v.shown, err
}

func (v *visit) read(look func(*store.Tx) error) error {
	return v.console.Store().Read(v.Context(), look)
}

func (v *visit) redirect(address string) error {
	http.Redirect(v.out, v.Request, address, http.StatusSeeOther)
	return nil
}
