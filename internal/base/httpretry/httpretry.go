// Package httpretry calls the JSON APIs of Microsoft Graph and Azure DevOps:
// it obeys throttling, retries what may be retried, and follows no redirect.
package httpretry

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"permsync/internal/base/loopback"
	"permsync/internal/base/tlsfault"
	"permsync/internal/base/wait"
)

const (
	maxThrottled = 8
	maxFailed    = 3
	maxFaults    = 7
	maxPause     = 10 * time.Minute
	maxBody      = 1 << 30
)

// NewClient gives a client that verifies TLS against roots, or the system's if
// nil. A zero timeout means two minutes for each request.
func NewClient(roots *x509.CertPool, timeout time.Duration) *http.Client {
	return &http.Client{
		Transport: &http.Transport{
			Proxy:               http.ProxyFromEnvironment,
			DialContext:         (&net.Dialer{Timeout: 15 * time.Second}).DialContext,
			TLSClientConfig:     &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12},
			TLSHandshakeTimeout: 15 * time.Second,
			IdleConnTimeout:     30 * time.Second,
		},
		Timeout: cmp.Or(timeout, 2*time.Minute),
		// A redirect leads to a sign-in page, or would carry credentials elsewhere.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// CheckURL refuses an address that would carry secrets in the clear beyond this machine.
func CheckURL(key, address string) (*url.URL, error) {
	u, err := url.Parse(strings.TrimRight(address, "/"))
	if err != nil || u.Host == "" || u.User != nil || !keepsSecrets(u) {
		return nil, fmt.Errorf("%s must be an https:// address with no password in it", key)
	}
	return u, nil
}

func keepsSecrets(u *url.URL) bool {
	return u.Scheme == "https" || u.Scheme == "http" && loopback.Is(u.Hostname())
}

// Reply is a whole response.
type Reply struct {
	Status int
	Header http.Header
	Body   []byte
}

// Pause is when a server has asked for the next request. Several callers can share one.
type Pause struct {
	mu        sync.Mutex
	notBefore time.Time
	by        string
}

func (p *Pause) extend(by string, length time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if end := time.Now().Add(length); end.After(p.notBefore) {
		p.notBefore, p.by = end, by
	}
}

func (p *Pause) left() (time.Duration, string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return time.Until(p.notBefore), p.by
}

// wait looks again after each sleep, since another caller may have been told to pause meanwhile.
func (p *Pause) wait(ctx context.Context) error {
	for {
		left, by := p.left()
		switch {
		case left <= 0:
			return nil
		case left > maxPause:
			return fmt.Errorf("%s is throttling, and asks for a pause of %s; try again then", by, left.Round(time.Second))
		}
		if err := wait.For(ctx, left); err != nil {
			return err
		}
	}
}

// NoAnswer is a request that failed on its way, each time that it was tried.
type NoAnswer struct{ error }

func (n NoAnswer) Unwrap() error { return n.error }

// Caller makes calls one after another, and remembers when it was told to pause.
type Caller struct {
	Client *http.Client
	// Patient has a server's own errors retried for a quarter of a minute, for a read that would lose much by failing.
	Patient bool
	// Pause is made at the first call, unless one is shared.
	Pause *Pause
	// OnStrain, if set, is told whenever the server asks for fewer requests.
	OnStrain func()
}

// Do sends the request that build makes, which must be safe to repeat. Any
// status that is not retried is a reply, not an error.
func (c *Caller) Do(ctx context.Context, build func() (*http.Request, error)) (*Reply, error) {
	if c.Pause == nil {
		c.Pause = &Pause{}
	}
	var throttled, failed, faults int
	for {
		if err := c.Pause.wait(ctx); err != nil {
			return nil, err
		}
		request, err := build()
		if err != nil {
			return nil, err
		}
		reply, err := c.once(request)
		var backOff time.Duration
		switch {
		case ctx.Err() != nil:
			return nil, context.Cause(ctx)
		case err != nil && tlsfault.Advice(err) != "":
			return nil, tlsfault.Explain(err, "")
		case err == nil && isThrottling(reply.Status, retryAfter(reply.Header)):
			throttled++
			if throttled == maxThrottled {
				return nil, fmt.Errorf("%s is still throttling after %d tries; read it less often", request.URL.Host, throttled)
			}
			c.Pause.extend(request.URL.Host, cmp.Or(retryAfter(reply.Header), time.Second<<throttled/2))
		case err == nil && reply.Status >= http.StatusInternalServerError && c.Patient:
			faults++
			if faults == maxFaults {
				return reply, nil
			}
			backOff = time.Second << faults / 8
		case err != nil || reply.Status >= http.StatusInternalServerError:
			failed++
			if failed == maxFailed && err != nil {
				return nil, NoAnswer{err}
			}
			if failed == maxFailed {
				return reply, nil
			}
			backOff = time.Duration(failed*failed) * 100 * time.Millisecond
		default:
			return reply, nil
		}
		if err := wait.For(ctx, backOff); err != nil {
			return nil, err
		}
	}
}

// heed notes what a response asks of the next requests. The pause outlives
// this call, however that ends: refused calls count against the quota.
func (c *Caller) heed(host string, response *http.Response) {
	// Azure DevOps also sends these with a 200, meaning: slow down, do not repeat.
	pause := retryAfter(response.Header)
	delay, _ := strconv.ParseFloat(response.Header.Get("X-RateLimit-Delay"), 64)
	isStrained := pause > 0 || delay > 0 || response.StatusCode == http.StatusTooManyRequests
	c.Pause.extend(host, pause)
	if isStrained && c.OnStrain != nil {
		c.OnStrain()
	}
}

func isThrottling(status int, pause time.Duration) bool {
	return status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable && pause > 0
}

func (c *Caller) once(request *http.Request) (*Reply, error) {
	response, err := c.Client.Do(request)
	// The URL of the error may hold a long token.
	if failure, found := errors.AsType[*url.Error](err); found {
		return nil, fmt.Errorf("%s: %w", request.URL.Host, failure.Err)
	}
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	c.heed(request.URL.Host, response)
	body, err := io.ReadAll(io.LimitReader(response.Body, maxBody+1))
	if err != nil {
		return nil, fmt.Errorf("%s: the answer was cut short: %w", request.URL.Host, err)
	}
	if len(body) > maxBody {
		return nil, fmt.Errorf("%s: the answer is larger than the limit of 1 GiB", request.URL.Host)
	}
	return &Reply{response.StatusCode, response.Header, body}, nil
}

// retryAfter reads seconds, with a fraction as Graph may send them, or a date.
func retryAfter(header http.Header) time.Duration {
	value := header.Get("Retry-After")
	if seconds, err := strconv.ParseFloat(value, 64); err == nil && seconds >= 0 {
		return max(time.Duration(min(seconds, 1e6)*float64(time.Second)), time.Millisecond)
	}
	if when, err := http.ParseTime(value); err == nil {
		return max(time.Until(when), time.Millisecond)
	}
	return 0
}
