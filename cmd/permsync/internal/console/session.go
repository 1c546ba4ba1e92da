package console

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"time"

	"go.uber.org/zap"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/signin"
)

const sessionCookie = "permsync"

// user is who has signed in.
type user struct {
	app.Asker
	// CSRF goes into each form that changes something.
	CSRF string
	key  string
}

// derive gives a value that only the holder of a cookie can know.
func derive(cookie, purpose string) string {
	mac := hmac.New(sha256.New, []byte(cookie))
	mac.Write([]byte(purpose))
	return hex.EncodeToString(mac.Sum(nil))
}

func seal(cookie string, token signin.Token) string { return derive(cookie, string(token.Digest[:])) }

// startSession is for an account or, if that is empty, for the token.
func (v *visit) startSession(account string, token signin.Token, next string) error {
	cookie := rand.Text()
	session := app.Session{Key: derive(cookie, "key"), Account: account}
	if account == "" {
		session.Seal = seal(cookie, token)
	}
	if err := v.app.StartSession(v.Context(), session); err != nil {
		return err
	}
	v.setCookie(sessionCookie, cookie, app.SessionLength)
	return v.redirect(localAddress(next))
}

// identify works out the role anew for each request, so that a leaver or a
// replaced token is out at once. It gives nil for a stranger.
func (v *visit) identify() (*user, error) {
	cookie := v.cookie(sessionCookie)
	if cookie == "" {
		return nil, nil
	}
	session, found, err := v.app.Session(v.Context(), derive(cookie, "key"))
	if err != nil || !found {
		return nil, err
	}
	u := &user{CSRF: derive(cookie, "csrf"), key: session.Key}
	for _, token := range v.console.Tokens() {
		if seal(cookie, token) == session.Seal {
			u.Asker = app.TokenHolder(token)
			return u, nil
		}
	}
	provider := v.console.SignIn()
	if provider == nil || session.Account == "" {
		return nil, nil
	}
	u.Asker, err = v.app.AccountHolder(v.Context(), provider.Roles, session.Account)
	if app.FaultOf(err) == app.Forbidden {
		v.console.Log.Info("a sign-in no longer holds", zap.String("account", session.Account), zap.Error(err))
		return nil, nil
	}
	return u, err
}

func signOut(v *visit) error {
	if err := v.app.EndSession(v.Context(), v.user.key); err != nil {
		return err
	}
	v.setCookie(sessionCookie, "", -time.Second)
	return v.redirect("/sign-in")
}
