package graph

import (
	"encoding/base64"
	"io"
	"net/http"
	"slices"
)

// Mailbox is the tenant's only one.
const Mailbox = "permsync@example.com"

const maxRequest = 4 << 20

// Sent gives the MIME messages that sendMail has taken.
func (s *Server) Sent() [][]byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.sent)
}

// Scopes gives the scopes that tokens were asked for.
func (s *Server) Scopes() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.scopes)
}

func (s *Server) noteScope(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.scopes = append(s.scopes, r.FormValue("scope"))
	token(w, r)
}

func (s *Server) sendMail(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	message, err := io.ReadAll(base64.NewDecoder(base64.StdEncoding, r.Body))
	switch {
	case r.Header.Get("Authorization") != "Bearer "+Token:
		refuse(w, http.StatusUnauthorized, "InvalidAuthenticationToken", "Access token is empty.")
	case s.faults.Forbidden:
		refuse(w, http.StatusForbidden, "ErrorAccessDenied", "Access is denied.")
	case r.PathValue("mailbox") != Mailbox:
		refuse(w, http.StatusNotFound, "ErrorInvalidUser", "The requested user is invalid.")
	case r.ContentLength > maxRequest:
		w.WriteHeader(http.StatusRequestEntityTooLarge)
	case err != nil || r.Header.Get("Content-Type") != "text/plain":
		refuse(w, http.StatusBadRequest, "ErrorMimeContentInvalidBase64String", "Invalid base64 string for MIME content.")
	default:
		s.sent = append(s.sent, message)
		w.WriteHeader(http.StatusAccepted)
	}
}
