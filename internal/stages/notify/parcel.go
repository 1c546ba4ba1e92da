package notify

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

// parcel is a webhook's message in the outbox. Its body is made as it is sent,
// in the format that the config then gives.
type parcel struct {
	Lines  []string        `json:"parcel_lines"`
	Report json.RawMessage `json:"parcel_report"`
	// Address is a digest of the webhook's, and Beside names the channels that the config had then.
	Address string   `json:"parcel_address"`
	Beside  []string `json:"parcel_beside"`
	// body is a message of format 1, which is sent as it was made.
	body []byte
}

func (w *Webhook) compose(letter report.Letter, among []channel) ([][]byte, error) {
	whole, err := wholeReport(letter)
	if err != nil {
		return nil, err
	}
	p := parcel{Lines: shortForm(letter), Report: whole, Address: w.addressDigest()}
	for _, c := range among {
		p.Beside = append(p.Beside, c.name())
	}
	payload, err := json.Marshal(p)
	return [][]byte{payload}, err
}

func (w *Webhook) addressDigest() string {
	address, err := w.URL()
	if err != nil {
		return ""
	}
	return fmt.Sprintf("%.8x", sha256.Sum256([]byte(address)))
}

func readParcel(payload []byte) (p parcel) {
	err := json.Unmarshal(payload, &p)
	if err != nil || p.Lines == nil {
		return parcel{body: payload}
	}
	return p
}

func (p parcel) bodyIn(format Format) (body []byte, err error) {
	switch {
	case p.body != nil:
		body = p.body
	case format == Slack:
		body, err = json.Marshal(slackMessage(p.Lines))
	case format == Teams:
		body, err = json.Marshal(teamsMessage(p.Lines))
	default:
		body = p.Report
	}
	return report.EscapeControls(body), err
}

func (p parcel) subject() string {
	if p.body == nil {
		return p.Lines[0]
	}
	subject, _ := p.inFormat1()
	return subject
}

func (p parcel) inFormat1() (subject string, format Format) {
	var body struct {
		slackBody
		teamsBody
		Subject string `json:"subject"`
	}
	_ = json.Unmarshal(p.body, &body) // a damaged one has no subject
	if heading, found := body.heading(); found {
		return heading, Teams
	}
	if body.Text != "" {
		subject, _, _ = strings.Cut(body.Text, "\n")
		return subject, Slack
	}
	return body.Subject, JSON
}

// heirOf finds the webhook that a message's own has been renamed to, or nil. One that
// stood beside it has had a message of its own, and may have other readers.
func heirOf(m store.Message, hooks []*Webhook) *Webhook {
	if m.Channel == emailChannel {
		return nil
	}
	p := readParcel(m.Payload)
	_, format := p.inFormat1()
	heirs := slices.DeleteFunc(slices.Clone(hooks), func(w *Webhook) bool {
		stoodBeside := slices.Contains(p.Beside, w.name())
		wrongFormat := p.body != nil && w.Format != format
		return stoodBeside || wrongFormat
	})
	for _, heir := range heirs {
		if p.Address != "" && heir.addressDigest() == p.Address {
			return heir
		}
	}
	if len(heirs) == 1 {
		return heirs[0]
	}
	return nil
}
