package signin_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"permsync/cmd/permsync/internal/signin"
	"permsync/directory"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/oidc"
	"permsync/testenv/tiny"
)

func TestATokenIsFoundOnlyByItsWholeValue(t *testing.T) {
	tokens := signin.Tokens{signin.NewToken("viewer", signin.Reader, "made-up-one"), signin.NewToken("boss", signin.Approver, "made-up-two")}
	for value, want := range map[string]string{"made-up-two": "token:boss true", "made-up-": "token: false", "": "token: false"} {
		token, isValid := tokens.Find(value)
		expect.Equal(t, value, fmt.Sprint(token.Holder(), isValid), want)
	}
	for role, want := range map[signin.Role][]bool{signin.Approver: {true, true}, signin.Reader: {true, false}, "": {false, false}} {
		expect.Equal(t, string(role)+" may read, and approve", []bool{role.Covers(signin.Reader), role.Covers(signin.Approver)}, want)
	}
}

func TestWhoseAccountSomeClaimsAreAndWhichRoleItHas(t *testing.T) {
	o := tiny.NewOffice(t)
	o.Get("bob").UPN, o.Get("bob").DisplayName = "bob@example.com", "Bob Lee"
	o.Add("Devs", "dee")
	o.Get("dee").Status = directory.Disabled
	o.Others["host"] = tiny.Snapshot(t, tiny.User("ann"))
	w := o.World()
	for _, c := range []struct{ source, name, want string }{
		{"", "root", "approver"},
		{"", "BOB@example.com", "reader"},
		{"", string(o.Get("bob").SID), "reader"},
		{"corp", "ann", "reader"},
		{"", "ann", "several accounts are named"},
		{"", "Bob Lee", "no directory that permsync reads has the account"},
		{"", "Admins", "no directory that permsync reads has the account"},
		{"", "dee", "disabled, expired or deleted"},
		{"", "cai", `is in no group that may use the console; ask an administrator to add you to one http.oidc names "corp:Gone"`},
	} {
		roles := signin.Roles{Source: c.source, Readers: []string{"corp:Gone", "corp:Devs"}, Approvers: []string{"corp:Admins"}}
		var role signin.Role
		account, err := roles.Account(w, signin.Claims{Names: []string{"unknown", c.name}, Used: []string{"oid", "upn"}})
		if err == nil {
			role, err = roles.Of(w, account)
		}
		expect.Equal(t, c.name+" has a role", err == nil, c.want == "approver" || c.want == "reader")
		expect.Text(t, fmt.Sprint(role, err), c.want)
	}
}

// codeFrom follows a sign-in as far as the provider's redirect.
func codeFrom(t *testing.T, provider *signin.OIDC, attempt signin.Attempt) string {
	t.Helper()
	page := must.Have(provider.Begin(t.Context(), attempt))(t)
	request := must.Have(http.NewRequestWithContext(t.Context(), http.MethodGet, page, nil))(t)
	reply, err := http.DefaultTransport.RoundTrip(request)
	must.Succeed(t, err)
	defer reply.Body.Close()
	return must.Have(reply.Location())(t).Query().Get("code")
}

func TestWhatAProviderVouchesFor(t *testing.T) {
	fake := oidc.Start(t)
	for _, c := range []struct {
		claims, secret string
		isForged       bool
		want           string
	}{
		{`"upn": "ann@example.com", "oid": "7"`, oidc.Secret, false, "[7 ann@example.com]"},
		{`"email": "ann@example.com", "email_verified": true`, oidc.Secret, false, "[ann@example.com]"},
		{`"email": "ann@example.com", "preferred_username": "root"`, oidc.Secret, false, "an email must be verified"},
		{`"upn": "ann", "nonce": "another"`, oidc.Secret, false, "is for another sign-in"},
		{`"upn": "ann", "aud": "another"`, oidc.Secret, false, "audience"},
		{`"upn": "ann"`, oidc.Secret, true, "signature"},
		{`"upn": "ann"`, "wrong", false, "check http.oidc.client_id and the client secret"},
	} {
		provider := &signin.OIDC{
			Issuer: fake.URL, ClientID: oidc.ClientID, RedirectURL: "http://127.0.0.1" + signin.CallbackPath, Client: http.DefaultClient,
			Secret: func() (string, error) { return c.secret, nil },
		}
		fake.Vouch("{"+c.claims+"}", c.isForged)
		attempt := signin.NewAttempt()
		claims, err := provider.Finish(t.Context(), attempt, codeFrom(t, provider, attempt))
		expect.Equal(t, c.claims+" is taken", err == nil, strings.HasPrefix(c.want, "["))
		expect.Text(t, fmt.Sprint(claims.Names, err), c.want)
	}
}
