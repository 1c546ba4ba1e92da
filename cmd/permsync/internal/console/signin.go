package console

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"go.uber.org/zap"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/signin"
)

const (
	attemptCookie = "permsync-sign-in"
	attemptLength = 15 * time.Minute
)

// localAddress lets a sign-in lead only to a page of the console.
func localAddress(address string) string {
	_, err := url.Parse(address)
	// A browser takes what follows two slashes for a host, and a backslash for a slash.
	leadsElsewhere := !strings.HasPrefix(address, "/") || strings.HasPrefix(address, "//") || strings.Contains(address, `\`)
	if err != nil || leadsElsewhere {
		return "/"
	}
	return address
}

type signInView struct {
	Next, Problem string
	// IsDecisionLost says that a decision came after its sign-in had ended.
	IsDecisionLost bool
	// OIDC and Tokens say which ways to sign in are offered.
	OIDC, Tokens bool
}

func (v *visit) showSignIn(status int, next, problem string) error {
	if problem != "" {
		v.console.Log.Warn("sign-in refused", zap.String("from", v.RemoteAddr), zap.String("reason", problem))
	}
	page := signInView{Next: localAddress(next), Problem: problem, OIDC: v.console.SignIn() != nil, Tokens: len(v.console.Tokens()) > 0}
	page.IsDecisionLost = v.query("lost") != ""
	return renderAs(v, status, "sign-in", "Sign in", page)
}

// signInLink is where a stranger is sent. Of the forms only a decision has a page to come back to.
func (v *visit) signInLink() string {
	back := param{"next", v.URL.RequestURI()}
	switch {
	case v.Method != http.MethodPost:
		return link("/sign-in", back)
	case v.PostFormValue("decision") != "":
		return link("/sign-in", back, param{"lost", "decision"})
	default:
		return "/sign-in"
	}
}

func signInPage(v *visit) error {
	if value := v.query("token"); value != "" && v.console.TokenInLink {
		return v.useToken(value, v.query("next"))
	}
	return v.showSignIn(http.StatusOK, v.query("next"), "")
}

func signInByToken(v *visit) error {
	return v.useToken(v.PostFormValue("token"), v.PostFormValue("next"))
}

func (v *visit) useToken(value, next string) error {
	token, valid := v.console.Tokens().Find(strings.TrimSpace(value))
	if !valid {
		return v.showSignIn(http.StatusForbidden, next, "that is not one of the tokens in http.tokens")
	}
	v.console.Log.Info("signed in", zap.Stringer("who", token.Holder()), zap.String("from", v.RemoteAddr))
	return v.startSession("", token, next)
}

func beginOIDC(v *visit) error {
	provider := v.console.SignIn()
	attempt := signin.NewAttempt()
	if provider == nil {
		return v.redirect("/sign-in")
	}
	address, err := provider.Begin(v.Context(), attempt)
	if err != nil {
		return v.showSignIn(http.StatusBadGateway, v.query("next"), err.Error())
	}
	kept := url.Values{
		"state":    {attempt.State},
		"nonce":    {attempt.Nonce},
		"verifier": {attempt.Verifier},
		"next":     {localAddress(v.query("next"))},
	}
	v.setCookie(attemptCookie, kept.Encode(), attemptLength)
	return v.redirect(address)
}

func finishOIDC(v *visit) error {
	kept, _ := url.ParseQuery(v.cookie(attemptCookie))
	provider := v.console.SignIn()
	attempt := signin.Attempt{State: kept.Get("state"), Nonce: kept.Get("nonce"), Verifier: kept.Get("verifier")}
	refuse := func(problem string) error { return v.showSignIn(http.StatusForbidden, kept.Get("next"), problem) }
	v.setCookie(attemptCookie, "", -time.Second)
	switch {
	case provider == nil || attempt.State == "" || attempt.State != v.query("state"):
		return refuse("the sign-in took too long, or began at another address; try again")
	case v.query("error") != "":
		return refuse(fmt.Sprintf("the provider did not sign you in (%.40s)", v.query("error")))
	}
	claims, err := provider.Finish(v.Context(), attempt, v.query("code"))
	if err != nil {
		return refuse(err.Error())
	}
	var holder app.Asker
	account, err := v.app.Account(v.Context(), provider.Roles, claims)
	if err == nil {
		holder, err = v.app.AccountHolder(v.Context(), provider.Roles, account)
	}
	if app.FaultOf(err) == app.Forbidden {
		return refuse(err.Error())
	}
	if err != nil {
		return err
	}
	v.console.Log.Info("signed in", zap.String("who", holder.Name), zap.String("from", v.RemoteAddr))
	return v.startSession(account, signin.Token{}, kept.Get("next"))
}
