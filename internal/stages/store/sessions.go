package store

import "time"

// Session is a sign-in to the console. It is kept here so that it outlives a
// restart and holds on every instance. Its cookie cannot be rebuilt from it.
type Session struct {
	// Key is a digest of the cookie.
	Key string
	// Account is who signed in through OpenID Connect. Otherwise Seal ties the
	// session to the value of an API token.
	Account, Seal string
	Expires       time.Time
}

// SaveSession records a sign-in, and forgets those that have ended.
func (tx *Tx) SaveSession(s Session, now time.Time) {
	tx.exec(`DELETE FROM sessions WHERE expires_at <= $1`, now.UnixMilli())
	tx.exec(`INSERT INTO sessions VALUES ($1, $2, $3, $4)`, s.Key, s.Account, s.Seal, s.Expires.UnixMilli())
}

// Session finds a sign-in that has not ended.
func (tx *Tx) Session(key string, now time.Time) (s Session, found bool) {
	var expires int64
	const query = `SELECT digest, account, seal, expires_at FROM sessions WHERE digest = $1 AND expires_at > $2`
	found = tx.row(query, []any{key, now.UnixMilli()}, &s.Key, &s.Account, &s.Seal, &expires)
	s.Expires = fromMillis(expires)
	return s, found
}

// EndSession signs out.
func (tx *Tx) EndSession(key string) { tx.exec(`DELETE FROM sessions WHERE digest = $1`, key) }
