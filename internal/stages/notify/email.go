package notify

import (
	"context"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/wneessen/go-mail"

	"permsync/internal/base/lockout"
	"permsync/internal/base/phrase"
	"permsync/internal/words/report"
)

const (
	maxAttachment = 2 << 20
	maxSubject    = 160
)

// Security is how the connection to the mail server is protected.
type Security string

// The ways.
const (
	StartTLS    Security = "starttls"
	ImplicitTLS Security = "tls"
	NoTLS       Security = "none"
)

// Email says where mail goes.
type Email struct {
	Host     string
	Port     int
	Security Security
	RootCAs  *x509.CertPool
	User     string
	Password func() (string, error)
	// Token, if set, signs in to the mailbox User in the place of a password.
	Token func(context.Context) (string, error)
	// Graph, if set, sends the mail in the place of an SMTP server.
	Graph *Graph
	From  string
	To    []string
	// Projects have recipients of their own, who get what concerns that project.
	Projects map[string][]string

	// signingIn guards the brake, and lets one refusal stop all who wait.
	signingIn sync.Mutex
	brake     lockout.Brake
}

// envelope is a mail in the outbox.
type envelope struct {
	// To lists the recipients who were yet to get the mail at the last attempt. The config decides who is now.
	To []string `json:"to"`
	// Project is whose recipients it is for, or empty for those who get everything.
	Project string `json:"project,omitempty"`
	// Served have got it. It is nil only in format 1.
	Served  []string  `json:"served"`
	Date    time.Time `json:"date"`
	Subject string    `json:"subject"`
	Text    string    `json:"text"`
	HTML    string    `json:"html,omitempty"`
	CSV     string    `json:"csv,omitempty"`
}

const emailChannel = "email"

func (*Email) name() string { return emailChannel }

func (e *Email) compose(letter report.Letter, _ []channel) (payloads [][]byte, err error) {
	// The empty name stands for those who get everything.
	projects := append([]string{""}, slices.Sorted(maps.Keys(e.Projects))...)
	for _, project := range projects {
		own, concerned := partFor(project, letter)
		if !concerned || len(e.audience(project)) == 0 {
			continue
		}
		sealed, err := seal(e.audience(project), own)
		if err != nil {
			return nil, err
		}
		sealed.Project = project
		payload, err := json.Marshal(sealed)
		if err != nil {
			return nil, err
		}
		payloads = append(payloads, payload)
	}
	return payloads, nil
}

// partFor gives the part of a letter that a project's recipients get, if any. Ordinary
// drift that shares a run with someone else's alert waits for their digest.
func partFor(project string, letter report.Letter) (part report.Letter, concerned bool) {
	if project == "" {
		return letter, true
	}
	part = letter
	part.Report = letter.Within(project)
	if isUrgent(letter.Report) {
		concerned = isUrgent(part.Report)
	} else {
		concerned = len(part.Causes) > 0
	}
	if !concerned {
		return part, false
	}
	part.Heading = subject(part.Report)
	part.Subheading = letter.Subheading + ", as it concerns " + project
	return part, true
}

// attach writes the full list if it fits, and otherwise one line for each person and cause. It says which.
func attach(csv *strings.Builder, r *report.Report) (footer string, err error) {
	if r.Lines() <= report.ManyLines {
		err := r.WriteCSV(csv, maxAttachment)
		if err != nil || csv.Len() < maxAttachment {
			return "The attached file lists each person and permission.", err
		}
		csv.Reset()
	}
	footer = fmt.Sprintf("The attached file has one line for each person and cause. The full list has %s lines; "+
		"`permsync report --format csv` writes it.", phrase.Number(r.Lines()))
	return footer, r.WriteCSVByPerson(csv, maxAttachment)
}

func seal(to []string, letter report.Letter) (envelope, error) {
	var text, html, csv strings.Builder
	var err error
	if len(letter.Causes) > 0 {
		letter.Footer, err = attach(&csv, letter.Report)
	}
	err = errors.Join(err, letter.WriteText(&text), letter.WriteHTML(&html))
	sealed := envelope{
		To:      to,
		Served:  []string{},
		Date:    letter.Time,
		Subject: subjectLine(letter.Heading),
		Text:    text.String(),
		HTML:    html.String(),
		CSV:     csv.String(),
	}
	return sealed, err
}

func subjectLine(heading string) string {
	line := []rune(report.Plain(heading))
	if len(line) > maxSubject {
		line = append(line[:maxSubject], '…')
	}
	// A mail program would decode a name that looks like an encoded word.
	return strings.ReplaceAll(string(line), "=?", "= ?")
}

func (e *Email) message(id string, sealed envelope) (*mail.Msg, error) {
	m := mail.NewMsg(mail.WithNoDefaultUserAgent())
	m.Subject(sealed.Subject)
	m.SetDateWithValue(sealed.Date)
	m.SetMessageIDWithValue(id + "@permsync.invalid")
	m.SetGenHeader("Auto-Submitted", "auto-generated")
	m.SetBodyString(mail.TypeTextPlain, sealed.Text)
	if sealed.HTML != "" {
		m.AddAlternativeString(mail.TypeTextHTML, sealed.HTML)
	}
	err := errors.Join(m.From(e.From), m.To(sealed.To...))
	if sealed.CSV != "" {
		m.AttachReadSeeker("changes.csv", strings.NewReader(sealed.CSV), mail.WithFileContentType("text/csv"))
	}
	return m, err
}

// WriteMessage writes the mail for a letter as an .eml file.
func (e *Email) WriteMessage(out io.Writer, letter report.Letter) error {
	sealed, err := seal(e.To, letter)
	if err != nil {
		return err
	}
	m, err := e.message("sample", sealed)
	if err != nil {
		return err
	}
	_, err = m.WriteTo(out)
	return err
}
