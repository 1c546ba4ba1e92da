package ldap

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"permsync/internal/base/tlsfault"
)

// connectTimeout keeps a dead server from delaying the next in the list.
const connectTimeout = 15 * time.Second

// refusedError is a bind that every other server would refuse too.
type refusedError struct{ error }

// connect signs in. go-ldap takes no context, so cancelling closes the socket.
func (s *source) connect(ctx context.Context, address, password string) (conn *ldap.Conn, hangUp func(), err error) {
	u, err := url.Parse(address)
	if err != nil {
		return nil, nil, err
	}
	implicitTLS, port := u.Scheme == "ldaps", ldap.DefaultLdapPort
	if implicitTLS {
		port = ldap.DefaultLdapsPort
	}
	limit := min(s.Timeout, connectTimeout)
	socket, err := (&net.Dialer{Timeout: limit}).DialContext(ctx, "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port)))
	if err != nil {
		return nil, nil, fmt.Errorf("cannot connect: %w; check the address, the port and the firewall", err)
	}
	closeSocket := func() { _ = socket.Close() }
	stop, watchdog := context.AfterFunc(ctx, closeSocket), time.AfterFunc(limit, closeSocket)
	settings := &tls.Config{ServerName: u.Hostname(), RootCAs: s.RootCAs, MinVersion: tls.VersionTLS12}
	if implicitTLS {
		secure := tls.Client(socket, settings)
		err = secure.HandshakeContext(ctx)
		conn = ldap.NewConn(secure, true)
	} else {
		conn = ldap.NewConn(socket, false)
	}
	conn.SetTimeout(s.Timeout)
	conn.Start()
	hangUp = func() {
		stop()
		closeSocket()
		_ = conn.Close()
	}
	if !implicitTLS && !s.InsecurePlaintext {
		err = conn.StartTLS(settings)
	}
	if !watchdog.Stop() {
		err = fmt.Errorf("the server did not answer within %s", limit)
	} else if err != nil {
		err = tlsfault.Explain(err, "ldaps:// belongs with port 636, and ldap:// with a port that offers StartTLS")
	} else if s.BindUser != "" {
		err = s.explainBind(conn.Bind(s.BindUser, password))
	}
	if err != nil {
		hangUp()
		return nil, nil, err
	}
	return conn, hangUp, nil
}

// bindFaults are the "data" codes that AD puts in the text of result 49.
var bindFaults = map[string]string{
	"525":      "there is no such account; check bind_user",
	"530":      "the account may not sign in at this hour; lift its logon hours",
	"531":      "the account may not sign in from this machine; lift its workstation limit",
	"532":      "the password has expired; set a new one",
	"533":      "the account is disabled; enable it",
	"701":      "the account has expired; extend it",
	"773":      "the password must be changed first; clear that flag on the account",
	"775":      "the account is locked out; unlock it, and find what is using an old password",
	"80090346": "the server demands channel binding; use an ldaps:// URL with no proxy in between",
}

func (s *source) explainBind(err error) error {
	switch {
	case err == nil:
		return nil
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultStrongAuthRequired, ldap.LDAPResultConfidentialityRequired):
		return errors.New("the server requires TLS; use an ldaps:// URL, or remove insecure_plaintext")
	case ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidDNSyntax):
		return refusedError{fmt.Errorf("this server wants bind_user as a DN, not %q", s.BindUser)}
	case !ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidCredentials):
		return fmt.Errorf("cannot sign in as %s: %w", s.BindUser, err)
	}
	_, code, _ := strings.Cut(err.Error(), "data ")
	code, _, _ = strings.Cut(code, ",")
	reason := cmp.Or(bindFaults[code], "wrong password or user name (invalid credentials); check bind_user and the password")
	return refusedError{fmt.Errorf("cannot sign in as %s: %s. Not retried, so that the account is not locked", s.BindUser, reason)}
}
