package notify

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"permsync/internal/stages/store"
)

// Unsent describes a message in the outbox.
type Unsent struct {
	ID       string    `json:"id"`
	Channel  string    `json:"channel"`
	Created  time.Time `json:"created"`
	Subject  string    `json:"subject"`
	To       []string  `json:"to,omitempty"`
	Attempts int       `json:"attempts"`
	Error    string    `json:"error,omitempty"`
}

// Outbox lists the unsent messages, the oldest first.
func Outbox(tx *store.Tx) []Unsent {
	list := []Unsent{}
	for _, m := range tx.Unsent(time.Time{}) {
		item := Unsent{ID: m.ID, Channel: m.Channel, Created: m.Created, Attempts: m.Attempts, Error: m.LastError}
		payload, _ := tx.Payload(m.ID)
		if m.Channel == emailChannel {
			sealed, _ := unseal(payload) // a damaged one is listed all the same, so that it can be dropped
			item.Subject = sealed.Subject
			item.To = sealed.To
		} else {
			item.Subject = readParcel(payload).subject()
		}
		list = append(list, item)
	}
	return list
}

// FollowConfig gives the messages of a webhook that was renamed to its new name,
// and marks those whose channel is gone.
func (n *Notifier) FollowConfig(ctx context.Context, s *store.Store) error {
	isOrphan := func(m store.Message) bool { return !slices.Contains(n.Channels(), m.Channel) }
	orphans, err := unsent(ctx, s, isOrphan, time.Time{})
	if err != nil || len(orphans) == 0 {
		return err
	}
	var stuck error
	err = s.Write(ctx, func(tx *store.Tx) error {
		for _, m := range orphans {
			var found bool
			m.Payload, found = tx.Payload(m.ID)
			if !found {
				continue
			}
			if heir := heirOf(m, n.Webhooks); heir != nil {
				tx.Redirect(m.ID, heir.name())
				continue
			}
			stuck = fmt.Errorf("%s is no longer in the config; put it back, or drop its messages with `permsync outbox drop`", m.Channel)
			tx.PutOff(m, time.Time{}, stuck)
		}
		return nil
	})
	return errors.Join(err, stuck)
}
