package samba

import (
	"testing"

	"github.com/go-ldap/ldap/v3"

	"permsync/directory"
)

// Editor changes the objects of one container, by name.
type Editor struct {
	T         testing.TB
	Server    *Server
	Container string
	// GroupType is given to new groups; the default is a global security group.
	GroupType string
}

// DN gives the distinguished name of an object.
func (e Editor) DN(name string) string { return "CN=" + ldap.EscapeDN(name) + "," + e.Container }

// Create adds an enabled user or an empty group.
func (e Editor) Create(name string, kind directory.Kind) {
	e.T.Helper()
	request := ldap.NewAddRequest(e.DN(name), nil)
	request.Attribute("sAMAccountName", []string{name})
	request.Attribute("objectClass", []string{kind.String()})
	if kind == directory.User {
		request.Attribute("userAccountControl", []string{"544"}) // enabled, and needs no password
	} else if e.GroupType != "" {
		request.Attribute("groupType", []string{e.GroupType})
	}
	must(e.T, e.Server.Conn.Add(request))
}

// Delete removes an object.
func (e Editor) Delete(name string) {
	e.T.Helper()
	must(e.T, e.Server.Conn.Del(ldap.NewDelRequest(e.DN(name), nil)))
}

// Rename changes both the DN and the account name.
func (e Editor) Rename(name, newName string) {
	e.T.Helper()
	must(e.T, e.Server.Conn.ModifyDN(ldap.NewModifyDNRequest(e.DN(name), "CN="+ldap.EscapeDN(newName), true, "")))
	e.Set(newName, "sAMAccountName", newName)
}

// Set replaces an attribute.
func (e Editor) Set(name, attribute, value string) {
	e.T.Helper()
	request := ldap.NewModifyRequest(e.DN(name), nil)
	request.Replace(attribute, []string{value})
	must(e.T, e.Server.Conn.Modify(request))
}

// SetMember adds or removes a member.
func (e Editor) SetMember(group, member string, present bool) {
	e.T.Helper()
	e.Link(e.DN(group), e.DN(member), present)
}

// Link is SetMember for DNs. A member <SID=…> makes a foreign principal.
func (e Editor) Link(group, member string, present bool) {
	e.T.Helper()
	request := ldap.NewModifyRequest(group, nil)
	if present {
		request.Add("member", []string{member})
	} else {
		request.Delete("member", []string{member})
	}
	must(e.T, e.Server.Conn.Modify(request))
}

// SetDisabled disables or enables a user.
func (e Editor) SetDisabled(user string, disabled bool) {
	e.T.Helper()
	e.Set(user, "userAccountControl", map[bool]string{false: "544", true: "546"}[disabled])
}
