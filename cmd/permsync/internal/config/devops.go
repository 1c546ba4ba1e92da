package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"permsync/internal/base/httpretry"
	"permsync/internal/base/yamlfile"
	"permsync/internal/core/state"
	"permsync/internal/library/trail"
	"permsync/internal/stages/devops"
	"permsync/internal/stages/devops/client"
	"permsync/internal/stages/devops/importer"
	"permsync/sync/cycle"
)

// DevOps is one organisation, or one collection of a server.
type DevOps struct {
	Line       yamlfile.Line
	Collection string `yaml:"collection"`
	URL        string `yaml:"url"`
	ExportDir  string `yaml:"export_dir"`
	Pace

	TokenFile string `yaml:"token_file"`
	TokenEnv  string `yaml:"token_env"`
	User      string `yaml:"user"`
	Password
	Azure
	CAFile            string   `yaml:"ca_file"`
	InsecurePlaintext bool     `yaml:"insecure_plaintext"`
	Timeout           Duration `yaml:"timeout"`
	APIVersion        string   `yaml:"api_version"`

	Kinds      []string `yaml:"kinds"`
	HostSource string   `yaml:"host_source"`
	AuditLog   bool     `yaml:"audit_log"`
	Controls   bool     `yaml:"controls"`
	// Verify is on unless it is set otherwise.
	Verify *bool `yaml:"verify"`

	Apply   bool   `yaml:"apply"`
	Members string `yaml:"members"`
	Revert  bool   `yaml:"revert"`
}

func (c *Config) checkDevOps() error {
	var problems []error
	for i := range c.DevOps {
		d := &c.DevOps[i]
		d.Schedule, d.Members = cmp.Or(d.Schedule, "@every 15m"), cmp.Or(d.Members, "people")
		err := cmp.Or(d.check(), oneOf("members", &d.Members, "people", "groups"))
		switch {
		case d.Collection == "" || strings.ContainsAny(d.Collection, `/\:`):
			err = errors.New(`collection is needed: the name, without / \ or :, by which objects and the policy will call it`)
		case slices.ContainsFunc(c.DevOps[:i], func(other DevOps) bool { return strings.EqualFold(other.Collection, d.Collection) }):
			err = fmt.Errorf("two entries have the collection %s; rename one", d.Collection)
		case (d.URL == "") == (d.ExportDir == ""):
			err = errors.New("give url or export_dir, not both")
		case d.Apply && d.URL == "":
			err = errors.New("apply needs a url; saved responses cannot be written to")
		case d.AuditLog && d.URL == "":
			err = errors.New("audit_log needs a url; saved responses have no log")
		case d.HostSource != "" && !slices.Contains(c.SourceNames(), d.HostSource):
			err = fmt.Errorf("host_source names no source; there is %s", strings.Join(c.SourceNames(), ", "))
		}
		problems = append(problems, c.errorAt(d.Line, err))
	}
	return errors.Join(problems...)
}

func (c *Config) buildImport(d DevOps) (cycle.Source, error) {
	source := d.source(state.ImportSource(d.Collection), nil)
	source.Import = &devops.Server{Importer: &importer.Importer{
		Collection: d.Collection, Folder: c.resolve(d.ExportDir), Kinds: d.Kinds, HostSource: d.HostSource, FindSelf: d.Apply,
		OwnLevels: len(c.DevOps) > 1, Controls: d.Controls, AuditLog: d.AuditLog,
	}}
	if d.AuditLog {
		source.Logs = []trail.Log{source.Import.Importer}
	}
	if d.Apply {
		source.Import.Management = &state.Management{Expanded: d.Members != "groups", Exclusive: d.Revert}
	}
	if d.URL == "" {
		return source, nil
	}
	source.Import.IsVerified = d.Verify == nil || *d.Verify
	var err error
	source.Import.Importer.Client, err = c.devOpsClient(d)
	return source, err
}

func (c *Config) devOpsClient(d DevOps) (*client.Client, error) {
	token, badToken := c.secret("token", d.TokenFile, d.TokenEnv)
	password, badPassword := c.password(d.Password)
	roots, badRoots := c.authorities(d.CAFile)
	if err := cmp.Or(badToken, badPassword, badRoots); err != nil {
		return nil, err
	}
	settings := client.Settings{
		URL: d.URL, APIVersion: d.APIVersion, InsecurePlaintext: d.InsecurePlaintext,
		HTTP:  httpretry.NewClient(roots, time.Duration(d.Timeout)),
		Token: token, User: d.User, Password: password,
	}
	if d.Azure != (Azure{}) {
		credential, err := c.credential(d.Azure, settings.HTTP)
		if err != nil {
			return nil, err
		}
		settings.Credential = credential
	}
	return client.New(settings)
}
