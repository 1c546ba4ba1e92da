package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/base/httpretry"
	"permsync/internal/base/yamlfile"
)

// OIDC says how people sign in to the console, and who may.
type OIDC struct {
	Line             yamlfile.Line
	Issuer           string   `yaml:"issuer"`
	ClientID         string   `yaml:"client_id"`
	ClientSecretFile string   `yaml:"client_secret_file"`
	ClientSecretEnv  string   `yaml:"client_secret_env"`
	CAFile           string   `yaml:"ca_file"`
	Source           string   `yaml:"source"`
	Claim            string   `yaml:"claim"`
	Readers          []string `yaml:"readers"`
	Approvers        []string `yaml:"approvers"`
}

// SignIn gives the OpenID Connect client, or nil if there is none.
func (c *Config) SignIn() (*signin.OIDC, error) {
	o := c.HTTP.OIDC
	if o == nil {
		return nil, nil
	}
	_, badIssuer := httpretry.CheckURL("issuer", o.Issuer)
	secret, badSecret := c.secret("client_secret", o.ClientSecretFile, o.ClientSecretEnv)
	roots, badRoots := c.authorities(o.CAFile)
	err := cmp.Or(badIssuer, badSecret, badRoots)
	switch {
	case err != nil:
	case o.ClientID == "":
		err = errors.New("client_id is missing")
	case len(o.Readers)+len(o.Approvers) == 0:
		err = errors.New("nobody could sign in; list directory groups under readers or approvers")
	case o.Source != "" && !slices.Contains(c.SourceNames(), o.Source):
		err = fmt.Errorf("source %q is none of the sources, %q", o.Source, c.SourceNames())
	case secret != nil:
		_, err = secret()
	}
	if err != nil {
		return nil, c.errorAt(o.Line, fmt.Errorf("oidc: %w", err))
	}
	return &signin.OIDC{
		Issuer: o.Issuer, ClientID: o.ClientID, Secret: secret, RedirectURL: c.ConsoleURL() + signin.CallbackPath, Claim: o.Claim,
		Client: httpretry.NewClient(roots, 20*time.Second), Roles: signin.Roles{Source: o.Source, Readers: o.Readers, Approvers: o.Approvers},
	}, nil
}
