package config

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/mail"
	"slices"
	"strings"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"

	"permsync/internal/base/httpretry"
	"permsync/internal/base/loopback"
	"permsync/internal/base/yamlfile"
	"permsync/internal/stages/notify"
)

// Email says where mail goes.
type Email struct {
	Line   yamlfile.Line
	Via    string `yaml:"via"`
	Host   string `yaml:"host"`
	Port   int    `yaml:"port"`
	TLS    string `yaml:"tls"`
	CAFile string `yaml:"ca_file"`
	User   string `yaml:"user"`
	Password
	// CredentialsFrom names an entra source whose keys stand for Azure and GraphURL.
	CredentialsFrom string `yaml:"credentials_from"`
	Azure
	GraphURL string `yaml:"graph_url"`

	From     string                    `yaml:"from"`
	To       []string                  `yaml:"to"`
	Projects []yamlfile.Pair[[]string] `yaml:"projects"`
}

// mailPorts gives the usual port for each value of tls.
var mailPorts = map[string]int{"starttls": 587, "tls": 465, "none": 25}

func (c *Config) buildEmail(e Email) (*notify.Email, error) {
	e.Via = cmp.Or(e.Via, "smtp")
	if e.TLS == "" && e.Port == mailPorts["tls"] {
		e.TLS = "tls"
	}
	e.TLS = cmp.Or(e.TLS, "starttls")
	password, badSecret := c.password(e.Password)
	roots, badRoots := c.authorities(e.CAFile)
	badVia := oneOf("via", &e.Via, "smtp", "graph")
	badTLS := oneOf("tls", &e.TLS, "starttls", "tls", "none")
	if err := cmp.Or(badVia, badTLS, badSecret, badRoots); err != nil {
		return nil, err
	}
	built := &notify.Email{
		Host: e.Host, Port: cmp.Or(e.Port, mailPorts[e.TLS]), Security: notify.Security(e.TLS),
		RootCAs: roots, User: e.User, Password: password, From: e.From, To: e.To, Projects: map[string][]string{},
	}
	for _, project := range e.Projects {
		built.Projects[project.Key.Value] = project.Value
	}
	if err := cmp.Or(e.checkKeys(), e.checkAddresses()); err != nil {
		return nil, err
	}
	if !e.usesEntra() {
		return built, nil
	}
	return built, c.signInByEntra(e, built)
}

func (e Email) usesEntra() bool { return e.CredentialsFrom != "" || e.Azure != Azure{} }

func (e Email) checkKeys() error {
	hasPassword := e.Password != Password{}
	switch {
	case e.Via == "smtp" && (e.Host == "" || e.From == "" || len(e.To) == 0):
		return errors.New("host, from and to are needed")
	case e.From == "" || len(e.To) == 0:
		return errors.New("from and to are needed")
	case e.Via == "graph" && !e.usesEntra():
		return errors.New("via: graph needs credentials_from, or tenant_id, client_id and a secret or certificate")
	case e.Via == "graph" && (e.Host != "" || e.Port != 0):
		return errors.New("host and port mean nothing with via: graph; take them out")
	case e.Via == "smtp" && e.GraphURL != "":
		return errors.New("graph_url goes with via: graph")
	case e.CredentialsFrom != "" && e.Azure != Azure{}:
		return errors.New("give credentials_from or the keys of an Entra ID app, not both")
	case e.usesEntra() && hasPassword:
		return errors.New("give a password or an Entra ID app, not both")
	case e.usesEntra() && e.Via == "smtp" && e.TLS == "none" && !loopback.Is(e.Host):
		return errors.New("a token is never sent without TLS; set tls to starttls")
	case !e.usesEntra() && (e.User != "") != hasPassword:
		return errors.New("user goes with password_file or password_env")
	}
	return nil
}

func (e Email) checkAddresses() error {
	addresses := append([]string{e.From}, e.To...)
	for _, project := range e.Projects {
		addresses = append(addresses, project.Value...)
	}
	for _, address := range addresses {
		if _, err := mail.ParseAddress(address); err != nil {
			return fmt.Errorf("%q is not one mail address; write several as a [list]", address)
		}
	}
	return nil
}

// signInByEntra has mail sent with an app's token, as the mailbox in user or from.
func (c *Config) signInByEntra(e Email, built *notify.Email) error {
	if e.CredentialsFrom != "" {
		i := slices.IndexFunc(c.Sources, func(s Source) bool { return s.Type == "entra" && strings.EqualFold(s.Name, e.CredentialsFrom) })
		if i < 0 {
			return fmt.Errorf("credentials_from must name a source of type entra, and %q is none", e.CredentialsFrom)
		}
		source := c.Sources[i]
		e.Azure, e.GraphURL, e.CAFile = source.Azure, cmp.Or(e.GraphURL, source.GraphURL), cmp.Or(e.CAFile, source.CAFile)
	}
	roots, err := c.authorities(e.CAFile)
	if err != nil {
		return err
	}
	client := httpretry.NewClient(roots, 0)
	credential, err := c.credential(e.Azure, client)
	if err != nil {
		return err
	}
	resource := clouds[e.cloud()].exchange
	if e.Via == "graph" {
		resource = strings.TrimRight(cmp.Or(e.GraphURL, clouds[e.cloud()].graph), "/")
		built.Graph = &notify.Graph{URL: resource, Client: client}
		if _, err := httpretry.CheckURL("graph_url", resource); err != nil {
			return err
		}
	}
	built.Token = func(ctx context.Context) (string, error) {
		token, err := credential.GetToken(ctx, policy.TokenRequestOptions{Scopes: []string{resource + "/.default"}})
		return token.Token, err
	}
	sender, err := mail.ParseAddress(e.From)
	if err == nil {
		built.User = cmp.Or(e.User, sender.Address)
	}
	return err
}
