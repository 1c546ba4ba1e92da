package app

import (
	"context"
	"time"

	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/stages/store"
)

// Session is a sign-in to the console.
type Session = store.Session

// SessionLength is how long a sign-in lasts.
const SessionLength = 12 * time.Hour

// StartSession records a sign-in, and sets when it ends.
func (a *App) StartSession(ctx context.Context, session Session) error {
	now := a.Now()
	session.Expires = now.Add(SessionLength)
	return a.store.Write(ctx, func(tx *store.Tx) error {
		tx.SaveSession(session, now)
		return nil
	})
}

// Session finds a sign-in that has not ended.
func (a *App) Session(ctx context.Context, key string) (session Session, found bool, err error) {
	err = a.store.Read(ctx, func(tx *store.Tx) error {
		session, found = tx.Session(key, a.Now())
		return nil
	})
	return session, found, err
}

// EndSession signs out.
func (a *App) EndSession(ctx context.Context, key string) error {
	return a.store.Write(ctx, func(tx *store.Tx) error {
		tx.EndSession(key)
		return nil
	})
}

// Account gives the id of the one account that a provider's claims stand for. Where there is none, the fault is [Forbidden].
func (a *App) Account(ctx context.Context, roles signin.Roles, claims signin.Claims) (string, error) {
	v, err := a.store.ViewAt(ctx, time.Time{}, a.Now())
	if err != nil {
		return "", err
	}
	account, err := roles.Account(v.Own, claims)
	if err != nil {
		return "", Refuse(Forbidden, err.Error())
	}
	return v.Own.Ref(account).String(), nil
}

// AccountHolder gives an account's name and role. They come from the present, whichever time is
// asked about. Where it has no role, the fault is [Forbidden].
func (a *App) AccountHolder(ctx context.Context, roles signin.Roles, id string) (holder Asker, err error) {
	v, err := a.store.ViewAt(ctx, time.Time{}, a.Now())
	if err != nil {
		return holder, err
	}
	account, err := v.Own.FindIdentity(id)
	if err == nil {
		holder.Name = v.Own.Name(account)
		holder.Role, err = roles.Of(v.Own, account)
	}
	if err != nil {
		return Asker{}, Refuse(Forbidden, err.Error())
	}
	return holder, nil
}
