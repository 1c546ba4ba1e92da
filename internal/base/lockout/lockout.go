// Package lockout keeps a refused password from being tried again, since
// retries lock the account.
package lockout

import (
	"crypto/sha256"
	"time"
)

// pause is longer than the window in which Windows counts bad passwords by default.
const pause = time.Hour

// Brake remembers the last refusal. The zero value has none.
type Brake struct {
	password [sha256.Size]byte
	at       time.Time
	err      error
}

// Refused notes that a password was refused.
func (b *Brake) Refused(password string, err error) {
	*b = Brake{sha256.Sum256([]byte(password)), time.Now(), err}
}

// Password fetches the password, and fails as before if it is the one refused within the hour.
func (b *Brake) Password(fetch func() (string, error)) (string, error) {
	password, err := fetch()
	if err == nil && b.password == sha256.Sum256([]byte(password)) && time.Since(b.at) < pause {
		return "", b.err
	}
	return password, err
}
