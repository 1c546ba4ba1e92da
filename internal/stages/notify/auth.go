package notify

import (
	"errors"
	"fmt"
	"strings"

	"github.com/wneessen/go-mail/smtp"
)

var errTokensOnly = errors.New("the server offers XOAUTH2, and no way to sign in with a password")

// anyAuth picks from the mechanisms that the server offers. go-mail's own
// choice cannot see TLS on a connection that it did not dial.
type anyAuth struct {
	smtp.Auth
	user, password string
}

func (a *anyAuth) Start(server *smtp.ServerInfo) (string, []byte, error) {
	// Without TLS, which has to be asked for, the password is not sent if it need not be.
	order := []string{"SCRAM-SHA-256", "CRAM-MD5", "PLAIN", "LOGIN"}
	if server.TLS {
		order = []string{"PLAIN", "LOGIN", "SCRAM-SHA-256", "CRAM-MD5"}
	}
	offered := " " + strings.ToUpper(strings.Join(server.Auth, " ")) + " "
	for _, name := range order {
		if strings.Contains(offered, " "+name+" ") {
			a.Auth = a.mechanism(name, server.Name)
			return a.Auth.Start(server)
		}
	}
	if strings.Contains(offered, " XOAUTH2 ") {
		return "", nil, errTokensOnly
	}
	return "", nil, fmt.Errorf("the server offers only%sand permsync knows %s", offered, strings.Join(order, ", "))
}

func (a *anyAuth) mechanism(name, host string) smtp.Auth {
	switch name {
	case "PLAIN":
		return smtp.PlainAuth("", a.user, a.password, host, true)
	case "LOGIN":
		return smtp.LoginAuth(a.user, a.password, host, true)
	case "SCRAM-SHA-256":
		return smtp.ScramSHA256Auth(a.user, a.password)
	default:
		return smtp.CRAMMD5Auth(a.user, a.password)
	}
}
