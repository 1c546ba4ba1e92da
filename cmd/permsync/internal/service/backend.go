package service

import (
	"strings"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/signin"
)

// These methods make the service the backend of the API and of the console.

func (s *service) App() *app.App { return s.current.Load().app }

func (s *service) Tokens() signin.Tokens { return *s.current.Load().tokens.Load() }

func (s *service) SignIn() *signin.OIDC { return s.current.Load().signIn }

func (s *service) Secure() bool {
	return strings.HasPrefix(s.current.Load().config.HTTP.PublicURL, "https:")
}
