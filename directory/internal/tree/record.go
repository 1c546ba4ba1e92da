package tree

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"permsync/directory"
	"permsync/internal/base/dn"
)

type class uint8

const (
	classPerson class = 1 << iota
	classGroup
	classComputer
	classContact
	classOther
)

var classes = map[string]class{
	"user": classPerson, "inetorgperson": classPerson, "person": classPerson, "organizationalperson": classPerson,
	"posixaccount": classPerson, "account": classPerson, "shadowaccount": classPerson,
	"group": classGroup, "groupofnames": classGroup, "groupofuniquenames": classGroup,
	"groupofmembers": classGroup, "groupofentries": classGroup, "posixgroup": classGroup,
	"computer": classComputer, "msds-groupmanagedserviceaccount": classComputer, "msds-managedserviceaccount": classComputer,
	"msds-delegatedmanagedserviceaccount": classComputer, "contact": classContact, "top": 0,
}

// accountNameRank puts sAMAccountName, which only security principals have, above other names.
const accountNameRank = 3

// Record is one directory entry while it is read.
type Record struct {
	directory.Principal
	// PrimaryRID is the relative id of the primary group, or 0.
	PrimaryRID uint32
	// HasAccountControl says that the entry told whether it is disabled.
	HasAccountControl bool

	tree       *Tree
	classes    class
	looksLike  class // from the attributes, for exports without objectClass
	nameRank   int
	commonName string
	gid        string
	members    []ref
	memberOf   []ref
	primary    ref
	memberUIDs []string
	ranges     []Range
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

func setter(name string) func(*Record, []byte) error {
	var lower [32]byte
	if len(name) > len(lower) {
		return nil
	}
	for i := range len(name) {
		lower[i] = name[i] | 0x20
	}
	return setters[string(lower[:len(name)])]
}

var setters = map[string]func(*Record, []byte) error{
	"objectclass":                  (*Record).setClass,
	"objectguid":                   (*Record).setGUID,
	"entryuuid":                    (*Record).setGUID,
	"objectsid":                    func(r *Record, v []byte) (err error) { r.SID, err = parseSID(v); return err },
	"sidhistory":                   (*Record).addOldSID,
	"samaccountname":               func(r *Record, v []byte) error { return r.setName(v, accountNameRank) },
	"uid":                          func(r *Record, v []byte) error { return r.setName(v, 2) },
	"cn":                           (*Record).setCommonName,
	"name":                         (*Record).setCommonName,
	"displayname":                  func(r *Record, v []byte) error { r.DisplayName = text(v); return nil },
	"userprincipalname":            func(r *Record, v []byte) error { r.UPN = text(v); return nil },
	"useraccountcontrol":           (*Record).setAccountControl,
	"accountexpires":               (*Record).setAccountExpires,
	"shadowexpire":                 (*Record).setShadowExpire,
	"primarygroupid":               (*Record).setPrimaryRID,
	"grouptype":                    (*Record).setGroupType,
	"gidnumber":                    func(r *Record, v []byte) error { r.gid = text(v); return nil },
	"member":                       (*Record).addMember,
	"uniquemember":                 (*Record).addUniqueMember,
	"memberuid":                    func(r *Record, v []byte) error { r.memberUIDs = append(r.memberUIDs, text(v)); return nil },
	"memberof":                     func(r *Record, v []byte) error { r.memberOf = append(r.memberOf, r.tree.refToGroup(v)); return nil },
	"primarygroup":                 func(r *Record, v []byte) error { r.primary = r.tree.refTo(v); return nil },
	"onpremisessecurityidentifier": func(r *Record, v []byte) (err error) { r.SyncedFrom, err = parseSID(v); return err },
	"usertype":                     (*Record).setUserType,
	"isdeleted":                    flagWhen("TRUE", directory.Deleted),
	"nsaccountlock":                flagWhen("TRUE", directory.Disabled),
	"logindisabled":                flagWhen("TRUE", directory.Disabled),
	"accountstatus":                flagWhen("inactive", directory.Disabled),
	"pwdaccountlockedtime":         flagWhen("000001010000Z", directory.Disabled), // any other time is a passing lockout
}

func text(value []byte) string {
	return strings.ToValidUTF8(string(bytes.TrimSpace(value)), "\uFFFD")
}

func flagWhen(wanted string, flag directory.Status) func(*Record, []byte) error {
	return func(r *Record, value []byte) error {
		if strings.EqualFold(text(value), wanted) {
			r.Status |= flag
		}
		return nil
	}
}

func (r *Record) setClass(value []byte) error {
	c, known := classes[strings.ToLower(text(value))]
	if !known {
		c = classOther
	}
	r.classes |= c
	return nil
}

func (r *Record) setGUID(value []byte) (err error) {
	if len(value) == 16 {
		r.ID, err = directory.GUIDFromBytes(value)
	} else {
		r.ID, err = directory.ParseGUID(text(value))
	}
	return err
}

func parseSID(value []byte) (directory.SID, error) {
	if value[0] == 1 {
		return directory.SIDFromBytes(value)
	}
	return directory.ParseSID(text(value))
}

func (r *Record) addOldSID(value []byte) error {
	sid, err := parseSID(value)
	if err == nil && !slices.Contains(r.SIDHistory, sid) {
		r.SIDHistory = append(r.SIDHistory, sid)
		slices.Sort(r.SIDHistory)
	}
	return err
}

func (r *Record) setName(value []byte, rank int) error {
	if rank > r.nameRank {
		r.Name, r.nameRank = text(value), rank
	}
	r.looksLike |= classPerson
	return nil
}

func (r *Record) setUserType(value []byte) error {
	if strings.EqualFold(text(value), "Guest") {
		r.Traits |= directory.Guest
	}
	return nil
}

func (r *Record) setCommonName(value []byte) error {
	if r.commonName == "" {
		r.commonName = text(value)
	}
	return nil
}

func number(value []byte) (int64, error) {
	n, err := strconv.ParseInt(string(bytes.TrimSpace(value)), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%q is not a whole number; if a spreadsheet rewrote it, export the file again", value)
	}
	return n, nil
}

func (r *Record) setAccountControl(value []byte) error {
	const accountDisabled = 0x2
	flags, err := number(value)
	if flags&accountDisabled != 0 {
		r.Status |= directory.Disabled
	}
	r.HasAccountControl = true
	r.looksLike |= classPerson
	return err
}

func (r *Record) setAccountExpires(value []byte) error {
	ticks, err := number(value)
	r.Expires = ExpiryTime(ticks)
	return err
}

func (r *Record) setShadowExpire(value []byte) error {
	const lastDay = 2_932_896
	days, err := number(value)
	if days > 0 && days <= lastDay {
		r.Expires = time.Unix(days*24*60*60, 0).UTC()
	}
	return err
}

func (r *Record) setPrimaryRID(value []byte) error {
	rid, err := number(value)
	if err == nil && (rid < 0 || rid > math.MaxUint32) {
		return fmt.Errorf("%d is not a relative id", rid)
	}
	r.PrimaryRID = uint32(rid)
	return err
}

func (r *Record) setGroupType(value []byte) error {
	const securityEnabled = 0x80000000
	flags, err := number(value)
	if flags&securityEnabled == 0 {
		r.Status |= directory.Distribution
	}
	r.looksLike |= classGroup
	return err
}

func (r *Record) addMember(value []byte) error {
	value = bytes.TrimSpace(value)
	if len(value) > 0 {
		r.members = append(r.members, r.tree.refTo(value))
		r.looksLike |= classGroup
	}
	return nil
}

func (r *Record) addUniqueMember(value []byte) error {
	name, _, _ := bytes.Cut(value, []byte("#'")) // an optional unique id follows the name
	return r.addMember(name)
}

// Complete fills in what follows from all the attributes together, and reports
// whether the entry is a principal.
func (r *Record) Complete() bool {
	c := r.classes
	// CSV has only the most specific class, which may be a site's own kind of account.
	if c == 0 || c == classOther && r.nameRank == accountNameRank {
		c = r.looksLike
	}
	switch {
	case c&classGroup != 0:
		r.Kind = directory.Group
	case c&classComputer != 0:
		r.Kind = directory.Service
	case c&classContact != 0:
		r.Kind = directory.Contact
	case c&classPerson != 0:
		r.Kind = directory.User
	default:
		return false
	}
	if r.commonName == "" && r.DN != "" && (r.Name == "" || r.DisplayName == "") {
		r.commonName = dn.Leaf(r.DN)
	}
	if r.Name == "" {
		r.Name = r.commonName
	}
	if r.DisplayName == "" {
		r.DisplayName = r.commonName
	}
	if r.DisplayName == r.Name {
		r.DisplayName = ""
	}
	return true
}
