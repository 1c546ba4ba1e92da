package site

import (
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
)

// Visitor is a browser without the rendering.
type Visitor struct {
	*Site
	Client *http.Client
}

// Page is a reply of the console.
type Page struct {
	Status int
	Header http.Header
	// At is where the redirects ended.
	At, Body string
}

// Visit gives a visitor who has not signed in.
func (s *Site) Visit() *Visitor {
	jar, err := cookiejar.New(nil)
	s.Must(err)
	return &Visitor{s, &http.Client{Jar: jar, Transport: &http.Transport{DisableKeepAlives: true}}}
}

// Send sends a form, and a header if a name and a value are given.
func (v *Visitor) Send(method, path string, form url.Values, header ...string) Page {
	v.t.Helper()
	request, err := http.NewRequestWithContext(v.t.Context(), method, v.URL+path, strings.NewReader(form.Encode()))
	v.Must(err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if header != nil {
		request.Header.Set(header[0], header[1])
	}
	response, err := v.Client.Do(request)
	v.Must(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	v.Must(err)
	return Page{response.StatusCode, response.Header, response.Request.URL.RequestURI(), string(body)}
}

// Get opens a page.
func (v *Visitor) Get(path string) Page {
	v.t.Helper()
	return v.Send(http.MethodGet, path, nil)
}

// SignIn signs in with a token.
func (v *Visitor) SignIn(token string) *Visitor {
	v.t.Helper()
	v.Expect(v.Send(http.MethodPost, "/sign-in", url.Values{"token": {token}}), http.StatusOK, "Signed in as")
	return v
}

var (
	csrfField = regexp.MustCompile(`name="csrf" value="(\w+)"`)
	tag       = regexp.MustCompile(`<[^>]*>`)
	localLink = regexp.MustCompile(`href="(/[^"]*)`)
)

// CSRF gives the value that the visitor's forms carry.
func (v *Visitor) CSRF() string { return csrfField.FindStringSubmatch(v.Get("/").Body)[1] }

// Expect fails the test unless a page has a status and some texts.
func (v *Visitor) Expect(p Page, status int, texts ...string) {
	v.t.Helper()
	for _, text := range append(texts, "") {
		if p.Status != status || !strings.Contains(p.Text(), text) {
			v.t.Fatalf("%s: want %d and %q, got %d: %s", p.At, status, text, p.Status, p.Text())
		}
	}
}

// Text gives the words of the page, with single spaces between.
func (p Page) Text() string {
	return strings.Join(strings.Fields(html.UnescapeString(tag.ReplaceAllString(p.Body, " "))), " ")
}

// Links lists the addresses within the console that the page leads to.
func (p Page) Links() (links []string) {
	for _, match := range localLink.FindAllStringSubmatch(p.Body, -1) {
		links = append(links, html.UnescapeString(match[1]))
	}
	return links
}
