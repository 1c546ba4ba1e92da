// Package client sends requests to Azure DevOps. It signs in, finds the host of
// each API, obeys throttling, and tells a refusal from a failure.
package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strings"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"

	"permsync/internal/base/httpretry"
	"permsync/internal/base/lockout"
)

// entraScope is Azure DevOps' own application id.
const entraScope = "499b84ac-1321-427f-aa17-267ca6975798/.default"

// Settings say where a server is, and have one way to sign in: a personal
// access token, an Entra ID credential, or a Windows account.
type Settings struct {
	URL               string
	APIVersion        string
	InsecurePlaintext bool
	HTTP              *http.Client

	Token      func() (string, error)
	Credential azcore.TokenCredential
	User       string
	Password   func() (string, error)
}

// Client is the connection to one organisation or collection. It is safe for concurrent use.
type Client struct {
	settings Settings
	root     *url.URL
	lanes    *lanes
	versions *versions
	brake    lockout.Brake
}

// New checks the settings. It sends nothing.
func New(settings Settings) (*Client, error) {
	root, err := settings.root()
	if err != nil {
		return nil, err
	}
	if settings.waysToSignIn() != 1 {
		return nil, errors.New("give one way to sign in: token_file or token_env; the keys of an Entra ID app; or user with a password")
	}
	return &Client{settings: settings, root: root, lanes: newLanes(settings), versions: newVersions(settings.APIVersion)}, nil
}

func (s Settings) root() (*url.URL, error) {
	root, err := httpretry.CheckURL("url", s.URL)
	if err != nil && s.InsecurePlaintext && strings.HasPrefix(s.URL, "http://") {
		return url.Parse(strings.TrimRight(s.URL, "/"))
	}
	return root, err
}

func (s Settings) waysToSignIn() (ways int) {
	for _, given := range []bool{s.Token != nil, s.Credential != nil, s.User != "" && s.Password != nil} {
		if given {
			ways++
		}
	}
	return ways
}

// Do sends a request, and again for as long as the server asks for patience, or for another version of its API.
func (c *Client) Do(ctx context.Context, call Call) (*httpretry.Reply, error) {
	lane, err := c.lanes.take(ctx)
	if err != nil {
		return nil, err
	}
	defer c.lanes.leave(lane)
	for {
		version := c.versions.of(call)
		reply, err := c.send(ctx, lane, call, version)
		if err == nil {
			c.versions.accepted(version)
		}
		if !RefusedWith(err, http.StatusBadRequest) || !c.versions.learn(call, version, reply.Body) {
			return reply, err
		}
	}
}

func (c *Client) send(ctx context.Context, lane *httpretry.Caller, call Call, version version) (*httpretry.Reply, error) {
	var password string
	attempt, endAttempt := ctx, func() {}
	defer func() { endAttempt() }()
	reply, err := lane.Do(ctx, func() (*http.Request, error) {
		if attempt.Err() != nil {
			return nil, fmt.Errorf("%s gave no answer within %s", c.root.Host, call.Limit)
		}
		if call.Limit > 0 {
			endAttempt()
			attempt, endAttempt = limited(ctx, call.Limit)
		}
		request, err := c.newRequest(attempt, call, version)
		if err != nil {
			return nil, err
		}
		password, err = c.signIn(ctx, request)
		return request, err
	})
	if err != nil {
		return nil, err
	}
	err = judge(reply, call)
	if c.settings.User != "" && reply.Status == http.StatusUnauthorized && !json.Valid(reply.Body) {
		err = errors.New(err.Error()) // a failed sign-in is no refusal of one list, to be put up with
		c.brake.Refused(password, err)
	}
	return reply, err
}

func (c *Client) newRequest(ctx context.Context, call Call, version version) (*http.Request, error) {
	method := cmp.Or(call.Method, http.MethodGet)
	request, err := http.NewRequestWithContext(ctx, method, c.address(call, version), bytes.NewReader(call.Body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept", "application/json")
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("X-TFS-FedAuthRedirect", "Suppress")
	return request, nil
}

// signIn gives the Windows account's password, if that is what it has used.
func (c *Client) signIn(ctx context.Context, request *http.Request) (password string, err error) {
	switch {
	case c.settings.Credential != nil:
		token, err := c.settings.Credential.GetToken(ctx, policy.TokenRequestOptions{Scopes: []string{entraScope}})
		request.Header.Set("Authorization", "Bearer "+token.Token)
		return "", err
	case c.settings.Token != nil:
		token, err := c.settings.Token()
		request.SetBasicAuth("", token)
		return "", err
	default:
		password, err = c.brake.Password(c.settings.Password)
		request.SetBasicAuth(c.settings.User, password) // the transport turns this into NTLM, and never sends it as it is
		return password, err
	}
}

// limited is for an attempt that may be followed by a long pause for throttling, which is no lack of an answer.
func limited(ctx context.Context, limit time.Duration) (context.Context, func()) {
	attempt, cancel := context.WithCancel(ctx)
	timer := time.AfterFunc(limit, cancel)
	trace := &httptrace.ClientTrace{GotFirstResponseByte: func() { timer.Stop() }}
	return httptrace.WithClientTrace(attempt, trace), cancel
}

// Ask is Do for a reply of a known shape.
func Ask[T any](ctx context.Context, c *Client, call Call) (result T, err error) {
	reply, err := c.Do(ctx, call)
	if err != nil {
		return result, err
	}
	err = json.Unmarshal(reply.Body, &result)
	return result, err
}

// List is the shape of most replies.
type List[T any] struct {
	Value []T `json:"value"`
}
