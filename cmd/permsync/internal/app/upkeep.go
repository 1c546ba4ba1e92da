package app

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/stages/notify"
	"permsync/internal/stages/store"
)

// Message is a mail or a webhook call that has not been sent.
type Message = notify.Unsent

// Outbox lists the messages that have not been sent.
func (a *App) Outbox(ctx context.Context, r Request) ([]Message, error) {
	return look(ctx, a, r, func(tx *store.Tx) ([]Message, error) { return notify.Outbox(tx), nil })
}

// Drop gives up some messages or, with no ids, all.
func (a *App) Drop(ctx context.Context, r Request, ids []string) (dropped []Message, err error) {
	if err := r.checkPresent(signin.Approver); err != nil {
		return nil, err
	}
	err = a.store.Write(ctx, func(tx *store.Tx) (err error) {
		dropped, err = drop(tx, ids)
		return err
	})
	return dropped, err
}

func drop(tx *store.Tx, ids []string) ([]notify.Unsent, error) {
	messages := notify.Outbox(tx)
	for _, id := range ids {
		if !slices.ContainsFunc(messages, func(m notify.Unsent) bool { return m.ID == id }) {
			return nil, fmt.Errorf("the outbox has no message %q, so nothing was dropped; `permsync outbox` lists those that it has", id)
		}
	}
	messages = slices.DeleteFunc(messages, func(m notify.Unsent) bool { return len(ids) > 0 && !slices.Contains(ids, m.ID) })
	for _, m := range messages {
		tx.Delivered(m.ID)
	}
	return messages, nil
}

// Backup copies one moment of the state into a new SQLite file, and checks the copy.
func (a *App) Backup(ctx context.Context, r Request, file string) error {
	if err := r.checkPresent(signin.Approver); err != nil {
		return err
	}
	if store.IsPostgres(file) {
		return Refuse(BadRequest, "a backup is a file; to copy the state into PostgreSQL, use `permsync move-state`")
	}
	return a.store.CopyTo(ctx, file)
}

// MoveState copies the state into an empty PostgreSQL database. It gives the name of the one that it has copied.
func (a *App) MoveState(ctx context.Context, r Request, address string) (string, error) {
	if err := r.checkPresent(signin.Approver); err != nil {
		return "", err
	}
	if !store.IsPostgres(address) {
		return "", Refuse(BadRequest, "give a postgres:// URL; to copy the state into a file, use `permsync backup`")
	}
	err := a.store.TryDuty(ctx, store.Syncing, func(ctx context.Context) error { return a.store.CopyTo(ctx, address) })
	if errors.Is(err, store.ErrTaken) {
		return "", Refuse(Conflict, "the service is running, and its next runs would be left behind; stop it first")
	}
	return a.store.Name(), err
}
