package ldap

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"permsync/directory"
	"permsync/directory/internal/tree"
)

const (
	pageSize = 1000
	// maxEmptyPages ends a search that hands out cookies for ever.
	maxEmptyPages = 1000
	maxEntries    = 20_000_000
	rangeAttempts = 3
)

// reader is one read, on one connection. It uses only go-ldap's synchronous
// Search: the asynchronous and paging helpers can lose entries without an error.
type reader struct {
	conn    *ldap.Conn
	config  Config
	request directory.Request

	base, partition, domain string
	cursor                  cursor
	// referral is one of the places that a search pointed to, none of which is followed.
	referral string
}

// controls makes AD put the GUID and SID before each DN, so that a member who
// is renamed during the read is still found.
func (r *reader) controls(more ...ldap.Control) []ldap.Control {
	if r.config.Generic {
		return more
	}
	const extendedDN, asText = "1.2.840.113556.1.4.529", "\x30\x03\x02\x01\x01"
	return append(more, ldap.NewControlString(extendedDN, false, asText))
}

func (r *reader) search(base string, scope int, filter string, attributes []string, controls []ldap.Control) (*ldap.SearchResult, error) {
	result, err := r.conn.Search(ldap.NewSearchRequest(base, scope, ldap.NeverDerefAliases, 0, 0, false, filter, attributes, controls))
	switch {
	case err == nil:
		if len(result.Referrals) > 0 {
			r.referral = result.Referrals[0]
		}
		return result, nil
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultNoSuchObject, ldap.LDAPResultReferral):
		return nil, fmt.Errorf("the server does not hold %s, or hides it from this account; check base_dn and ous, and give each domain a source of its own: %w", base, err)
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultSizeLimitExceeded, ldap.LDAPResultAdminLimitExceeded, ldap.LDAPResultTimeLimitExceeded):
		return nil, fmt.Errorf("the server cut the search of %s short; raise its limits for this account: %w", base, err)
	default:
		return nil, fmt.Errorf("the search of %s failed part-way: %w", base, err)
	}
}

func (r *reader) readEntry(name string, controls []ldap.Control, attributes ...string) (*ldap.Entry, error) {
	result, err := r.search(name, ldap.ScopeBaseObject, "(objectClass=*)", attributes, controls)
	if err != nil {
		return nil, err
	}
	if len(result.Entries) != 1 {
		return nil, fmt.Errorf("the server gave no entry for %q", name)
	}
	return result.Entries[0], nil
}

// each passes every entry of a subtree to take, a page at a time.
func (r *reader) each(base, filter string, attributes []string, take func(*ldap.Entry) error) error {
	var cookie []byte
	for total, empty := 0, 0; total <= maxEntries && empty <= maxEmptyPages; {
		result, err := r.search(base, ldap.ScopeWholeSubtree, filter, attributes, r.controls(&ldap.ControlPaging{PagingSize: pageSize, Cookie: cookie}))
		if err != nil {
			return err
		}
		paging, paged := ldap.FindControl(result.Controls, ldap.ControlTypePaging).(*ldap.ControlPaging)
		if !paged && (cookie != nil || len(result.Entries) == pageSize) {
			return fmt.Errorf("the server stopped paging after %d entries of %s, so the rest is unknown; try again, or check any proxy in between", total+len(result.Entries), base)
		}
		for _, entry := range result.Entries {
			if err := take(entry); err != nil {
				return err
			}
		}
		if !paged || len(paging.Cookie) == 0 {
			return nil
		}
		cookie, total, empty = paging.Cookie, total+len(result.Entries), empty+1
		if len(result.Entries) > 0 {
			empty = 0
		}
		r.request.Report(total)
	}
	return fmt.Errorf("the search of %s does not end, or has more than %d entries", base, maxEntries)
}

// eachOf searches the whole base for entries that fit any of the conditions.
func (r *reader) eachOf(conditions, attributes []string, take func(*ldap.Entry) error) error {
	for batch := range slices.Chunk(conditions, 100) {
		if err := r.each(r.base, "(&"+r.principalFilter()+"(|"+strings.Join(batch, "")+"))", attributes, take); err != nil {
			return err
		}
	}
	return nil
}

func guidCondition(id directory.ID) string {
	hex := strings.ReplaceAll(string(id), "-", "")
	condition := "(objectGUID="
	for _, i := range []int{3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15} {
		condition += `\` + hex[2*i:2*i+2]
	}
	return condition + ")"
}

// memberChunk finds an entry's members, and where the next range starts (0 at the end).
func memberChunk(entry *ldap.Entry, from int) (values []string, next int, err error) {
	found := from == 0
	for _, attribute := range entry.Attributes {
		if name, _, _ := strings.Cut(attribute.Name, ";"); !strings.EqualFold(name, "member") {
			continue
		}
		span, ranged, err := tree.ParseRange(attribute.Name)
		switch {
		case err != nil:
			return nil, 0, err
		case !ranged && from == 0:
			values = append(values, attribute.Values...)
		case !ranged || len(attribute.Values) == 0 && span.High < 0:
			// AD echoes the name that was asked for, empty, beside the real range.
			found = found || ranged && len(entry.Attributes) <= 2
		case span.Low != from || span.High >= 0 && span.High-span.Low+1 != len(attribute.Values):
			return nil, 0, fmt.Errorf("asked for members from number %d on, but got %d values as %s", from, len(attribute.Values), attribute.Name)
		default:
			values, next, found = append(values, attribute.Values...), span.High+1, true
		}
	}
	if !found {
		return nil, 0, fmt.Errorf("the members from number %d on did not arrive", from)
	}
	return values, next, nil
}

var errMembersMoved = errors.New("its members kept changing while they were read; try again")

// members gives all of an entry's members, fetching further ranges if needed.
func (r *reader) members(entry *ldap.Entry) ([]string, error) {
	name := tree.ParseLink(entry.DN).DN
	values, next, err := memberChunk(entry, 0)
	if err == nil && next != 0 {
		err = errMembersMoved
		for attempt := 0; attempt < rangeAttempts && errors.Is(err, errMembersMoved); attempt++ {
			values, err = r.readRanges(name)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("group %s: %w", name, err)
	}
	return values, nil
}

// readRanges starts again from the first member, with uSNChanged beside each
// range: an edit in between would shift the indexes and hide a member.
func (r *reader) readRanges(name string) (values []string, err error) {
	version := ""
	for from := 0; len(values) <= maxEntries; {
		entry, err := r.readEntry(name, r.controls(), "member;range="+strconv.Itoa(from)+"-*", "uSNChanged")
		if err != nil {
			return nil, err
		}
		now := entry.GetEqualFoldAttributeValue("uSNChanged")
		if from > 0 && now != version {
			return nil, errMembersMoved
		}
		chunk, next, err := memberChunk(entry, from)
		values = append(values, chunk...)
		if err != nil || next == 0 {
			return values, err
		}
		from, version = next, now
	}
	return nil, errors.New("its member ranges do not end")
}
