package tree_test

import (
	"testing"
	"time"

	"permsync/directory/testenv/rows"
	"permsync/testenv/expect"
)

func TestEachSchemaHasItsOwnRules(t *testing.T) {
	const ops = "dn: cn=Ops,dc=lab; objectClass: groupOfNames; member: uid=ida,dc=lab"
	const person = "dn: uid=ida,dc=lab; objectClass: inetOrgPerson; uid: ida; "
	cases := []example{
		{"Unix attributes in AD", plain, rows.Entries("dn: cn=Ops,dc=lab; objectClass: group; groupType: -2147483646; gidNumber: 7; "+
			"memberUid: jon; member: cn=kai,dc=lab", "dn: cn=ida,dc=lab; objectClass: user; gidNumber: 7",
			"dn: cn=jon,dc=lab; objectClass: user", "dn: cn=kai,dc=lab; objectClass: user"), "Ops: kai", ""},
		{"the same in RFC 2307", plain, rows.Entries("dn: cn=Ops,dc=lab; objectClass: posixGroup; gidNumber: 7; memberUid: uid=jon,dc=lab",
			person+"gidNumber: 7", "dn: uid=jon,dc=lab; objectClass: account"), "Ops: ida jon", ""},
		{"a subclass of person", plain, rows.Entries(ops, "dn: uid=ida,dc=lab; objectClass: labPerson; sn: Berg"), "Ops: ida", ""},
		{"a tombstone", plain, rows.Entries(ops, person+"objectClass: nsTombstone"), "Ops: ?dn:uid=ida,dc=lab", ""},
		{"roles", plain, rows.Entries(person+"nsRoleDN: cn=Dev,dc=lab", "dn: cn=Dev,dc=lab; objectClass: nsManagedRoleDefinition",
			"dn: cn=All,dc=lab; objectClass: nsNestedRoleDefinition; nsRoleDN: cn=Dev,dc=lab"), "All: Dev; Dev: ida", ""},
		{"a dynamic group", plain, rows.Entries(ops+"; memberURL: ldap:///dc=lab??sub?(uid=*)", person), "Ops: ida", "memberURL"},
		{"a hidden list", plain, rows.Entries(ops, "dn: cn=Dev,dc=lab; objectClass: groupOfNames", person+"memberOf: cn=Dev,dc=lab; "+
			"memberOf: ipaUniqueID=1,cn=hbac,dc=lab"), "Dev: ida; Ops: ida", "whose memberOf names the group"},
		{"a stale memberOf", plain, rows.Entries(ops, person, "dn: uid=jon,dc=lab; objectClass: person; memberOf: cn=Ops,dc=lab"), "Ops: ida",
			""},
		{"FreeIPA's copies", plain, rows.Entries("dn: uid=ida,cn=rows.Users,cn=accounts,dc=lab; objectClass: person; nsAccountLock: TRUE",
			"dn: uid=ida,cn=rows.Users,cn=compat,dc=lab; objectClass: posixAccount",
			"dn: cn=Ops,cn=groups,cn=accounts,dc=lab; objectClass: ipaUserGroup; member: uid=ida,cn=rows.Users,cn=accounts,dc=lab",
			"dn: cn=Ops,cn=groups,cn=compat,dc=lab; objectClass: posixGroup; memberUid: ida"), "Ops: ida(disabled)", ""},
		{"a passing lockout", plain, rows.Entries(ops, person+"pwdAccountLockedTime: 20260101000000Z"), "Ops: ida", ""},
	}
	for _, ending := range []string{
		"nsAccountLock: true", "msDS-UserAccountDisabled: TRUE", "ak-active: FALSE", "goauthentik.io/ldap/active: false",
		"sambaAcctFlags: [DU ]", "pwdAccountLockedTime: 000001010000Z", "pwdAccountLockedTime: 00000101000000Z", "ds-pwp-account-disabled: true",
	} {
		cases = append(cases, example{ending, plain, rows.Entries(ops, person+ending), "Ops: ida(disabled)", ""})
	}
	run(t, cases)
}

func TestTheEarliestDateEndsAnAccount(t *testing.T) {
	for _, attribute := range []string{
		"pwdEndTime: 20310304000000Z", "krbPrincipalExpiration: 203103040100+0100", "shadowExpire: 22342", "sambaKickoffTime: 1930348800",
		"accountExpires: 135748224000000000",
	} {
		var source rows.Source
		source.Read(rows.Entries("dn: uid=ida,dc=lab; objectClass: person; " + attribute + "; loginExpirationTime: 20400101000000Z")...)
		expect.Equal(t, attribute, source.Last.Principals()[0].Expires.UTC(), time.Date(2031, 3, 4, 0, 0, 0, 0, time.UTC))
	}
}

func TestTheRulesOfActiveDirectory(t *testing.T) {
	const (
		ida   = "dn: CN=Ida,DC=lab; objectClass: user; objectSid: S-1-5-21-4-4-4-1001; sAMAccountName: ida"
		ops   = "dn: CN=Ops,DC=lab; objectClass: group; objectSid: S-1-5-21-4-4-4-2001; "
		lists = "member: CN=Ida,DC=lab"
	)
	run(t, []example{
		{"a primary group", plain, rows.Entries(ida+"; primaryGroupID: 2001", ops+"groupType: -2147483646"), "Ops: ida", ""},
		{"a distribution group", plain, rows.Entries(ida, ops+"groupType: 2; "+lists), "Ops(distribution): ida", ""},
		{"a disabled account", plain, rows.Entries(ida+"; userAccountControl: 514", ops+lists), "Ops: ida(disabled)", ""},
		{"a member for a time", plain, rows.Entries(ida, ops+"member: <TTL=60>,CN=Ida,DC=lab"), "Ops: ida", ""},
		{"a member by its SID", plain, rows.Entries(ida, ops+"member: <SID=S-1-5-21-4-4-4-1001>;CN=Old,DC=lab"), "Ops: ida", ""},
		{"a foreign member", plain, rows.Entries(ops + "member: CN=S-1-5-21-9-9-9-5,CN=ForeignSecurityPrincipals,DC=lab"),
			"Ops: ?S-1-5-21-9-9-9-5", ""},
		{"members in ranges", plain, rows.Entries(ida, ops+"member;range=0-*: CN=Ida,DC=lab"), "Ops: ida", ""},
		{"a range that does not end", plain, rows.Entries(ida, ops+"member;range=0-0: CN=Ida,DC=lab"), "refused", ""},
		{"an entry twice", plain, rows.Entries(ida, ops+lists, ops+"member: CN=Jon,DC=lab"), "Ops: ?dn:cn=jon,dc=lab ida", ""},
		{"a flag that is no number", plain, rows.Entries(ida + "; userAccountControl: off"), "refused", "off"},
	})
}
