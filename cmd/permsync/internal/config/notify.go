package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.uber.org/zap"

	"permsync/internal/base/httpretry"
	"permsync/internal/base/yamlfile"
	"permsync/internal/stages/notify"
	"permsync/sync/schedule"
)

// Password is where a password comes from.
type Password struct {
	PasswordFile string `yaml:"password_file"`
	PasswordEnv  string `yaml:"password_env"`
}

func (c *Config) password(p Password) (func() (string, error), error) {
	return c.secret("password", p.PasswordFile, p.PasswordEnv)
}

// Webhook is one item of webhooks.
type Webhook struct {
	Line       yamlfile.Line
	Name       string `yaml:"name"`
	Format     string `yaml:"format"`
	URL        string `yaml:"url"`
	URLFile    string `yaml:"url_file"`
	URLEnv     string `yaml:"url_env"`
	SecretFile string `yaml:"secret_file"`
	SecretEnv  string `yaml:"secret_env"`
	CAFile     string `yaml:"ca_file"`
}

// Notifier builds what sends mail and calls webhooks.
func (c *Config) Notifier(log *zap.Logger) (*notify.Notifier, error) {
	n := &notify.Notifier{Log: log, Console: c.ConsoleURL(), Prices: c.Prices()}
	if !strings.EqualFold(c.Digest.Value, "off") {
		digest, err := schedule.Parse(c.Digest.Value)
		if err != nil {
			return nil, c.errorAt(yamlfile.Line(c.Digest.Line), fmt.Errorf("digest: %w, or off", err))
		}
		n.Digest = digest
	}
	if c.Email != nil {
		var err error
		if n.Email, err = c.buildEmail(*c.Email); err != nil {
			return nil, c.errorAt(c.Email.Line, fmt.Errorf("email: %w", err))
		}
	}
	for _, settings := range c.Webhooks {
		hook, err := c.buildWebhook(settings)
		if err == nil && slices.ContainsFunc(n.Webhooks, func(other *notify.Webhook) bool { return other.Name == hook.Name }) {
			err = errors.New("give each a name of its own")
		}
		if err != nil {
			return nil, c.errorAt(settings.Line, fmt.Errorf("webhooks: %w", err))
		}
		n.Webhooks = append(n.Webhooks, hook)
	}
	return n, nil
}

func (c *Config) buildWebhook(w Webhook) (*notify.Webhook, error) {
	w.Format = cmp.Or(w.Format, "json")
	address, badURL := c.secret("url", w.URLFile, w.URLEnv)
	secret, badSecret := c.secret("secret", w.SecretFile, w.SecretEnv)
	roots, badRoots := c.authorities(w.CAFile)
	err := cmp.Or(oneOf("format", &w.Format, "json", "teams", "slack"), badURL, badSecret, badRoots)
	switch {
	case err != nil:
	case (address == nil) == (w.URL == ""):
		err = errors.New("give one of url, url_file and url_env")
	case w.Format == "json" && secret == nil:
		err = errors.New("the report is signed, so secret_file or secret_env is needed")
	case address == nil:
		address = func() (string, error) { return w.URL, nil }
		_, err = httpretry.CheckURL("url", w.URL)
	}
	return &notify.Webhook{
		Name:   cmp.Or(w.Name, w.Format),
		Format: notify.Format(w.Format),
		URL:    address,
		Secret: secret,
		Client: httpretry.NewClient(roots, 0),
	}, err
}
