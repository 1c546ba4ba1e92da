package tree

import (
	"cmp"
	"fmt"
	"strings"

	"permsync/directory"
	"permsync/internal/base/dn"
)

// Listing is one membership of a file that names its groups and members.
type Listing struct {
	Group string
	// Member is a name, a DN or a SID; empty for a group with no members.
	Member string
}

// List adds a membership. A name that no record has becomes a principal.
func (t *Tree) List(l Listing) {
	pair := [2]ref{t.refToGroup([]byte(l.Group))}
	if l.Member != "" {
		pair[1] = t.refTo([]byte(l.Member))
	}
	t.listings = append(t.listings, pair)
}

// linker resolves member values to IDs once every record is known.
type linker struct {
	*Tree
	resolved []directory.ID
	bySID    map[directory.SID]*Record
	byName   map[string][]*Record
}

func newLinker(t *Tree) *linker {
	l := &linker{Tree: t, resolved: make([]directory.ID, len(t.targets)), bySID: map[directory.SID]*Record{}}
	for _, r := range t.records {
		if r.SID != "" {
			l.bySID[r.SID] = r
		}
	}
	return l
}

func (l *linker) link() error {
	// Groups come first, so that a member with a group's name is that group.
	for _, listing := range l.listings {
		if err := l.ensureGroup(listing[0]); err != nil {
			return err
		}
	}
	for _, listing := range l.listings {
		if group := l.byID[l.resolved[listing[0]]]; listing[1] != 0 {
			group.members = append(group.members, listing[1])
		}
	}
	byGID := map[string][]*Record{}
	for _, r := range l.records {
		if r.Kind == directory.Group && r.gid != "" {
			byGID[r.gid] = append(byGID[r.gid], r)
		}
	}
	for _, r := range l.records {
		if err := l.linkMembers(r); err != nil {
			return err
		}
	}
	for _, r := range l.records {
		if err := l.linkUpwards(r, byGID); err != nil {
			return err
		}
	}
	return nil
}

func (l *linker) linkMembers(group *Record) error {
	if group.Kind != directory.Group || len(group.members)+len(group.memberUIDs) == 0 {
		return nil
	}
	group.Members = make([]directory.ID, 0, len(group.members))
	for _, member := range group.members {
		id, err := l.resolve(member)
		if err != nil {
			return fmt.Errorf("group %s: %w", group.Name, err)
		}
		group.Members = append(group.Members, id)
	}
	group.members = nil
	for _, uid := range group.memberUIDs {
		found := false
		for _, account := range l.named(uid) {
			if account.Kind.IsAccount() {
				group.Members, found = append(group.Members, account.ID), true
			}
		}
		if !found {
			group.Members = append(group.Members, directory.ID("uid:"+uid))
		}
	}
	return nil
}

// linkUpwards adds the memberships that are recorded on the member.
func (l *linker) linkUpwards(r *Record, byGID map[string][]*Record) error {
	join := func(group *Record) {
		if group != nil && group.Kind == directory.Group {
			group.Members = append(group.Members, r.ID)
		}
	}
	primary := l.targets[r.primary].record
	if r.PrimaryRID != 0 && r.SID != "" {
		primary = l.bySID[r.SID.Sibling(r.PrimaryRID)]
	}
	if primary != nil && r.Kind.IsAccount() {
		r.PrimaryGroup = primary.ID
		join(primary)
	}
	if r.Kind.IsAccount() {
		for _, group := range byGID[r.gid] {
			join(group)
		}
	}
	if l.listsMembers {
		return nil
	}
	for _, parent := range r.memberOf {
		if err := l.ensureGroup(parent); err != nil {
			return err
		}
		join(l.byID[l.resolved[parent]])
	}
	return nil
}

func (l *linker) named(name string) []*Record {
	if l.byName == nil {
		l.byName = map[string][]*Record{}
		for _, r := range l.records {
			l.index(r)
		}
	}
	return l.byName[foldName(name)]
}

func (l *linker) index(r *Record) {
	names := []string{r.Domain + `\` + r.Name}
	if r.Traits&directory.StandIn == 0 {
		names = append(names, r.Name)
	}
	if r.UPN != "" && !strings.EqualFold(r.UPN, r.Name) {
		names = append(names, r.UPN)
	}
	for _, name := range names {
		key := foldName(name)
		l.byName[key] = append(l.byName[key], r)
	}
}

// existing gives the record that a value names, or else the ID of one elsewhere.
func (l *linker) existing(value ref) (*Record, directory.ID, error) {
	t := l.targets[value]
	if t.record != nil {
		return t.record, "", nil
	}
	link := ParseLink(t.key)
	if sid, err := directory.ParseSID(t.spelling); err == nil {
		link.SID = sid
	} else if guid, err := directory.ParseGUID(t.spelling); err == nil {
		link.GUID = guid
	} else if t.spelling != "" {
		switch found := l.named(t.spelling); len(found) {
		case 0:
			return nil, "", nil
		case 1:
			return found[0], "", nil
		default:
			return nil, "", fmt.Errorf("the name %q fits both %s and %s; use a DN or a SID", t.spelling, found[0].describe(), found[1].describe())
		}
	}
	if r := cmp.Or(l.byID[link.GUID], l.bySID[link.SID]); r != nil {
		return r, "", nil
	}
	if link.GUID == "" && link.DN != t.key {
		if plain := l.targets[l.refs[dn.Key(link.DN)]].record; plain != nil {
			return plain, "", nil
		}
	}
	return nil, link.Elsewhere(), nil
}

func (r *Record) describe() string { return cmp.Or(r.DN, string(r.ID)) }

func (l *linker) resolve(member ref) (directory.ID, error) {
	if l.resolved[member] != "" {
		return l.resolved[member], nil
	}
	r, id, err := l.existing(member)
	if r != nil {
		id = r.ID
	} else if err == nil && id == "" {
		id = l.inventMember(l.targets[member].spelling)
	}
	l.resolved[member] = id
	return id, err
}

func (l *linker) inventMember(spelling string) directory.ID {
	domain, name, qualified := strings.Cut(spelling, `\`)
	if sid, found := directory.LogonSID(name); found && strings.EqualFold(domain, "NT AUTHORITY") {
		return directory.ID(sid)
	}
	if strings.EqualFold(spelling, "Everyone") {
		return "S-1-1-0"
	}
	p := directory.Principal{Kind: directory.User, Name: spelling, Domain: l.Domain}
	if qualified {
		p.Name, p.Domain, p.Traits = name, domain, directory.StandIn
	}
	p.ID = nameID("", spelling)
	return l.invent(p).ID
}

func (l *linker) invent(p directory.Principal) *Record {
	if known := l.byID[p.ID]; known != nil {
		return known
	}
	r := &Record{Principal: p}
	l.byID[r.ID] = r
	l.records = append(l.records, r)
	if l.byName != nil {
		l.index(r)
	}
	return r
}

func (l *linker) ensureGroup(value ref) error {
	if l.resolved[value] != "" && l.byID[l.resolved[value]] != nil {
		return nil
	}
	r, id, err := l.existing(value)
	if err != nil {
		return err
	}
	t := l.targets[value]
	if r == nil {
		p := directory.Principal{Kind: directory.Group, ID: cmp.Or(id, nameID("", t.spelling)), Name: t.asGroup, Domain: l.Domain}
		if domain, name, qualified := strings.Cut(t.asGroup, `\`); qualified && t.spelling != "" {
			p.Domain, p.Name = domain, name
		} else if t.spelling == "" {
			p.Name, p.DN, p.Domain = dn.Leaf(t.asGroup), t.asGroup, l.domainOf(t.key)
		}
		r = l.invent(p)
	}
	if r.Kind != directory.Group {
		return fmt.Errorf("%s is listed as a group, but is a %s; check that the group and member columns are not swapped", r.Name, r.Kind)
	}
	l.resolved[value] = r.ID
	return nil
}
