package console_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"permsync/testenv/oidc"
	"permsync/testenv/site"
)

func TestStrangersSeeOnlyTheSignInPage(t *testing.T) {
	t.Parallel()
	s, _ := heldSite(t, "")
	s.Serve()
	c := s.Visit()
	for _, path := range []string{
		"/", "/runs", "/runs/2", "/runs/2?format=csv", "/holds/1",
		"/person?who=rel", "/group?who=Staff", "/object?name=server", "/why", "/what-if",
		"/findings", "/search?q=staff", "/nothing", "/sign-in?token=" + site.ApproverToken,
	} {
		r := c.Get(path)
		c.Expect(r, http.StatusOK, "Sign in with")
		if strings.Contains(r.Text(), "corp") || !strings.HasPrefix(r.Header.Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("%s: %v\n%s", path, r.Header, r.Text())
		}
	}
	c.Expect(c.Send(http.MethodPost, "/holds/1", url.Values{"decision": {"approved"}, "reason": {"x"}}), http.StatusOK, "Sign in with")
	c.Expect(c.Send(http.MethodPost, "/sign-in", url.Values{"token": {"wrong"}}), http.StatusForbidden, "not one of the tokens")
	s.Run(3, "resync")
	leadsTo := map[string]string{
		"/runs?view=all":     "/runs?view=all",
		"//127.0.0.1:1":      "/",
		`/\127.0.0.1:1`:      "/",
		"http://127.0.0.1:1": "/",
		"/\t/127.0.0.1:1":    "/",
	}
	for next, want := range leadsTo {
		if r := c.Send(http.MethodPost, "/sign-in", url.Values{"token": {site.ReaderToken}, "next": {next}}); r.At != want {
			t.Errorf("%q led to %s", next, r.At)
		}
	}
}

func TestCookiesAreSafe(t *testing.T) {
	t.Parallel()
	s := site.New(t, "  public_url: https://permsync.example.com\n"+site.Source)
	s.Serve()
	c := s.Visit()
	c.Client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	cookie, err := http.ParseSetCookie(c.Send(http.MethodPost, "/sign-in", url.Values{"token": {site.ReaderToken}}).Header.Get("Set-Cookie"))
	s.Must(err)
	if !cookie.Secure || !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || !strings.HasPrefix(cookie.Name, "__Host-") {
		t.Fatal(cookie)
	}
}

func TestOnlyAnApproversOwnFormDecides(t *testing.T) {
	t.Parallel()
	s, _ := heldSite(t, "guard: {approval: {reason: required}}")
	s.Serve()
	reader, approver := s.Visit().SignIn(site.ReaderToken), s.Visit().SignIn(site.ApproverToken)
	reject := func(c *site.Visitor, csrf, reason string, header ...string) site.Page {
		return c.Send(http.MethodPost, "/holds/1", url.Values{"decision": {"rejected"}, "reason": {reason}, "csrf": {csrf}}, header...)
	}
	reader.Expect(reader.Get("/holds/1"), http.StatusOK, "Only an approver")
	reader.Expect(reject(reader, reader.CSRF(), "no"), http.StatusForbidden, "Only an approver")
	approver.Expect(reject(approver, "", "no"), http.StatusForbidden)
	approver.Expect(reject(approver, reader.CSRF(), "no"), http.StatusForbidden)
	approver.Expect(reject(approver, approver.CSRF(), "no", "Sec-Fetch-Site", "cross-site"), http.StatusForbidden)
	approver.Expect(reject(approver, approver.CSRF(), " "), http.StatusBadRequest, "Give a reason")
	approver.Expect(reject(approver, approver.CSRF(), "too wide"), http.StatusOK, "Hold 1 rejected", "token:boss", "too wide")
	approver.Expect(reject(approver, approver.CSRF(), "again"), http.StatusConflict)
	approver.Expect(approver.Get("/holds/1"), http.StatusOK, "Hold 1 was rejected")
}

func TestASessionEnds(t *testing.T) {
	t.Parallel()
	s, provider := heldSite(t, "")
	log := s.Serve()
	leaving := s.Visit().SignIn(site.ReaderToken)
	address, err := url.Parse(s.URL)
	s.Must(err)
	cookies := leaving.Client.Jar.Cookies(address)
	leaving.Send(http.MethodPost, "/sign-out", url.Values{"csrf": {leaving.CSRF()}})
	leaving.Client.Jar.SetCookies(address, cookies)
	leaving.Expect(leaving.Get("/"), http.StatusOK, "Sign in with")

	person := s.Visit()
	provider.Vouch(`{"upn": "dev1@corp.example.com"}`, false)
	person.Expect(person.Get("/sign-in/oidc"), http.StatusOK, "corp:dev1 , reader")
	s.SetDisabled("dev1", true)
	s.Resync(3)
	person.Expect(person.Get("/"), http.StatusOK, "Sign in with")

	rotated := s.Visit().SignIn(site.ApproverToken)
	s.Write("approver", "another-made-up-token")
	log.Await(t, "its old value is revoked")
	rotated.Expect(rotated.Get("/"), http.StatusOK, "Sign in with")
}

func TestWhoTheProviderLetsIn(t *testing.T) {
	t.Parallel()
	s, provider := heldSite(t, "")
	s.Entry("root").DisplayName = "boss@example.com"
	s.SetDisabled("dev2", true)
	s.Resync(3)
	log := s.Serve()
	const root = `"upn": "root@corp.example.com"`
	for claims, want := range map[string]string{
		root: "corp:root , approver",
		`"oid": "unknown", "upn": "DEV1@corp.example.com"`:                "corp:dev1 , reader",
		`"email": "root@corp.example.com", "email_verified": true`:        "corp:root , approver",
		`"email": "root@corp.example.com", "email_verified": false`:       "none of the claims",
		`"preferred_username": "root"`:                                    "none of the claims",
		`"upn": "boss@example.com"`:                                       "No directory",
		`"oid": "unknown", "onprem_sid": "` + string(s.SID("root")) + `"`: "corp:root , approver",
		`"oid": "unknown", "tid": "t"`:                                    "are: aud, exp, iss, nonce, oid, sub, tid. With Entra ID",
		`"upn": "Admins"`:                                                 "No directory",
		`"upn": "staff1@corp.example.com"`:                                "in no group that may",
		`"upn": "dev2@corp.example.com"`:                                  "is disabled",
		root + `, "nonce": "replayed"`:                                    "for another sign-in",
		root + `, "aud": "another-program"`:                               "expected audience",
		root + `, "exp": 1`:                                               "expired",
	} {
		provider.Vouch("{"+claims+"}", false)
		c := s.Visit()
		c.Expect(c.Get("/sign-in/oidc"), map[bool]int{true: http.StatusOK, false: http.StatusForbidden}[strings.HasPrefix(want, "corp:")], want)
	}
	c := s.Visit()
	provider.Vouch("{"+root+"}", true)
	c.Expect(c.Get("/sign-in/oidc"), http.StatusForbidden, "signature")
	c.Expect(c.Get("/sign-in/callback?code=x&state="), http.StatusForbidden, "try again")
	s.Write("secret", "not-the-"+oidc.Secret)
	r := c.Get("/sign-in/oidc")
	c.Expect(r, http.StatusForbidden, "client secret")
	if strings.Contains(r.Body+log.String(), oidc.Secret) {
		t.Error("the secret was shown")
	}
}

func TestARoleFollowsItsGroupAndNotTheName(t *testing.T) {
	t.Parallel()
	s, provider := heldSite(t, "")
	s.Rename("Admins", "Old Admins")
	s.Group("Admins", "staff1")
	s.Resync(3)
	s.Serve()
	provider.Vouch(`{"upn": "root@corp.example.com"}`, false)
	c := s.Visit()
	c.Expect(c.Get("/sign-in/oidc"), http.StatusOK, "corp:root , approver")
	provider.Vouch(`{"upn": "staff1@corp.example.com"}`, false)
	c = s.Visit()
	c.Expect(c.Get("/sign-in/oidc"), http.StatusForbidden, "in no group that may")
}
