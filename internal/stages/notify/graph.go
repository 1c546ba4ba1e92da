package notify

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"permsync/internal/base/httpretry"
	"permsync/internal/words/report"
)

// maxGraphAttachment leaves room, after two passes of base64, in a request of about 4 MB.
const maxGraphAttachment = 1 << 20

// Graph says where Microsoft Graph is.
type Graph struct {
	URL    string
	Client *http.Client
}

func (e *Email) postToGraph(ctx context.Context, id string, sealed envelope) error {
	sealed.CSV = shortened(sealed.CSV, maxGraphAttachment)
	var mime bytes.Buffer
	message, err := e.message(id, sealed)
	if err == nil {
		_, err = message.WriteTo(&mime)
	}
	if err != nil {
		return refusedError{err}
	}
	ctx, cancel := context.WithTimeout(ctx, smtpTimeout)
	defer cancel()
	token, err := e.Token(ctx)
	if err != nil {
		return err
	}
	body := base64.StdEncoding.EncodeToString(mime.Bytes())
	address := strings.TrimRight(e.Graph.URL, "/") + "/v1.0/users/" + url.PathEscape(e.User) + "/sendMail"
	caller := httpretry.Caller{Client: e.Graph.Client}
	reply, err := caller.Do(ctx, func() (*http.Request, error) {
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, strings.NewReader(body))
		if err != nil {
			return nil, err
		}
		request.Header.Set("Authorization", "Bearer "+token)
		request.Header.Set("Content-Type", "text/plain")
		return request, nil
	})
	if err != nil || reply.Status == http.StatusAccepted {
		return err
	}
	return e.graphRefusal(reply)
}

func (e *Email) graphRefusal(reply *httpretry.Reply) error {
	var body struct {
		Error struct{ Code, Message string }
	}
	_ = json.Unmarshal(reply.Body, &body)                               // the status alone says enough
	err := fmt.Errorf("Microsoft Graph answered %d %s (%.60s: %.200s)", //nolint:staticcheck // it begins with a name
		reply.Status, http.StatusText(reply.Status), body.Error.Code, body.Error.Message)
	switch {
	case body.Error.Code == "ErrorInvalidRecipients":
		return recipientError{err}
	case reply.Status == http.StatusUnauthorized || reply.Status == http.StatusForbidden:
		const advice = "give the app the application permission Mail.Send, with an administrator's consent, and let it use the mailbox"
		return fmt.Errorf("%w; %s %s", err, advice, e.User)
	case reply.Status == http.StatusNotFound:
		return fmt.Errorf("%w; %s must be a mailbox in Exchange Online. Set user if that is not the address in from", err, e.User)
	case reply.Status == http.StatusBadRequest || reply.Status == http.StatusRequestEntityTooLarge:
		return refusedError{err}
	}
	return err
}

// shortened cuts a CSV file at the end of a line, and says so in its last.
func shortened(csv string, limit int) string {
	if len(csv) <= limit {
		return csv
	}
	const lineEnd = "\r\n"
	end := strings.LastIndex(csv[:limit], lineEnd) + len(lineEnd)
	return csv[:end] + ",," + report.CutShort + ",,,,," + lineEnd
}
