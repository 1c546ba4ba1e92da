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
	"slices"
	"strings"

	"permsync/internal/base/httpretry"
	"permsync/internal/report"
	"permsync/internal/store"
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

func wholeReport(letter report.Letter) (body []byte, err error) {
	for _, extent := range []report.Extent{{Causes: 200, Rows: 10, People: 20_000, Grants: 100}, {Causes: 50, Rows: 5, People: 50, Grants: 20}} {
		body, err = json.Marshal(struct {
			*report.Report
			Subject string `json:"subject"`
		}{letter.Abridged(extent), letter.Heading})
		if err != nil || len(body) <= maxWebhookBody {
			break
		}
	}
	return body, err
}

// shortForm gives a heading and a few lines for a chat.
func shortForm(letter report.Letter) []string {
	const mostCauses, longest = 5, 300
	lines := append([]string{letter.Heading}, letter.Errors[:min(len(letter.Errors), 2)]...)
	// The heading names only the worst alert.
	notices := slices.DeleteFunc(letter.Notices(), func(notice string) bool { return notice == letter.Heading })
	lines = append(lines, notices[:min(len(notices), mostCauses)]...)
	for _, cause := range letter.Causes[:min(len(letter.Causes), mostCauses)] {
		lines = append(lines, "• "+report.Sentence(cause.Summary)+": "+cause.Tally())
	}
	for _, rejection := range letter.Rejected[:min(len(letter.Rejected), mostCauses)] {
		lines = append(lines, report.Sentence(rejection.String()))
	}
	for _, hold := range letter.Holds {
		lines = append(lines, hold.Where, strings.TrimSpace("To decide: "+hold.Command("approve")+"  "+letter.HoldLink(hold)))
	}
	lines = slices.DeleteFunc(lines, func(line string) bool { return line == "" })
	for i, line := range lines {
		plain := []rune(report.Plain(line))
		lines[i] = string(plain[:min(len(plain), longest)])
	}
	return lines
}

type chatPart struct {
	Type    string     `json:"type"`
	Text    string     `json:"text,omitempty"`
	Weight  string     `json:"weight,omitempty"`
	Inlines []chatPart `json:"inlines,omitempty"`
}

type slackBody struct {
	Text     string `json:"text"`
	Markdown bool   `json:"mrkdwn"`
}

// slackMessage escapes what would let a name mention a channel or make a link.
func slackMessage(lines []string) slackBody {
	return slackBody{Text: strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace(strings.Join(lines, "\n"))}
}

type teamsAttachment struct {
	ContentType string `json:"contentType"`
	Content     struct {
		Type    string     `json:"type"`
		Version string     `json:"version"`
		Body    []chatPart `json:"body"`
	} `json:"content"`
}

type teamsBody struct {
	Type        string            `json:"type"`
	Attachments []teamsAttachment `json:"attachments"`
}

// teamsMessage uses text runs, which, unlike text blocks, are not read as Markdown.
func teamsMessage(lines []string) teamsBody {
	card := teamsAttachment{ContentType: "application/vnd.microsoft.card.adaptive"}
	card.Content.Type, card.Content.Version = "AdaptiveCard", "1.4"
	for _, line := range lines {
		card.Content.Body = append(card.Content.Body, chatPart{Type: "RichTextBlock", Inlines: []chatPart{{Type: "TextRun", Text: line}}})
	}
	card.Content.Body[0].Inlines[0].Weight = "Bolder"
	return teamsBody{"message", []teamsAttachment{card}}
}

// Check fetches the address and the secret, without calling.
func (w *Webhook) Check() (address, secret string, err error) {
	if address, err = w.URL(); err == nil {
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
	reply, err := (&httpretry.Caller{Client: w.Client}).Do(ctx, func() (*http.Request, error) {
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
		if err != nil {
			return nil, err
		}
		request.Header.Set("Content-Type", "application/json")
		request.Header.Set("X-Permsync-Delivery", m.ID)
		if secret != "" {
			signature := hmac.New(sha256.New, []byte(secret))
			signature.Write(body)
			request.Header.Set("X-Permsync-Signature-256", "sha256="+hex.EncodeToString(signature.Sum(nil)))
		}
		return request, nil
	})
	if err != nil || reply.Status < http.StatusMultipleChoices {
		return err
	}
	err = fmt.Errorf("the receiver answered %d %s", reply.Status, http.StatusText(reply.Status))
	if slices.Contains([]int{http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity}, reply.Status) {
		return refusedError{err}
	}
	return err
}
