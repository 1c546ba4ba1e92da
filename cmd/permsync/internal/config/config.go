// Package config reads permsync.yaml and builds the parts that it describes.
package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"go.uber.org/zap"

	"permsync/internal/base/textfile"
	"permsync/internal/base/yamlfile"
	"permsync/internal/core/state"
	"permsync/internal/stages/audit"
	"permsync/internal/stages/store"
	"permsync/sync/cycle"
)

// Config is the file's content, with defaults filled in and paths resolved.
type Config struct {
	Path      string
	State     string        `yaml:"state"`
	Policy    string        `yaml:"policy"`
	Sources   []Source      `yaml:"sources"`
	Through   state.SignIn  `yaml:"sign_in"`
	Guard     Guard         `yaml:"guard"`
	Retention Duration      `yaml:"retention"`
	Email     *Email        `yaml:"email"`
	Webhooks  []Webhook     `yaml:"webhooks"`
	Digest    yamlfile.Text `yaml:"digest"`
	DevOps    []DevOps      `yaml:"devops"`
	HTTP      HTTP          `yaml:"http"`
	Audit     Audit         `yaml:"audit"`
}

// Audit holds the settings of the audit.
type Audit struct {
	Prices struct {
		Basic     float64 `yaml:"basic"`
		TestPlans float64 `yaml:"basic_test_plans"`
		Currency  string  `yaml:"currency"`
	} `yaml:"prices"`
}

// Prices gives the price of each licence for a month.
func (c *Config) Prices() audit.Prices { return audit.Prices(c.Audit.Prices) }

// Load reads and checks a config file. It opens no secret and no connection.
func Load(path string) (*Config, error) {
	text, err := textfile.Read(path, yamlfile.MaxSize)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("there is no %s; run `permsync init` to write one, or name it with --config or PERMSYNC_CONFIG", path)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%w; run this as the user that the service runs as, or with sudo", err)
	case err != nil:
		return nil, err
	}
	c := &Config{
		Path: path, State: "permsync.db", Retention: Duration(400 * 24 * time.Hour),
		Guard: Guard{
			MaxPeople: 500, MaxPercent: 20, NewAdministrators: "hold", Approval: Approval{OwnGain: "allow", Reason: "optional", Approvers: 1},
		},
		Digest: yamlfile.Text{Value: "0 7 * * *"}, HTTP: HTTP{Listen: DefaultListen},
	}
	if err := yamlfile.Decode(path, text, c); err != nil {
		return nil, err
	}
	if !store.IsPostgres(c.State) {
		c.State = c.resolve(c.State)
	}
	// Beside an import, a policy is optional.
	_, noUsualPolicy := os.Stat(c.resolve("policy.yaml"))
	if c.Policy != "" || len(c.DevOps) == 0 || noUsualPolicy == nil {
		c.Policy = c.resolve(cmp.Or(c.Policy, "policy.yaml"))
	}
	return c, errors.Join(c.checkSources(), c.checkGuard(), c.checkHTTP(), c.checkDevOps())
}

// resolve makes a path relative to the config file.
func (c *Config) resolve(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(c.Path), path)
}

func (c *Config) errorAt(line yamlfile.Line, err error) error {
	if err == nil {
		return nil
	}
	return &yamlfile.Error{File: c.Path, Line: int(line), Message: err.Error()}
}

// Runner builds what runs a cycle. The store may be nil for plans.
func (c *Config) Runner(state *store.Store, log *zap.Logger) (*cycle.Runner, error) {
	runner := &cycle.Runner{
		Store:      state,
		PolicyFile: c.Policy,
		SignIn:     c.Through,
		Limits:     c.Limits(),
		Approval:   c.approval(),
		Retention:  time.Duration(c.Retention),
		Log:        log,
		Now:        time.Now,
	}
	if c.HTTP.OIDC != nil {
		runner.ConsoleGroups = slices.Concat(c.HTTP.OIDC.Approvers, c.HTTP.OIDC.Readers)
	}
	for _, source := range c.Sources {
		built, err := c.build(source)
		if err != nil {
			return nil, c.errorAt(source.Line, fmt.Errorf("source %s: %w", source.Name, err))
		}
		runner.Sources = append(runner.Sources, built)
	}
	for _, d := range c.DevOps {
		built, err := c.buildImport(d)
		if err != nil {
			return nil, c.errorAt(d.Line, fmt.Errorf("devops %s: %w", d.Collection, err))
		}
		runner.Sources = append(runner.Sources, built)
	}
	return runner, nil
}
