package devops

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
	"sync"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/go-ntlmssp"

	"permsync/internal/base/httpretry"
	"permsync/internal/base/lockout"
)

// entraScope is Azure DevOps' own application id.
const entraScope = "499b84ac-1321-427f-aa17-267ca6975798/.default"

// Connection says where a server is, and has one way to sign in: a personal
// access token, an Entra ID credential, or a Windows account.
type Connection struct {
	URL               string
	APIVersion        string
	InsecurePlaintext bool
	Client            *http.Client

	Token      func() (string, error)
	Credential azcore.TokenCredential
	User       string
	Password   func() (string, error)

	root     *url.URL
	services bool
	// turn keeps reads and writes in one line, so that both obey one pause.
	turn   sync.Mutex
	caller httpretry.Caller
	brake  lockout.Brake
}

// Connect makes the importer read from a live server.
func (im *Importer) Connect(c *Connection) (err error) {
	if c.root, err = httpretry.CheckURL("url", c.URL); err != nil && c.InsecurePlaintext && strings.HasPrefix(c.URL, "http://") {
		c.root, err = url.Parse(strings.TrimRight(c.URL, "/"))
	}
	if err != nil {
		return err
	}
	ways := 0
	for _, given := range []bool{c.Token != nil, c.Credential != nil, c.User != "" && c.Password != nil} {
		if given {
			ways++
		}
	}
	if ways != 1 {
		return errors.New("give one way to sign in: token_file or token_env; the keys of an Entra ID app; or user with a password")
	}
	c.services = c.root.Host == "dev.azure.com" || strings.HasSuffix(c.root.Host, ".visualstudio.com")
	c.APIVersion = cmp.Or(c.APIVersion, map[bool]string{true: "7.1", false: "5.0"}[c.services])
	client := *c.Client
	if c.User != "" {
		client.Transport = ntlmssp.Negotiator{RoundTripper: client.Transport}
	}
	c.caller.Client, im.connection = &client, c
	return nil
}

// host is the prefix of the host on which Services keeps an API.
type host string

const (
	mainHost        host = ""
	identityHost    host = "vssps."
	entitlementHost host = "vsaex."
	releaseHost     host = "vsrm."
)

// call is one request. Its path is already escaped.
type call struct {
	method string
	host   host
	path   string
	query  url.Values
	// preview is the resource's preview number, if it has one.
	preview string
	version string
	body    []byte
	// limit, if set, bounds the wait for an answer, and one that does not come is not asked for again.
	limit time.Duration
}

func (c *Connection) address(request call) string {
	root := *c.root
	if c.root.Host == "dev.azure.com" {
		root.Host = string(request.host) + root.Host
	} else if c.services {
		root.Host = strings.Replace(root.Host, ".", "."+string(request.host), 1)
	}
	query := url.Values{"api-version": {cmp.Or(request.version, c.APIVersion+request.preview)}}
	for name, values := range request.query {
		query[name] = values
	}
	return root.String() + "/" + request.path + "?" + query.Encode()
}

// refusal is an answer that is no success.
type refusal struct {
	status int
	text   string
}

func (r refusal) Error() string { return r.text }

func refusedWith(err error, statuses ...int) bool {
	r, found := errors.AsType[refusal](err)
	for _, status := range statuses {
		if found && r.status == status {
			return true
		}
	}
	return false
}

func (c *Connection) do(ctx context.Context, request call) (*httpretry.Reply, error) {
	c.turn.Lock()
	defer c.turn.Unlock()
	var password string
	attempt, endAttempt := ctx, func() {}
	defer func() { endAttempt() }()
	reply, err := c.caller.Do(ctx, func() (*http.Request, error) {
		if attempt.Err() != nil {
			return nil, fmt.Errorf("%s gave no answer within %s", c.root.Host, request.limit)
		}
		if request.limit > 0 {
			endAttempt()
			attempt, endAttempt = limited(ctx, request.limit)
		}
		r, err := http.NewRequestWithContext(attempt, cmp.Or(request.method, http.MethodGet), c.address(request), bytes.NewReader(request.body))
		if err != nil {
			return nil, err
		}
		r.Header.Set("Accept", "application/json")
		r.Header.Set("Content-Type", "application/json")
		r.Header.Set("X-TFS-FedAuthRedirect", "Suppress")
		switch {
		case c.Credential != nil:
			var token azcore.AccessToken
			token, err = c.Credential.GetToken(ctx, policy.TokenRequestOptions{Scopes: []string{entraScope}})
			r.Header.Set("Authorization", "Bearer "+token.Token)
		case c.Token != nil:
			password, err = c.Token()
			r.SetBasicAuth("", password)
		default:
			password, err = c.brake.Password(c.Password)
			r.SetBasicAuth(c.User, password) // the transport turns this into NTLM, and never sends it as it is
		}
		return r, err
	})
	if err != nil {
		return nil, err
	}
	if err = judge(reply, request); c.User != "" && reply.Status == http.StatusUnauthorized && !json.Valid(reply.Body) {
		err = errors.New(err.Error()) // a failed sign-in is no refusal of one list, to be put up with
		c.brake.Refused(password, err)
	}
	return reply, err
}

// limited is for an attempt that may be followed by a long pause for throttling, which is no lack of an answer.
func limited(ctx context.Context, limit time.Duration) (context.Context, func()) {
	attempt, cancel := context.WithCancel(ctx)
	timer := time.AfterFunc(limit, cancel)
	trace := &httptrace.ClientTrace{GotFirstResponseByte: func() { timer.Stop() }}
	return httptrace.WithClientTrace(attempt, trace), cancel
}

func judge(reply *httpretry.Reply, request call) error {
	const advice = "the token or password is wrong or has expired, or lacks a scope"
	reply.Body = bytes.TrimPrefix(reply.Body, []byte("\ufeff"))
	var problem struct{ Message string }
	switch empty := len(reply.Body) == 0 && request.method != ""; {
	case reply.Status == http.StatusNonAuthoritativeInfo || reply.Status/100 == 3:
		return fmt.Errorf("%s: the server answered %d with a sign-in page; %s", request.path, reply.Status, advice)
	case reply.Status/100 == 2 && (empty || json.Valid(reply.Body)):
		return nil
	case reply.Status/100 == 2:
		return fmt.Errorf("%s: the answer is not JSON, and may be a sign-in page; check url and the token", request.path)
	case reply.Status == http.StatusUnauthorized:
		problem.Message = advice
	default:
		_ = json.Unmarshal(reply.Body, &problem) // the status alone says enough
	}
	return refusal{reply.Status, strings.TrimSuffix(fmt.Sprintf("%s: the server answered %d %s: %.300s", request.path, reply.Status, http.StatusText(reply.Status), problem.Message), ": ")}
}

// ask decodes a reply.
func ask[T any](ctx context.Context, c *Connection, request call) (result T, err error) {
	reply, err := c.do(ctx, request)
	if err == nil {
		err = json.Unmarshal(reply.Body, &result)
	}
	return result, err
}

type list[T any] struct {
	Value []T `json:"value"`
}
