package console

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"time"

	"go.uber.org/zap"

	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/core/model"
	"permsync/internal/stages/store"
)

const (
	sessionCookie = "permsync"
	sessionLength = 12 * time.Hour
)

// user is who has signed in.
type user struct {
	// Name is what their decisions are recorded under.
	Name string
	Role signin.Role
	// CSRF goes into each form that changes something.
	CSRF string
	key  string
}

func (u *user) MayDecide() bool { return u.Role.Covers(signin.Approver) }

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
	now := time.Now()
	session := store.Session{Key: derive(cookie, "key"), Account: account, Expires: now.Add(sessionLength)}
	if account == "" {
		session.Seal = seal(cookie, token)
	}
	err := v.console.Store().Write(v.Context(), func(tx *store.Tx) error {
		tx.SaveSession(session, now)
		return nil
	})
	if err != nil {
		return err
	}
	v.setCookie(sessionCookie, cookie, sessionLength)
	return v.redirect(localAddress(next))
}

// identify works out the role anew for each request, so that a leaver or a
// replaced token is out at once. It gives nil for a stranger.
func (v *visit) identify() (*user, error) {
	cookie := v.cookie(sessionCookie)
	if cookie == "" {
		return nil, nil
	}
	var session store.Session
	var found bool
	err := v.read(func(tx *store.Tx) error {
		session, found = tx.Session(derive(cookie, "key"), time.Now())
		return nil
	})
	if err != nil || !found {
		return nil, err
	}
	u := &user{CSRF: derive(cookie, "csrf"), key: session.Key}
	for _, token := range v.console.Tokens() {
		if seal(cookie, token) == session.Seal {
			u.Name = token.Holder()
			u.Role = token.Role
			return u, nil
		}
	}
	provider := v.console.SignIn()
	if provider == nil || session.Account == "" {
		return nil, nil
	}
	w, err := v.world()
	if err != nil {
		return nil, err
	}
	u.Name, u.Role, err = nameAndRole(w, provider, session.Account)
	if err != nil {
		v.console.Log.Info("a sign-in no longer holds", zap.String("account", session.Account), zap.Error(err))
		return nil, nil
	}
	return u, nil
}

func nameAndRole(w *model.World, provider *signin.OIDC, accountID string) (string, signin.Role, error) {
	account, err := w.FindIdentity(accountID)
	if err != nil {
		return "", "", err
	}
	role, err := provider.Of(w, account)
	if err != nil {
		return "", "", err
	}
	return w.Name(account), role, nil
}

// signedIn keeps a page from strangers, and from forms that other sites made.
func signedIn(page func(*visit) error) func(*visit) error {
	return func(v *visit) (err error) {
		v.user, err = v.identify()
		switch {
		case err != nil:
			return err
		case v.user == nil:
			return v.redirect(link("/sign-in", param{"next", v.URL.RequestURI()}))
		case v.Method == http.MethodPost && !hmac.Equal([]byte(v.PostFormValue("csrf")), []byte(v.user.CSRF)):
			return refusal{http.StatusForbidden, "this form is out of date, and nothing was changed; go back, reload the page and try again"}
		}
		return page(v)
	}
}

func signOut(v *visit) error {
	err := v.console.Store().Write(v.Context(), func(tx *store.Tx) error {
		tx.EndSession(v.user.key)
		return nil
	})
	if err != nil {
		return err
	}
	v.setCookie(sessionCookie, "", -time.Second)
	return v.redirect("/sign-in")
}
