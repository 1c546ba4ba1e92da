package ldap

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"permsync/directory"
	"permsync/directory/internal/tree"
	"permsync/internal/base/dn"
)

// Filters go by objectClass, which deleted objects keep and objectCategory they lose.
const (
	adFilter      = "(|(objectClass=user)(objectClass=group)(objectClass=contact)(objectClass=foreignSecurityPrincipal))"
	genericFilter = "(|(objectClass=person)(objectClass=posixAccount)(objectClass=account)" +
		"(objectClass=groupOfNames)(objectClass=groupOfUniqueNames)(objectClass=groupOfMembers)(objectClass=posixGroup))"
)

var (
	adAttributes = []string{
		"objectClass", "objectGUID", "objectSid", "sIDHistory", "sAMAccountName", "userPrincipalName", "displayName", "name",
		"userAccountControl", "accountExpires", "primaryGroupID", "groupType",
	}
	genericAttributes = []string{
		"objectClass", "entryUUID", "uid", "cn", "displayName", "gidNumber", "uniqueMember", "memberUid",
		"shadowExpire", "nsAccountLock", "pwdAccountLockedTime", "accountStatus", "loginDisabled",
	}
)

func (r *reader) principalFilter() string {
	if r.config.Generic {
		return genericFilter
	}
	return adFilter
}

func (r *reader) attributes(more ...string) []string {
	if r.config.Generic {
		return slices.Concat(genericAttributes, more)
	}
	return slices.Concat(adAttributes, more)
}

// describeServer finds the base, and notes the server's position before any
// data is read, so that a change made meanwhile is met again next time.
func (r *reader) describeServer() error {
	root, err := r.readEntry("", nil, "defaultNamingContext", "namingContexts", "configurationNamingContext", "dsServiceName", "highestCommittedUSN", "isSynchronized")
	switch {
	case err == nil:
	case !r.config.Generic:
		// Going on without it would lose the nesting that leaves base_dn.
		return fmt.Errorf("the server does not describe itself, as a domain controller does; try again, or use type ldap: %w", err)
	case r.config.BaseDN == "":
		return fmt.Errorf("the server does not name its base; set base_dn: %w", err)
	default:
		root = &ldap.Entry{}
	}
	value := root.GetEqualFoldAttributeValue
	if value("isSynchronized") == "FALSE" {
		return errors.New("this domain controller has not finished its first replication, so its data is incomplete")
	}
	r.partition = value("defaultNamingContext")
	if contexts := root.GetEqualFoldAttributeValues("namingContexts"); r.partition == "" && len(contexts) == 1 {
		r.partition = contexts[0]
	}
	r.base = cmp.Or(r.config.BaseDN, r.partition)
	if r.base == "" {
		return errors.New("the server holds several trees, or names none; set base_dn")
	}
	if r.config.Generic || value("configurationNamingContext") == "" {
		return nil
	}
	timedLinks, err := r.describeDomain("CN=Partitions," + value("configurationNamingContext"))
	if err != nil {
		return err
	}
	// A base below the root is an OU: nesting that leaves it is followed all the same.
	if strings.HasSuffix(dn.Key(r.base), ","+dn.Key(r.partition)) && !strings.HasPrefix(dn.Key(r.base), "dc=") {
		if len(r.config.OUs) == 0 {
			r.config.OUs = []string{r.base}
		}
		r.base = r.partition
	}
	// No feed reports that a time-limited membership has run out.
	if timedLinks || len(r.config.OUs) > 0 || value("dsServiceName") == "" {
		return nil
	}
	if r.cursor.USN, err = strconv.ParseInt(value("highestCommittedUSN"), 10, 64); err == nil {
		if settings, err := r.readEntry(value("dsServiceName"), nil, "invocationId"); err == nil {
			r.cursor.Invocation, _ = directory.GUIDFromBytes(settings.GetEqualFoldRawAttributeValue("invocationId"))
		}
	}
	return nil
}

func (r *reader) describeDomain(partitions string) (timedLinks bool, err error) {
	result, err := r.search(partitions, ldap.ScopeWholeSubtree, "(|(nETBIOSName=*)(objectClass=crossRefContainer))", []string{"nCName", "nETBIOSName", "msDS-EnabledFeature"}, nil)
	if ldap.IsErrorAnyOf(err, ldap.LDAPResultNoSuchObject, ldap.LDAPResultInsufficientAccessRights) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	for _, entry := range result.Entries {
		if dn.Key(entry.GetEqualFoldAttributeValue("nCName")) == dn.Key(r.partition) {
			r.domain = entry.GetEqualFoldAttributeValue("nETBIOSName")
		}
		for _, feature := range entry.GetEqualFoldAttributeValues("msDS-EnabledFeature") {
			timedLinks = timedLinks || strings.Contains(feature, "Privileged Access Management")
		}
	}
	return timedLinks, nil
}

func (r *reader) newTree() *tree.Tree {
	t := tree.New()
	t.Domain = r.domain
	return t
}

// record reads an entry's attributes, other than its members.
func record(t *tree.Tree, entry *ldap.Entry) (*tree.Record, error) {
	rec := t.Begin(entry.DN)
	for _, attribute := range entry.Attributes {
		if name, _, _ := strings.Cut(attribute.Name, ";"); strings.EqualFold(name, "member") {
			continue
		}
		for _, value := range attribute.ByteValues {
			if err := rec.Set(attribute.Name, value); err != nil {
				return nil, fmt.Errorf("%s: %w", rec.DN, err)
			}
		}
	}
	return rec, nil
}

func foreignChecksum(name string) uint32 {
	if link := tree.ParseLink(name); strings.Contains(strings.ToLower(link.DN), ",cn=foreignsecurityprincipals,") {
		return crc32.ChecksumIEEE([]byte(link.GUID))
	}
	return 0
}

func (r *reader) readAll() (directory.Reading, error) {
	if r.cursor.Invocation != "" {
		if err := r.startDirSync(); err != nil {
			return directory.Reading{}, err
		}
	}
	t := r.newTree()
	r.cursor.Foreign = 0
	take := func(entry *ldap.Entry) error {
		rec, err := record(t, entry)
		if err != nil {
			return err
		}
		members, err := r.members(entry)
		for _, member := range members {
			err = errors.Join(err, rec.Set("member", []byte(member)))
		}
		if err != nil {
			return err
		}
		if !rec.Complete() {
			r.cursor.Foreign ^= foreignChecksum(entry.DN)
		}
		return t.Add(rec)
	}
	bases := r.config.OUs
	if len(bases) == 0 {
		bases = []string{r.base}
	}
	for _, base := range bases {
		if err := r.each(base, r.principalFilter(), r.attributes("member"), take); err != nil {
			return directory.Reading{}, err
		}
	}
	if len(r.config.OUs) > 0 {
		if err := r.followNesting(t, take); err != nil {
			return directory.Reading{}, err
		}
	}
	warnings := r.keepHiddenStates(t)
	if r.config.Generic && r.referral != "" {
		warnings = append(warnings, fmt.Sprintf("part of the tree is on another server and was not read: %s; give it a source of its own", r.referral))
	}
	snapshot, err := t.Snapshot()
	return directory.Reading{Snapshot: snapshot, Cursor: r.cursor.encode(), Warnings: warnings}, err
}

// followNesting fetches the members that lie outside the OUs, level by level.
func (r *reader) followNesting(t *tree.Tree, take func(*ldap.Entry) error) error {
	asked := map[string]bool{}
	for {
		var wanted []string
		for _, id := range t.Missing() {
			wanted = append(wanted, guidCondition(id))
		}
		for _, rec := range t.Records() {
			if rec.Kind == directory.Group && rec.SID.IsGlobal() {
				wanted = append(wanted, "(primaryGroupID="+string(rec.SID[strings.LastIndexByte(string(rec.SID), '-')+1:])+")")
			}
		}
		wanted = slices.DeleteFunc(wanted, func(c string) bool { return asked[c] })
		if len(wanted) == 0 {
			return nil
		}
		for _, condition := range wanted {
			asked[condition] = true
		}
		if err := r.eachOf(wanted, r.attributes("member"), take); err != nil {
			return err
		}
	}
}

// keepHiddenStates gives accounts whose state the server withheld the one last
// seen, so that losing a right to read lets no leaver back in.
func (r *reader) keepHiddenStates(t *tree.Tree) []string {
	var hidden []string
	for _, rec := range t.Records() {
		if !r.config.Generic && rec.Kind.IsAccount() && !rec.HasAccountControl {
			hidden = append(hidden, rec.Name)
			if known := r.request.Previous.Snapshot.Find(rec.ID); known != nil {
				rec.Status |= known.Status & directory.Disabled
				rec.Expires = cmp.Or(rec.Expires, known.Expires)
			}
		}
	}
	if hidden == nil {
		return nil
	}
	return []string{fmt.Sprintf("userAccountControl cannot be read on %d accounts, such as %s, so they keep the state last seen, or else count as enabled; let %s read it", len(hidden), hidden[0], r.config.BindUser)}
}
