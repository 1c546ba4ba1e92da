package tree

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"permsync/directory"
	"permsync/internal/base/dn"
)

// The ranks of the attributes that name an account. Only security principals have sAMAccountName.
const (
	uidRank         = 2
	accountNameRank = 3
)

// Record is one directory entry while it is read.
type Record struct {
	directory.Principal
	// PrimaryRID is the relative id of the primary group, or 0.
	PrimaryRID uint32
	// HasAccountControl says that the entry told whether it is disabled.
	HasAccountControl bool
	// StateUntold and ExpiryUntold say that no table has a column that would show the account's ending.
	StateUntold, ExpiryUntold bool
	// MemberURLs are the searches that choose a dynamic group's members. Whoever
	// runs them adds the members, and clears this.
	MemberURLs []string

	tree      *Tree
	classes   class
	looksLike class // from the attributes, for exports without objectClass
	// kindAssumed says that only a name speaks for a user, so that being used as a group makes it one.
	kindAssumed bool
	// fromTable marks a record that a row has had a part in.
	fromTable bool
	// onlyMentioned marks one that has no row or entry of its own.
	onlyMentioned bool

	nameRank   int
	commonName string
	mail       string

	members  []ref
	memberOf []ref
	// roles are the roles of 389 Directory Server that the entry has or, if it is a role itself, contains.
	roles   []ref
	primary ref
	ranges  []Range

	// These are of RFC 2307. Active Directory can store them, and acts on none.
	gid          string
	memberUIDs   []string
	shadowExpiry time.Time
}

// Set takes one value of an attribute, and passes over attributes it does not know.
func (r *Record) Set(attribute string, value []byte) error {
	name, options, _ := strings.Cut(attribute, ";")
	set := setter(name)
	if set == nil || len(value) == 0 {
		return nil
	}
	if options != "" {
		span, ranged, err := ParseRange(attribute)
		switch {
		case err != nil:
			return err
		case ranged && strings.EqualFold(name, "member") && !slices.Contains(r.ranges, span):
			r.ranges = append(r.ranges, span)
		case !ranged && !strings.EqualFold(options, "binary"):
			return nil // a translation, such as cn;lang-ja
		}
	}
	if err := set(r, value); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// Uses reports whether Set reads the attribute.
func Uses(attribute string) bool {
	name, _, _ := strings.Cut(attribute, ";")
	return setter(name) != nil
}

// ListsMembers reports whether the entry itself has named any member.
func (r *Record) ListsMembers() bool { return len(r.members)+len(r.memberUIDs) > 0 }

// CommonName gives cn, or a table's Name.
func (r *Record) CommonName() string { return r.commonName }

// HasRoles reports whether the entry names roles of 389 Directory Server.
func (r *Record) HasRoles() bool { return len(r.roles) > 0 }

// ExpireAt keeps the earliest of the dates that end an account.
func (r *Record) ExpireAt(when time.Time) {
	if r.Expires.IsZero() || !when.IsZero() && when.Before(r.Expires) {
		r.Expires = when
	}
}

func text(value []byte) string {
	return strings.ToValidUTF8(string(bytes.TrimSpace(value)), "\uFFFD")
}

// Complete fills in what follows from all the attributes together, and reports
// whether the entry is a principal.
func (r *Record) Complete() bool {
	kind, isPrincipal := r.kind()
	if !isPrincipal {
		return false
	}
	r.Kind = kind
	r.completeNames()
	r.applySchema()
	return true
}

func (r *Record) completeNames() {
	if r.commonName == "" && r.DN != "" && (r.Name == "" || r.DisplayName == "") {
		r.commonName = dn.Leaf(r.DN)
	}
	r.Name = cmp.Or(r.Name, r.commonName)
	r.DisplayName = cmp.Or(r.DisplayName, r.commonName)
	if r.DisplayName == r.Name {
		r.DisplayName = ""
	}
}

// merge adds what another record says of the same principal. An ending in either counts.
func (r *Record) merge(other *Record) {
	if other.nameRank > r.nameRank {
		r.Name, r.nameRank = other.Name, other.nameRank
	}
	r.Status |= other.Status
	r.Traits |= other.Traits
	r.classes |= other.classes
	r.looksLike |= other.looksLike
	r.HasAccountControl = r.HasAccountControl || other.HasAccountControl
	r.fromTable = r.fromTable || other.fromTable
	r.StateUntold = r.StateUntold && other.StateUntold
	r.ExpiryUntold = r.ExpiryUntold && other.ExpiryUntold
	r.ExpireAt(other.Expires)

	r.DN = cmp.Or(r.DN, other.DN)
	r.UPN = cmp.Or(r.UPN, other.UPN)
	r.SID = cmp.Or(r.SID, other.SID)
	r.SyncedFrom = cmp.Or(r.SyncedFrom, other.SyncedFrom)
	r.DisplayName = cmp.Or(r.DisplayName, other.DisplayName)
	r.mail = cmp.Or(r.mail, other.mail)
	r.PrimaryRID = cmp.Or(r.PrimaryRID, other.PrimaryRID)
	r.primary = cmp.Or(r.primary, other.primary)
	r.gid = cmp.Or(r.gid, other.gid)
	if len(r.SIDHistory) == 0 {
		r.SIDHistory = other.SIDHistory
	}

	r.members = append(r.members, other.members...)
	r.memberOf = append(r.memberOf, other.memberOf...)
	r.roles = append(r.roles, other.roles...)
	r.memberUIDs = append(r.memberUIDs, other.memberUIDs...)
	r.MemberURLs = append(r.MemberURLs, other.MemberURLs...)
	r.ranges = append(r.ranges, other.ranges...)
}

// describe tells a record from its namesakes.
func (r *Record) describe() string {
	key := cmp.Or(r.DN, r.UPN, string(r.SID), r.mail)
	if key == "" && r.nameRank > 0 {
		key = r.Name
	}
	return cmp.Or(key, string(r.ID), r.commonName, r.DisplayName)
}
