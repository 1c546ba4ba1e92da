package config

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"permsync/directory"
	"permsync/directory/entra"
	"permsync/directory/export"
	"permsync/directory/ldap"
	"permsync/directory/windows"
	"permsync/internal/base/httpretry"
	"permsync/internal/base/yamlfile"
	"permsync/internal/core/state"
	"permsync/internal/library/trail"
	"permsync/internal/library/trail/logfile"
	"permsync/sync/cycle"
	"permsync/sync/schedule"
)

// Source is one item of sources. Its type says which keys count.
type Source struct {
	Line      yamlfile.Line `json:"-"`
	Name      string        `yaml:"name"`
	Type      string        `yaml:"type"`
	Pace      `json:"-"`
	FullEvery Duration `yaml:"full_every" json:"-"`

	Events        []string `yaml:"events" json:"-"`
	AuditLog      bool     `yaml:"audit_log" json:"-"`
	Controls      bool     `yaml:"controls" json:"-"`
	ControlsEvery Duration `yaml:"controls_every" json:"-"`
	Watch         bool     `yaml:"watch" json:"-"`

	URLs     []string `yaml:"urls"`
	BindUser string   `yaml:"bind_user"`
	Password
	CAFile            string   `yaml:"ca_file"`
	InsecurePlaintext bool     `yaml:"insecure_plaintext"`
	BaseDN            string   `yaml:"base_dn"`
	OUs               []string `yaml:"ous"`
	Timeout           Duration `yaml:"timeout"`
	KeyFile           string   `yaml:"key_file" json:",omitempty"`

	Azure
	GraphURL string `yaml:"graph_url"`

	Host string `yaml:"host"`
	User string `yaml:"user"`

	Paths    []string `yaml:"paths"`
	Encoding string   `yaml:"encoding"`
	Domain   string   `yaml:"domain"`

	Columns       []yamlfile.Pair[[]string] `yaml:"columns" json:",omitempty"`
	ListSeparator string                    `yaml:"list_separator" json:",omitempty"`
	DateOrder     string                    `yaml:"date_order" json:",omitempty"`
}

// Pace says how often and for how long a source is read.
type Pace struct {
	Schedule  string   `yaml:"schedule"`
	TimeLimit Duration `yaml:"time_limit"`
	times     schedule.Schedule
}

type sourceType struct {
	keys  string
	build func(*Config, Source) (directory.Source, error)
}

const ldapKeys = "urls bind_user password_file password_env ca_file insecure_plaintext base_dn timeout " +
	"certificate_file key_file certificate_password_file certificate_password_env"

var sourceTypes = map[string]sourceType{
	"ad":      {ldapKeys + " ous events controls controls_every watch", (*Config).buildLDAP},
	"ldap":    {ldapKeys, (*Config).buildLDAP},
	"entra":   {azureKeys + " graph_url ca_file timeout audit_log controls controls_every", (*Config).buildEntra},
	"windows": {"host user password_file password_env timeout events", (*Config).buildWindows},
	"file":    {"paths encoding domain columns list_separator date_order events controls", (*Config).buildFile},
}

var sourceName = regexp.MustCompile(`^[\pL\pN][\pL\pN_.-]*$`)

func (c *Config) checkSources() error {
	if len(c.Sources)+len(c.DevOps) == 0 {
		return c.errorAt(0, errors.New("there is nothing to read; add a directory under sources"))
	}
	var problems []error
	seen := map[string]bool{}
	for i := range c.Sources {
		s := &c.Sources[i]
		var err error
		folded := strings.ToLower(s.Name)
		switch {
		case !sourceName.MatchString(s.Name) || state.IsImport(folded):
			err = fmt.Errorf("a source needs a name of letters, digits, - and _, such as corp, not %q", s.Name)
		case seen[folded]:
			err = fmt.Errorf("two sources are named %s; rename one", s.Name)
		default:
			seen[folded] = true
			err = cmp.Or(oneOf("type", &s.Type, slices.Sorted(maps.Keys(sourceTypes))...), s.checkKeys(), s.checkDateOrder(), s.check())
		}
		problems = append(problems, c.errorAt(s.Line, err))
	}
	return errors.Join(problems...)
}

func (s *Source) checkKeys() error {
	allowed := strings.Fields("name type schedule time_limit full_every " + sourceTypes[s.Type].keys)
	for _, field := range reflect.VisibleFields(reflect.TypeOf(*s)) {
		key := field.Tag.Get("yaml")
		given := !reflect.ValueOf(*s).FieldByIndex(field.Index).IsZero()
		if key != "" && given && !slices.Contains(allowed, key) {
			ownKeys := strings.ReplaceAll(sourceTypes[s.Type].keys, " ", ", ")
			return fmt.Errorf("%s means nothing for type %s, whose own keys are %s", key, s.Type, ownKeys)
		}
	}
	return nil
}

func (s *Source) checkDateOrder() error {
	if s.DateOrder == "" {
		return nil
	}
	return oneOf("date_order", &s.DateOrder, "dmy", "mdy", "ymd")
}

// check fills in the defaults.
func (p *Pace) check() error {
	p.Schedule = cmp.Or(p.Schedule, "@every 5m")
	p.TimeLimit = cmp.Or(p.TimeLimit, Duration(30*time.Minute))
	var err error
	p.times, err = schedule.Parse(p.Schedule)
	return err
}

func (p Pace) source(name string, settings []byte) cycle.Source {
	return cycle.Source{
		Name:        name,
		Schedule:    p.times,
		Fingerprint: fmt.Sprintf("%.8x", sha256.Sum256(settings)),
		TimeLimit:   time.Duration(p.TimeLimit),
	}
}

type watcher interface {
	Watch(ctx context.Context, changed func()) error
}

func (c *Config) build(s Source) (cycle.Source, error) {
	settings, err := json.Marshal(s)
	built := s.source(s.Name, settings)
	built.FullEvery = cmp.Or(time.Duration(s.FullEvery), 24*time.Hour)
	if err == nil {
		built.Source, err = sourceTypes[s.Type].build(c, s)
	}
	built.ReadsAll = s.readsAll()
	if s.Events != nil {
		built.Logs = append(built.Logs, logfile.Files(c.resolveAll(s.Events)))
	}
	if log, hasOne := built.Source.(trail.Log); hasOne && s.AuditLog {
		built.Logs = append(built.Logs, log)
	}
	if server, canTell := built.Source.(watcher); canTell && s.Watch {
		built.Watch = server.Watch
	}
	if s.Paths != nil {
		built.Exported = func() time.Time { return oldestOf(c.resolveAll(s.Paths)) }
	}
	if s.Controls {
		built.ControlsEvery = cmp.Or(time.Duration(s.ControlsEvery), 15*time.Minute)
	}
	return built, err
}

// readsAll is false of a file, which may hold any part of a directory, and of a domain that is read from below its root.
func (s Source) readsAll() bool {
	isFromTheRoot := s.BaseDN == "" || strings.HasPrefix(strings.ToUpper(strings.TrimSpace(s.BaseDN)), "DC=")
	return s.Type == "entra" || s.Type == "ad" && len(s.OUs) == 0 && isFromTheRoot
}

func (c *Config) resolveAll(paths []string) (resolved []string) {
	for _, path := range paths {
		resolved = append(resolved, c.resolve(path))
	}
	return resolved
}

// oldestOf gives the time at which the first of some files was written, or zero.
func oldestOf(patterns []string) (oldest time.Time) {
	for _, pattern := range patterns {
		matches, _ := filepath.Glob(pattern) // the source itself reports a bad path
		for _, path := range append(matches, pattern) {
			info, err := os.Stat(path)
			if err == nil && (oldest.IsZero() || info.ModTime().Before(oldest)) {
				oldest = info.ModTime()
			}
		}
	}
	return oldest
}

func (c *Config) buildLDAP(s Source) (directory.Source, error) {
	password, badSecret := c.password(s.Password)
	roots, badRoots := c.authorities(s.CAFile)
	certificate, badCertificate := c.clientCertificate(s.Azure, s.KeyFile)
	if err := cmp.Or(badSecret, badRoots, badCertificate); err != nil {
		return nil, err
	}
	return ldap.New(ldap.Config{
		Generic: s.Type == "ldap", URLs: s.URLs, BindUser: s.BindUser, Password: password, RootCAs: roots,
		InsecurePlaintext: s.InsecurePlaintext, BaseDN: s.BaseDN, OUs: s.OUs, Timeout: time.Duration(s.Timeout),
		ClientCertificate: certificate,
	})
}

func (c *Config) buildFile(s Source) (directory.Source, error) {
	config := export.Config{Encoding: s.Encoding, Domain: s.Domain, ListSeparator: s.ListSeparator, DateOrder: s.DateOrder}
	config.Columns = map[string][]string{}
	for _, column := range s.Columns {
		config.Columns[column.Key.Value] = column.Value
	}
	config.Paths = c.resolveAll(s.Paths)
	return export.New(config)
}

func (c *Config) buildEntra(s Source) (directory.Source, error) {
	roots, err := c.authorities(s.CAFile)
	if err != nil {
		return nil, err
	}
	client := httpretry.NewClient(roots, time.Duration(s.Timeout))
	credential, err := c.credential(s.Azure, client)
	if err != nil {
		return nil, err
	}
	return entra.New(entra.Config{GraphURL: cmp.Or(s.GraphURL, clouds[s.Azure.cloud()].graph), Credential: credential, Client: client})
}

func (c *Config) buildWindows(s Source) (directory.Source, error) {
	password, err := c.password(s.Password)
	if err != nil {
		return nil, err
	}
	return windows.New(windows.Config{Host: s.Host, User: s.User, Password: password, Timeout: time.Duration(s.Timeout)})
}

// SourceNames lists the sources in the file's order.
func (c *Config) SourceNames() (names []string) {
	for _, source := range c.Sources {
		names = append(names, source.Name)
	}
	for _, d := range c.DevOps {
		names = append(names, state.ImportSource(d.Collection))
	}
	return names
}
