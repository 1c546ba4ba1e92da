package notify

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/textproto"
	"strings"
	"time"

	"github.com/wneessen/go-mail"
	"github.com/wneessen/go-mail/smtp"

	"permsync/internal/base/tlsfault"
)

const (
	smtpTimeout = 30 * time.Second
	// badCredentials is from RFC 4954; a passing fault is 454.
	badCredentials = 535
)

// connect runs use on a connection that is signed in.
func (e *Email) connect(ctx context.Context, use func(*mail.Client) error) error {
	// go-mail neither heeds the context after dialling nor closes a connection
	// whose handshake failed, so the socket is ours.
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	settings := &tls.Config{ServerName: e.Host, RootCAs: e.RootCAs, MinVersion: tls.VersionTLS12}
	dial := func(dialling context.Context, network, address string) (net.Conn, error) {
		socket, err := (&net.Dialer{}).DialContext(dialling, network, address)
		if err != nil {
			return nil, err
		}
		context.AfterFunc(ctx, func() { _ = socket.Close() })
		if e.Security == ImplicitTLS {
			secure := tls.Client(socket, settings)
			return secure, secure.HandshakeContext(dialling)
		}
		return socket, nil
	}
	policy := mail.NoTLS
	if e.Security == StartTLS {
		policy = mail.TLSMandatory
	}
	options := []mail.Option{
		mail.WithPort(e.Port),
		mail.WithTimeout(smtpTimeout),
		mail.WithTLSConfig(settings),
		mail.WithDialContextFunc(dial),
		mail.WithTLSPolicy(policy),
		mail.WithoutRset(),
	}
	client, err := e.signIn(ctx, options)
	if err != nil {
		return err
	}
	defer func() { _ = client.Close() }() // the server has answered for each mail already
	return use(client)
}

// signIn does not repeat a refused password: the outbox retries within seconds,
// which would lock an account that the directories may be read with too.
func (e *Email) signIn(ctx context.Context, options []mail.Option) (client *mail.Client, err error) {
	e.signingIn.Lock()
	defer e.signingIn.Unlock()
	var password string
	switch {
	case e.Token != nil:
		// A token is fetched for each connection, and locks no account if it is refused.
		token, err := e.Token(ctx)
		if err != nil {
			return nil, err
		}
		options = append(options, mail.WithSMTPAuthCustom(smtp.XOAuth2Auth(e.User, token)))
	case e.User != "":
		password, err = e.brake.Password(e.Password)
		if err != nil {
			return nil, err
		}
		options = append(options, mail.WithSMTPAuthCustom(&anyAuth{user: e.User, password: password}))
	}
	client, err = mail.NewClient(e.Host, options...)
	if err == nil {
		err = client.DialWithContext(ctx)
	}
	if err != nil {
		return nil, e.signInFailed(err, password)
	}
	return client, nil
}

// signInFailed adds the next step to an error, and brakes a password that was refused.
func (e *Email) signInFailed(err error, password string) error {
	if fix := e.fixForExchange(err); fix != "" {
		return fmt.Errorf("%s:%d: %w; %s", e.Host, e.Port, err, fix)
	}
	advice := e.signInAdvice(err)
	reply, isReply := errors.AsType[*textproto.Error](err)
	if isReply && reply.Code == badCredentials && e.Token == nil {
		err = fmt.Errorf("%s:%d: %w; %s. Not retried for an hour, so that the account is not locked", e.Host, e.Port, err, advice)
		e.brake.Refused(password, err)
		return err
	}
	return fmt.Errorf("%s:%d: %w", e.Host, e.Port, tlsfault.Explain(err, advice))
}

func (e *Email) signInAdvice(err error) string {
	switch {
	case !strings.Contains(err.Error(), "AUTH"):
		return "check host, port and tls: starttls usually goes with port 587, tls with 465, none with 25"
	case e.Token != nil:
		return "the app needs the permission SMTP.SendAsApp of Office 365 Exchange Online, and in Exchange a service principal " +
			"(New-ServicePrincipal) with rights to the mailbox " + e.User + " (Add-MailboxPermission)"
	default:
		return "check user and the password"
	}
}

// fixForExchange is for the refusals of Exchange Online that no password mends, and gives "" for any other.
func (e *Email) fixForExchange(err error) string {
	const useAnApp = "sign in with an Entra ID app: in the email section, " +
		"replace user and the password with credentials_from or the app's keys"
	text := err.Error()
	switch {
	case errors.Is(err, errTokensOnly):
		return useAnApp
	case strings.Contains(text, "5.7.30"):
		return "Exchange Online no longer takes passwords for SMTP, so " + useAnApp
	case strings.Contains(text, "5.7.139") && e.Token != nil:
		return "SMTP AUTH is off for this mailbox or tenant. Turn it on with `Set-CASMailbox " + e.User +
			" -SmtpClientAuthenticationDisabled $false`, or set via: graph, which does not need it"
	case strings.Contains(text, "5.7.139"):
		return "Exchange Online does not allow this mailbox SMTP AUTH with a password, so " + useAnApp +
			", and set via: graph, which needs no SMTP AUTH"
	}
	return ""
}

func (e *Email) transmit(ctx context.Context, id string, sealed envelope) error {
	if e.Graph != nil {
		return e.postToGraph(ctx, id, sealed)
	}
	message, err := e.message(id, sealed)
	if err != nil {
		return refusedError{err}
	}
	return e.connect(ctx, func(client *mail.Client) error { return e.classify(client.Send(message)) })
}

// classify tells the refusal of an address or of a mail's content from a fault of the server.
func (e *Email) classify(err error) error {
	const firstPermanent = 500
	failure, isReply := errors.AsType[*mail.SendError](err)
	switch {
	case !isReply:
		return err
	case e.fixForExchange(err) != "":
		return fmt.Errorf("%w; %s", err, e.fixForExchange(err))
	case failure.Reason == mail.ErrSMTPRcptTo:
		return recipientError{err}
	case failure.Reason == mail.ErrSMTPDataClose && failure.ErrorCode() >= firstPermanent:
		return refusedError{err}
	}
	return err
}

// Test signs in to the server and, if asked, sends a mail.
func (e *Email) Test(ctx context.Context, send bool) error {
	if !send && e.Graph != nil {
		_, err := e.Token(ctx)
		return err
	}
	if !send {
		return e.connect(ctx, func(*mail.Client) error { return nil })
	}
	sample := envelope{To: e.To, Date: time.Now(), Subject: "Test mail from permsync", Text: "permsync can send mail to this address.\n"}
	return e.transmit(ctx, rand.Text(), sample)
}
