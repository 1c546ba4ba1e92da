// Package ldif is a made-up Active Directory domain that can be edited and
// saved as an LDIF export.
package ldif

import (
	"bufio"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/go-ldap/ldap/v3"

	"permsync/directory"
)

// Entry is a user or a group.
type Entry struct {
	Name, DisplayName string
	Kind              directory.Kind
	Disabled          bool
	Expires           time.Time
	Members           []*Entry
	rid               int
}

// Domain is the made-up domain NAME.example.com.
type Domain struct {
	name    string
	entries []*Entry
	byName  map[string]*Entry
	lastRID int
}

// New gives an empty domain.
func New(name string) *Domain {
	return &Domain{name: name, byName: map[string]*Entry{}, lastRID: 1100}
}

// Entry gives the entry with a name, or nil.
func (d *Domain) Entry(name string) *Entry { return d.byName[name] }

// Create adds an enabled user or an empty group, with a new GUID and SID.
func (d *Domain) Create(name string, kind directory.Kind) {
	d.lastRID++
	d.byName[name] = &Entry{Name: name, Kind: kind, rid: d.lastRID}
	d.entries = append(d.entries, d.byName[name])
}

// Group adds members to a group. It creates the group, and as users the members, where they are missing.
func (d *Domain) Group(name string, members ...string) {
	if d.byName[name] == nil {
		d.Create(name, directory.Group)
	}
	for _, member := range members {
		if d.byName[member] == nil {
			d.Create(member, directory.User)
		}
		d.byName[name].Members = append(d.byName[name].Members, d.byName[member])
	}
}

// Delete removes an entry and its memberships.
func (d *Domain) Delete(name string) {
	gone := func(e *Entry) bool { return e == d.byName[name] }
	d.entries = slices.DeleteFunc(d.entries, gone)
	for _, e := range d.entries {
		e.Members = slices.DeleteFunc(e.Members, gone)
	}
	delete(d.byName, name)
}

// Rename changes a name and keeps the GUID.
func (d *Domain) Rename(name, newName string) {
	d.byName[newName], d.byName[name].Name = d.byName[name], newName
	delete(d.byName, name)
}

// SetMember adds or removes a member.
func (d *Domain) SetMember(group, member string, present bool) {
	g := d.byName[group]
	g.Members = slices.DeleteFunc(g.Members, func(e *Entry) bool { return e.Name == member })
	if present {
		d.Group(group, member)
	}
}

// SetDisabled disables or enables a user.
func (d *Domain) SetDisabled(user string, disabled bool) { d.byName[user].Disabled = disabled }

// SID gives an entry's SID.
func (d *Domain) SID(name string) directory.SID {
	return directory.SID(fmt.Sprintf("S-1-5-21-1004336348-1177238915-%d-%d", crc32.ChecksumIEEE([]byte(d.name)), d.byName[name].rid))
}

func (d *Domain) dn(e *Entry) string {
	unit := "People"
	if e.Kind == directory.Group {
		unit = "Groups"
	}
	return "CN=" + ldap.EscapeDN(e.Name) + ",OU=" + unit + ",DC=" + d.name + ",DC=example,DC=com"
}

// Export writes the domain.
func (d *Domain) Export(out io.Writer) error {
	w := bufio.NewWriter(out)
	put := func(attribute, value string) {
		if attribute == "objectGUID" || strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r > unicode.MaxASCII }) || strings.ContainsAny(value[:1], " :<") {
			attribute, value = attribute+":", base64.StdEncoding.EncodeToString([]byte(value))
		}
		_, _ = w.WriteString(attribute + ": " + value + "\n") // Flush reports it
	}
	_, _ = w.WriteString("# Made-up sample data. None of these people exist.\n")
	for _, e := range d.entries {
		_ = w.WriteByte('\n')
		guid := sha256.Sum256(fmt.Append(nil, d.name, e.rid))
		put("dn", d.dn(e))
		put("objectClass", e.Kind.String())
		put("objectGUID", string(guid[:16]))
		put("objectSid", string(d.SID(e.Name)))
		put("sAMAccountName", e.Name)
		if e.DisplayName != "" {
			put("displayName", e.DisplayName)
		}
		for _, member := range e.Members {
			put("member", d.dn(member))
		}
		if e.Kind == directory.Group {
			put("groupType", "-2147483646")
			continue
		}
		put("userPrincipalName", e.Name+"@"+d.name+".example.com")
		put("userAccountControl", map[bool]string{false: "512", true: "514"}[e.Disabled])
		if !e.Expires.IsZero() {
			put("accountExpires", fmt.Sprint((e.Expires.Unix()+11_644_473_600)*10_000_000))
		}
	}
	return w.Flush()
}

// Save replaces a file with the domain, in one step.
func (d *Domain) Save(path string) error {
	file, err := os.Create(path + ".new")
	if err != nil {
		return err
	}
	if err := errors.Join(d.Export(file), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}
