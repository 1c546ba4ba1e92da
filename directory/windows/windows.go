// Package windows reads the local groups of a Windows host: over SAMR, or on
// Windows itself through netapi32.
package windows

import (
	"context"
	"errors"
	"strings"
	"time"

	"permsync/directory"
)

// Config says which host to read.
type Config struct {
	// Host is a name or address, with a port if that is not 445. Empty means
	// the machine that permsync runs on, which must then be Windows.
	Host string
	// User is DOMAIN\name, name@domain, or a local account's name.
	User string
	// Password is called for each read.
	Password func() (string, error)
	// Timeout bounds connecting and each request. Zero means one minute.
	Timeout time.Duration
}

// Host lists the accounts and groups of one machine.
type Host interface {
	List(ctx context.Context) (Listing, error)
}

// Listing is the content of a machine's account database.
type Listing struct {
	// Machine is the name that stands before its accounts' names.
	Machine string
	// DomainController says that the accounts are the domain's, not the machine's.
	DomainController bool
	Accounts         []Account
	Groups           []Group
}

// Account is a local user.
type Account struct {
	SID            directory.SID
	Name, FullName string
	Disabled       bool
	Expires        time.Time
}

// Group is a local group, built in or not.
type Group struct {
	SID     directory.SID
	Name    string
	Members []directory.SID
}

// New checks the configuration. It connects at each read.
func New(config Config) (directory.Source, error) {
	if config.Host == "" || config.Host == "." || strings.EqualFold(config.Host, "localhost") && config.User == "" {
		host, err := thisMachine()
		return FromHost(host), err
	}
	if config.User == "" || config.Password == nil {
		return nil, errors.New(`a remote host needs user, such as CORP\svc-permsync, and password_file or password_env`)
	}
	if config.Timeout == 0 {
		config.Timeout = time.Minute
	}
	return FromHost(&remote{Config: config}), nil
}

// FromHost makes a source of any way to list a machine.
func FromHost(host Host) directory.Source { return source{host} }

type source struct{ host Host }

// Read keys everything by SID. The built-in groups have the same SID on every
// machine, but a key counts only within its source.
func (s source) Read(ctx context.Context, _ directory.Request) (directory.Reading, error) {
	listing, err := s.host.List(ctx)
	if err != nil {
		return directory.Reading{}, err
	}
	var principals []*directory.Principal
	add := func(sid directory.SID, kind directory.Kind, name string) *directory.Principal {
		p := &directory.Principal{ID: directory.ID(sid), SID: sid, Kind: kind, Name: name, Domain: listing.Machine}
		if listing.DomainController && sid.IsGlobal() {
			p.Traits = directory.StandIn
		}
		principals = append(principals, p)
		return p
	}
	for _, account := range listing.Accounts {
		p := add(account.SID, directory.User, account.Name)
		p.DisplayName, p.Expires = account.FullName, account.Expires
		if account.Disabled {
			p.Status = directory.Disabled
		}
	}
	for _, group := range listing.Groups {
		p := add(group.SID, directory.Group, group.Name)
		if listing.DomainController && !group.SID.IsGlobal() {
			p.Domain = "BUILTIN"
		}
		for _, member := range group.Members {
			p.Members = append(p.Members, directory.ID(member))
		}
	}
	snapshot, err := directory.NewSnapshot(principals)
	return directory.Reading{Snapshot: snapshot}, err
}
