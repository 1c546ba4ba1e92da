package signin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"permsync/internal/base/httpretry"
)

// CallbackPath is where the provider sends people back to.
const CallbackPath = "/sign-in/callback"

// OIDC signs people in through an OpenID Connect provider.
type OIDC struct {
	Issuer, ClientID, RedirectURL string
	// Secret is nil for a public client.
	Secret func() (string, error)
	Client *http.Client
	// Claim holds the account's name or id. Empty means the usual ones.
	Claim string
	Roles

	provider atomic.Pointer[oidc.Provider]
}

// Attempt holds the random values that tie a provider's reply to the browser that asked.
type Attempt struct {
	State, Nonce, Verifier string
}

// NewAttempt starts a sign-in.
func NewAttempt() Attempt {
	return Attempt{oauth2.GenerateVerifier(), oauth2.GenerateVerifier(), oauth2.GenerateVerifier()}
}

// discover waits for the first sign-in, so that a provider's outage never keeps the service from starting.
func (o *OIDC) discover(ctx context.Context) (*oidc.Provider, error) {
	if known := o.provider.Load(); known != nil {
		return known, nil
	}
	provider, err := oidc.NewProvider(oidc.ClientContext(ctx, o.Client), o.Issuer)
	if err == nil {
		_, err = httpretry.CheckURL("its token endpoint", provider.Endpoint().TokenURL)
	}
	if err != nil {
		return nil, fmt.Errorf("the provider %s cannot be used: %.300s; check http.oidc.issuer and ca_file", o.Issuer, err.Error())
	}
	o.provider.Store(provider)
	return provider, nil
}

func (o *OIDC) flow(provider *oidc.Provider) *oauth2.Config {
	return &oauth2.Config{ClientID: o.ClientID, Endpoint: provider.Endpoint(), RedirectURL: o.RedirectURL, Scopes: []string{oidc.ScopeOpenID, "profile", "email"}}
}

// Begin gives the provider's page to send the browser to.
func (o *OIDC) Begin(ctx context.Context, a Attempt) (string, error) {
	provider, err := o.discover(ctx)
	if err != nil {
		return "", err
	}
	return o.flow(provider).AuthCodeURL(a.State, oidc.Nonce(a.Nonce), oauth2.S256ChallengeOption(a.Verifier)), nil
}

// Finish redeems the code, and gives what the provider vouches for.
func (o *OIDC) Finish(ctx context.Context, a Attempt, code string) (Claims, error) {
	provider, err := o.discover(ctx)
	if err != nil {
		return Claims{}, err
	}
	flow := o.flow(provider)
	if o.Secret != nil {
		if flow.ClientSecret, err = o.Secret(); err != nil {
			return Claims{}, err
		}
	}
	tokens, err := flow.Exchange(oidc.ClientContext(ctx, o.Client), code, oauth2.VerifierOption(a.Verifier))
	if refusal, refused := errors.AsType[*oauth2.RetrieveError](err); refused {
		// The reply's text is left out: it may repeat the secret.
		return Claims{}, fmt.Errorf("the provider refused the code (%.40s); check http.oidc.client_id and the client secret", cmp.Or(refusal.ErrorCode, refusal.Response.Status))
	} else if err != nil {
		return Claims{}, err
	}
	raw, _ := tokens.Extra("id_token").(string)
	token, err := provider.Verifier(&oidc.Config{ClientID: o.ClientID}).Verify(ctx, raw)
	if err != nil {
		return Claims{}, err
	}
	if token.Nonce != a.Nonce {
		return Claims{}, errors.New("the ID token is for another sign-in")
	}
	return o.claims(token)
}

// Claims is what an ID token says of a person.
type Claims struct {
	// Names may each be their account's, the best first.
	Names []string
	// Used are the claims that those came from, and Came all that the token has.
	Used, Came []string
}

// usualClaims leave out preferred_username, which people can often choose.
var usualClaims = []string{"oid", "onprem_sid", "upn", "email"}

func (o *OIDC) claims(token *oidc.IDToken) (Claims, error) {
	var values map[string]json.RawMessage
	if err := token.Claims(&values); err != nil {
		return Claims{}, err
	}
	wanted := usualClaims
	if o.Claim != "" {
		wanted = []string{o.Claim}
	}
	found := Claims{Came: slices.Sorted(maps.Keys(values))}
	for _, claim := range wanted {
		var name string
		vouchedFor := claim != "email" || string(values["email_verified"]) == "true"
		if json.Unmarshal(values[claim], &name) == nil && name != "" && vouchedFor {
			found.Names, found.Used = append(found.Names, name), append(found.Used, claim)
		}
	}
	if found.Names == nil {
		return found, fmt.Errorf("the ID token has none of the claims %q (an email must be verified). %s", wanted, found.advice())
	}
	return found, nil
}

func (c Claims) advice() string {
	return fmt.Sprintf("The token's claims are: %s. With Entra ID and accounts from Active Directory, an administrator must add the optional claim "+
		"onprem_sid or upn to the ID token, under the app registration's Token configuration. Otherwise set http.oidc.claim", strings.Join(c.Came, ", "))
}
