// Package smtp runs a real SMTP server in process, with a mailbox to look into.
package smtp

import (
	"bytes"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"io"
	"log"
	"mime"
	"mime/multipart"
	"mime/quotedprintable"
	"net"
	"net/mail"
	"net/textproto"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/emersion/go-smtp"

	"permsync/testenv/certs"
)

// The made-up account. Mail to Unknown is refused.
const (
	User     = "mailer"
	Password = "made-up-mail-password"
	Unknown  = "nobody@example.com"
)

// Mail is a message that arrived.
type Mail struct {
	To      []string
	Header  mail.Header
	Subject string
	// Parts holds each part's content by media type.
	Parts    map[string]string
	Size     int
	TLS      bool
	SignedIn bool
}

// Server is a running server.
type Server struct {
	Port int
	Cert certs.Pair
	// SignIns counts the attempts to sign in.
	SignIns atomic.Int32

	mu      sync.Mutex
	mailbox []Mail
	down    bool
	// exchange is nil unless the server plays Exchange Online.
	exchange *Exchange
}

// Start serves until the test ends. security is starttls, tls or none.
func Start(t testing.TB, security string) *Server {
	t.Helper()
	cert, badCert := certs.New()
	settings, badSettings := cert.ServerConfig()
	listener, badListener := net.Listen("tcp", "127.0.0.1:0")
	if err := errors.Join(badCert, badSettings, badListener); err != nil {
		t.Fatal(err)
	}
	s := &Server{Port: listener.Addr().(*net.TCPAddr).Port, Cert: cert}
	server := smtp.NewServer(smtp.BackendFunc(func(conn *smtp.Conn) (smtp.Session, error) { return &session{server: s, conn: conn}, nil }))
	server.Domain, server.AllowInsecureAuth, server.ErrorLog = "localhost", security == "none", log.New(io.Discard, "", 0)
	switch security {
	case "starttls":
		server.TLSConfig = settings
	case "tls":
		listener = tls.NewListener(listener, settings)
	}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
	return s
}

// SetDown makes the server refuse all mail for now, or accept it again.
func (s *Server) SetDown(down bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.down = down
}

// Mailbox lists what has arrived.
func (s *Server) Mailbox() []Mail {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.mailbox)
}

// Subjects lists the subjects of what has arrived.
func (s *Server) Subjects() (subjects []string) {
	for _, m := range s.Mailbox() {
		subjects = append(subjects, m.Subject)
	}
	return subjects
}

type session struct {
	server   *Server
	conn     *smtp.Conn
	to       []string
	signedIn bool
	// byPassword is false after XOAUTH2.
	byPassword bool
}

func (s *session) Mail(string, *smtp.MailOptions) error {
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	if s.server.exchange != nil && s.byPassword {
		return errNoPasswords
	}
	if s.server.down {
		return &smtp.SMTPError{Code: 451, Message: "try again later"}
	}
	return nil
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	if to == Unknown {
		return &smtp.SMTPError{Code: 550, Message: "no such user"}
	}
	s.to = append(s.to, to)
	return nil
}

func (s *session) Data(r io.Reader) error {
	raw, err := io.ReadAll(r)
	if err != nil {
		return err
	}
	m, err := Parse(raw)
	if err != nil {
		return err
	}
	_, m.TLS = s.conn.TLSConnectionState()
	m.To, m.SignedIn = s.to, s.signedIn
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	s.server.mailbox = append(s.server.mailbox, m)
	return nil
}

func (s *session) Reset()      { s.to = nil }
func (*session) Logout() error { return nil }

// Parse takes a message apart.
func Parse(raw []byte) (Mail, error) {
	message, err := mail.ReadMessage(bytes.NewReader(raw))
	if err != nil {
		return Mail{}, err
	}
	m := Mail{Header: message.Header, Parts: map[string]string{}, Size: len(raw)}
	if m.Subject, err = new(mime.WordDecoder).DecodeHeader(message.Header.Get("Subject")); err != nil {
		return m, err
	}
	return m, m.readPart(textproto.MIMEHeader(message.Header), message.Body)
}

func (m Mail) readPart(header textproto.MIMEHeader, body io.Reader) error {
	kind, parameters, err := mime.ParseMediaType(header.Get("Content-Type"))
	if err != nil {
		return err
	}
	for parts := multipart.NewReader(body, parameters["boundary"]); strings.HasPrefix(kind, "multipart/"); {
		part, err := parts.NextRawPart()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = m.readPart(part.Header, part)
		}
		if err != nil {
			return err
		}
	}
	switch header.Get("Content-Transfer-Encoding") {
	case "base64":
		body = base64.NewDecoder(base64.StdEncoding, body)
	case "quoted-printable":
		body = quotedprintable.NewReader(body)
	}
	content, err := io.ReadAll(body)
	m.Parts[kind] = string(content)
	return err
}
