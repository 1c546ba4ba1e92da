package store

import (
	"crypto/rand"
	"fmt"
	"time"

	"permsync/internal/words/report"
)

// Message is a mail or a webhook call that is yet to be delivered.
type Message struct {
	// ID is the same on each attempt, so that a receiver can drop a repeat.
	ID        string
	Channel   string
	Payload   []byte
	Created   time.Time
	Attempts  int
	LastError string
}

// Enqueue adds a message in the transaction of the run that it tells of.
func (tx *Tx) Enqueue(channel string, payload []byte, now time.Time) {
	// The ids give the order, also of several messages between two runs.
	var newest string
	var run, number int64
	tx.row(`SELECT coalesce(max(id), '') FROM outbox`, nil, &newest)
	_, err := fmt.Sscanf(newest, "%d.%d.", &run, &number)
	if err == nil && run == tx.head.lastRun {
		number++
	} else {
		number = 0
	}
	id := fmt.Sprintf("%012d.%06d.%s", tx.head.lastRun, number, rand.Text()[:12])
	tx.exec(`INSERT INTO outbox VALUES ($1, $2, $3, 0, 0, '', $4)`, id, channel, now.UnixMilli(), payload)
}

// Unsent lists the messages in order, without their payloads. With dueBy set,
// it leaves out those that are put off beyond it.
func (tx *Tx) Unsent(dueBy time.Time) (messages []Message) {
	// A time further off than any pause was set by a clock that has since jumped back.
	const longestPause = 2 * time.Hour
	var m Message
	var created, due int64
	tx.rows(`SELECT id, channel, created_at, due_at, attempts, last_error FROM outbox ORDER BY id`, nil, func() error {
		if wait := fromMillis(due).Sub(dueBy); dueBy.IsZero() || wait <= 0 || wait > longestPause {
			m.Created = fromMillis(created)
			messages = append(messages, m)
		}
		return nil
	}, &m.ID, &m.Channel, &created, &due, &m.Attempts, &m.LastError)
	return messages
}

// Payload gives a message's content, unless it has been delivered meanwhile.
func (tx *Tx) Payload(id string) (payload []byte, found bool) {
	found = tx.row(`SELECT payload FROM outbox WHERE id = $1`, []any{id}, &payload)
	return payload, found
}

// Delivered takes a message out of the outbox.
func (tx *Tx) Delivered(id string) { tx.exec(`DELETE FROM outbox WHERE id = $1`, id) }

// PutOff records why a message is unsent, with its attempts and what is left to send.
func (tx *Tx) PutOff(m Message, until time.Time, cause error) {
	tx.exec(`UPDATE outbox SET due_at = $1, attempts = $2, last_error = $3, payload = $4 WHERE id = $5`,
		max(until.UnixMilli(), 0), m.Attempts, safeText(cause.Error()), m.Payload, m.ID)
}

// Redirect gives a message to another channel, and makes it due.
func (tx *Tx) Redirect(id, channel string) {
	tx.exec(`UPDATE outbox SET channel = $1, due_at = 0, last_error = '' WHERE id = $2`, channel, id)
}

// Digested gives the last run that a digest covered, and when that was sent.
func (tx *Tx) Digested() (report.RunID, time.Time) {
	return report.RunID(tx.head.digestedRun), fromMillis(tx.head.digestedAt)
}

// MarkDigested notes that a digest has covered every run so far.
func (tx *Tx) MarkDigested(now time.Time) {
	tx.exec(`UPDATE head SET digested_run = last_run, digested_at = $1`, now.UnixMilli())
}
