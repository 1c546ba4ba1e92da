// Package console is the web console: pages rendered on the server, with no script.
package console

import (
	"crypto/hmac"
	"embed"
	"html/template"
	"net/http"
	"sync"

	"go.uber.org/zap"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/signin"
	"permsync/cmd/permsync/internal/web"
)

const (
	contentPolicy = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
	maxForm       = 64 << 10
)

//go:embed static templates
var files embed.FS

// Backend is the running service. What it gives can change with each reload.
type Backend interface {
	web.Backend
	// SignIn is nil without OpenID Connect.
	SignIn() *signin.OIDC
	// Secure reports whether people reach the console over TLS.
	Secure() bool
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
	// templates are never run themselves, so that each request can have a copy with its own functions.
	templates map[string]*template.Template
}

// visit is one request.
type visit struct {
	*http.Request
	console *console
	app     *app.App
	out     http.ResponseWriter
	page    page
	// user is nil on the pages for signing in, and then so is all that follows.
	user    *user
	request app.Request
	// known says which links lead somewhere, at the request's time.
	known func() (*app.Known, error)
}

// New gives the handler for every page.
func New(backend Backend, options Options) http.Handler {
	c := &console{Backend: backend, Options: options, templates: parseTemplates()}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /static/{name}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, files, "static/"+r.PathValue("name"))
	})
	for _, p := range pages() {
		mux.Handle(p.pattern, c.serve(p))
	}
	protected := http.NewCrossOriginProtection().Handler(http.MaxBytesHandler(mux, maxForm))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", contentPolicy)
		w.Header().Set("Referrer-Policy", "same-origin")
		w.Header().Set("Cross-Origin-Opener-Policy", "same-origin")
		protected.ServeHTTP(w, r)
	})
}

func (c *console) serve(p page) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := &visit{Request: r, console: c, app: c.App(), out: w, page: p}
		if err := v.show(); err != nil {
			v.fail(err)
		}
	}
}

func (v *visit) show() error {
	if v.page.sort == public {
		return v.page.show(v)
	}
	user, err := v.identify()
	switch {
	case err != nil:
		return err
	case user == nil:
		return v.redirect(v.signInLink())
	}
	v.user = user
	v.askAbout("")
	if v.Method == http.MethodPost && !hmac.Equal([]byte(v.PostFormValue("csrf")), []byte(user.CSRF)) {
		return app.Refuse(app.Forbidden, "this form is out of date, and nothing was changed; go back, reload the page and try again")
	}
	if v.page.sort == withAPast {
		v.askAbout(v.query("at"))
		if _, err := v.known(); err != nil {
			v.askAbout("") // The links of the error's page must not lead to a time of which nothing is known.
			return err
		}
	}
	return v.page.show(v)
}

// askAbout sets the time of all that the page asks, and of its links.
func (v *visit) askAbout(at string) {
	request := app.Request{By: v.user.Asker, At: at}
	v.request, v.known = request, sync.OnceValues(func() (*app.Known, error) { return v.app.Known(v.Context(), request) })
}

func (v *visit) query(name string) string { return v.URL.Query().Get(name) }

func (v *visit) redirect(address string) error {
	http.Redirect(v.out, v.Request, address, http.StatusSeeOther)
	return nil
}
