package notify

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"permsync/internal/base/httpretry"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

// Format is the shape of a webhook's body.
type Format string

// The formats.
const (
	JSON  Format = "json"
	Teams Format = "teams"
	Slack Format = "slack"
)

// Webhook is an address that is told of runs.
type Webhook struct {
	Name   string
	Format Format
	// URL is a secret for Teams and Slack, and is never printed.
	URL func() (string, error)
	// Secret signs the body; it may be nil.
	Secret func() (string, error)
	Client *http.Client
}

const maxWebhookBody = 4 << 20

func (w *Webhook) name() string { return "webhook " + w.Name }

// A report is sent at the generous extent, unless that makes it too large.
var (
	generousExtent = report.Extent{Causes: 200, Rows: 10, People: 20_000, Grants: 100}
	modestExtent   = report.Extent{Causes: 50, Rows: 5, People: 50, Grants: 20}
)

func wholeReport(letter report.Letter) ([]byte, error) {
	body, err := reportAsJSON(letter, generousExtent)
	if err != nil || len(body) <= maxWebhookBody {
		return body, err
	}
	return reportAsJSON(letter, modestExtent)
}

func reportAsJSON(letter report.Letter, extent report.Extent) ([]byte, error) {
	type withSubject struct {
		*report.Report
		Subject string `json:"subject"`
	}
	return json.Marshal(withSubject{letter.Abridged(extent), letter.Heading})
}

// Check fetches the address and the secret, without calling.
func (w *Webhook) Check() (address, secret string, err error) {
	address, err = w.URL()
	if err == nil {
		_, err = httpretry.CheckURL("its url", address)
	}
	if err == nil && w.Secret != nil {
		secret, err = w.Secret()
	}
	return address, secret, err
}

// hookPass stops at the first message that the receiver could not take.
type hookPass struct {
	*Webhook
	down bool
}

func (w *Webhook) begin() pass { return &hookPass{Webhook: w} }

func (p *hookPass) send(ctx context.Context, m *store.Message) error {
	if p.down {
		return errBehind
	}
	err := p.post(ctx, m)
	p.down = err != nil && !errors.As(err, new(refusedError))
	return err
}

func (w *Webhook) post(ctx context.Context, m *store.Message) error {
	address, secret, err := w.Check()
	if err != nil {
		return err
	}
	body, err := readParcel(m.Payload).bodyIn(w.Format)
	if err != nil {
		return refusedError{err}
	}
	ctx, cancel := context.WithTimeout(ctx, smtpTimeout)
	defer cancel()
	caller := httpretry.Caller{Client: w.Client}
	reply, err := caller.Do(ctx, func() (*http.Request, error) {
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
		if err != nil {
			return nil, err
		}
		request.Header.Set("Content-Type", "application/json")
		request.Header.Set("X-Permsync-Delivery", m.ID)
		if secret != "" {
			request.Header.Set("X-Permsync-Signature-256", signatureOf(body, secret))
		}
		return request, nil
	})
	if err != nil || reply.Status < http.StatusMultipleChoices {
		return err
	}
	err = fmt.Errorf("the receiver answered %d %s", reply.Status, http.StatusText(reply.Status))
	switch reply.Status {
	case http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		return refusedError{err}
	default:
		return err
	}
}

func signatureOf(body []byte, secret string) string {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write(body)
	return "sha256=" + hex.EncodeToString(mac.Sum(nil))
}
