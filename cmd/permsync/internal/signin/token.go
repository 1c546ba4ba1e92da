// Package signin says who is using the API or the console, and what they may do.
package signin

import (
	"crypto/sha256"
	"crypto/subtle"

	"permsync/internal/words/report"
)

// Role is what someone may do.
type Role string

// The roles. An approver may also do all that a reader may.
const (
	Reader   Role = "reader"
	Approver Role = "approver"
)

// Covers reports whether the role may do what needs the other.
func (r Role) Covers(needed Role) bool { return r == needed || r == Approver }

// Token is a named API token. Only its digest is kept.
type Token struct {
	Name   string
	Role   Role
	Digest [sha256.Size]byte
}

// NewToken describes a token.
func NewToken(name string, role Role, value string) Token {
	return Token{name, role, sha256.Sum256([]byte(value))}
}

// Holder is whom the token's decisions are recorded under.
func (t Token) Holder() report.Actor { return report.Actor{Name: t.Name, IsToken: true} }

// Tokens are the API tokens that are valid.
type Tokens []Token

// Find gives the token with a value.
func (tokens Tokens) Find(value string) (Token, bool) {
	digest := sha256.Sum256([]byte(value))
	for _, token := range tokens {
		if subtle.ConstantTimeCompare(token.Digest[:], digest[:]) == 1 {
			return token, true
		}
	}
	return Token{}, false
}
