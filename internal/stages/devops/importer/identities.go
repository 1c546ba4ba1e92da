package importer

import (
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"regexp"
	"strconv"
	"strings"

	"permsync/directory"
	"permsync/internal/stages/devops/client"
)

const (
	groupType       = "Microsoft.TeamFoundation.Identity;"
	serviceType     = "Microsoft.TeamFoundation.ServiceIdentity;"
	claimsType      = "Microsoft.IdentityModel.Claims.ClaimsIdentity;"
	applicationType = "Microsoft.VisualStudio.Services.Claims.AadServicePrincipal;"
	windowsType     = client.WindowsType

	// aliasPrefix stands, in ACLs, for the collection in the SIDs of its built-in
	// groups. Entra ID groups have it too, followed by -3-.
	aliasPrefix          = "S-1-9-1551374245-1204400969-2402986413-2179408616"
	administratorsSuffix = "-0-0-0-0-1"
	serviceAccountSuffix = "-0-0-0-0-2"
	validUsersSuffix     = "-0-0-0-0-3"

	projectDomain = "vstfs:///classification/teamproject/"
)

func cutPrefixFold(s, prefix string) (string, bool) {
	if len(s) < len(prefix) || !strings.EqualFold(s[:len(prefix)], prefix) {
		return s, false
	}
	return s[len(prefix):], true
}

// isServerGroup tells a group of Azure DevOps' own from an account or a directory's group.
func isServerGroup(descriptor string) bool {
	sid, isGroup := cutPrefixFold(descriptor, groupType)
	_, isEntra := cutPrefixFold(sid, aliasPrefix+"-3-")
	return isGroup && !isEntra
}

// entraGroupID undoes the SID that Azure DevOps makes of an Entra ID group's object id.
func entraGroupID(descriptor string) directory.ID {
	numbers, found := cutPrefixFold(descriptor, groupType+aliasPrefix+"-3-")
	if !found {
		return ""
	}
	var raw []byte
	for part := range strings.SplitSeq(numbers, "-") {
		n, _ := strconv.ParseUint(part, 10, 32)
		raw = binary.BigEndian.AppendUint32(raw, uint32(n))
	}
	id, _ := directory.GUIDFromBytes(raw)
	return id
}

// identityDescriptor turns a subject descriptor into the form that ACLs use, where that can be told from it alone.
func identityDescriptor(subject string) string {
	prefix, encoded, _ := strings.Cut(subject, ".")
	kind := map[string]string{"vssgp": groupType, "aadgp": groupType, "svc": serviceType, "win": windowsType}[prefix]
	if decoded, err := base64.RawURLEncoding.DecodeString(encoded); kind != "" && err == nil {
		return kind + string(decoded)
	}
	return subject
}

// party is one account or group, from whichever APIs have told of it.
type party struct {
	descriptor string
	// handle is what writes know it by: its subject descriptor, or on Server its id.
	handle, id        string
	name, displayName string
	// scope is the [name] before a group's, and domain says which project or host has it.
	scope, domain         string
	origin                directory.ID
	group, service, guest bool
	inactive              bool
	// deleted marks a group of the server's own that is no more.
	deleted bool
	listed  bool
	members []*party
}

// parties finds each by any of its descriptors.
type parties struct {
	all          []*party
	byDescriptor map[string]*party
	// collectionSID is what the alias stands for.
	collectionSID string
}

var scopedName = regexp.MustCompile(`^\[([^\]]*)\]\\(.*)$`)

func newDirectory(o *organisation) *parties {
	d := &parties{byDescriptor: map[string]*party{}}
	for _, s := range o.subjects {
		d.takeSubject(s)
	}
	for _, i := range o.identities {
		p := d.takeIdentity(i)
		// Where there is a Graph API, writes go through it.
		if len(o.subjects) > 0 {
			p.handle = cmp.Or(p.handle, i.SubjectDescriptor)
		}
	}
	for _, p := range d.all {
		sid, _ := cutPrefixFold(p.descriptor, groupType)
		for _, suffix := range []string{administratorsSuffix, validUsersSuffix} {
			if prefix, found := strings.CutSuffix(sid, suffix); found && p.inCollection() && !p.deleted {
				d.collectionSID = prefix
			}
		}
	}
	return d
}

// inCollection tells the collection's own groups from a project's and from those of the whole server.
func (p *party) inCollection() bool {
	return isServerGroup(p.descriptor) && p.domain != "" && p.project() == "" && !strings.EqualFold(p.scope, "TEAM FOUNDATION")
}

func (p *party) project() string {
	if id, found := strings.CutPrefix(p.domain, projectDomain); found {
		return id
	}
	return ""
}

func (d *parties) key(descriptor string) string {
	descriptor = identityDescriptor(descriptor)
	if rest, isAlias := cutPrefixFold(descriptor, groupType+aliasPrefix+"-0-0-0-"); isAlias && d.collectionSID != "" {
		descriptor = groupType + d.collectionSID + "-0-0-0-" + rest
	}
	return strings.ToLower(descriptor)
}

func (d *parties) find(descriptor string) *party { return d.byDescriptor[d.key(descriptor)] }

// ensure gives the party with any of the descriptors, and makes it if need be.
func (d *parties) ensure(descriptors ...string) (p *party) {
	for _, descriptor := range descriptors {
		p = cmp.Or(p, d.find(descriptor))
	}
	if p == nil {
		p = &party{descriptor: identityDescriptor(descriptors[0])}
		kind, _, _ := strings.Cut(p.descriptor, ";")
		p.group = strings.EqualFold(kind+";", groupType)
		p.service = strings.EqualFold(kind+";", serviceType) || strings.EqualFold(kind+";", applicationType)
		p.origin = entraGroupID(p.descriptor)
		d.all = append(d.all, p)
	}
	for _, descriptor := range descriptors {
		if descriptor != "" {
			d.byDescriptor[d.key(descriptor)] = p
		}
	}
	return p
}

func (p *party) setName(name string) {
	if parts := scopedName.FindStringSubmatch(name); parts != nil && p.group {
		p.scope, name = parts[1], parts[2]
	}
	p.name = cmp.Or(p.name, name)
}

func (d *parties) takeSubject(s graphSubject) *party {
	descriptors := []string{s.Descriptor}
	if strings.HasPrefix(s.Descriptor, "aad.") || strings.HasPrefix(s.Descriptor, "msa.") {
		descriptors = []string{claimsType + s.Domain + `\` + s.PrincipalName, s.Descriptor}
	}
	p := d.ensure(descriptors...)
	p.handle, p.displayName, p.domain = s.Descriptor, s.DisplayName, strings.ToLower(s.Domain)
	p.deleted = p.deleted || s.Deleted && s.Kind == "group"
	p.guest = p.guest || strings.EqualFold(s.MetaType, "guest")
	if s.Origin != "aad" {
		p.id = cmp.Or(p.id, s.OriginID)
	}
	p.group, p.service = s.Kind == "group", p.service || s.Kind == "servicePrincipal"
	if p.service {
		p.setName(s.DisplayName)
	}
	p.setName(s.PrincipalName)
	if s.Origin == "aad" {
		p.origin, _ = directory.ParseGUID(s.OriginID)
	}
	return p
}

func (d *parties) takeIdentity(i identity) *party {
	p := d.ensure(i.Descriptor, i.SubjectDescriptor)
	p.id, p.group, p.inactive = i.ID, p.group || i.Container, i.Active != nil && !*i.Active
	p.deleted = p.deleted || p.inactive && isServerGroup(p.descriptor)
	p.domain = cmp.Or(p.domain, strings.ToLower(i.property("Domain")))
	if isServerGroup(p.descriptor) || p.service {
		p.setName(i.DisplayName)
	}
	p.setName(cmp.Or(i.property("Account"), i.DisplayName))
	p.displayName = cmp.Or(p.displayName, i.DisplayName)
	if id, err := directory.ParseGUID(i.property("http://schemas.microsoft.com/identity/claims/objectidentifier")); err == nil {
		p.origin = id
	}
	return p
}

// link adds the memberships, once every party that has a name is known.
func (d *parties) link(o *organisation) {
	join := func(group, member string) {
		g := d.ensure(group)
		g.members = append(g.members, d.ensure(member))
	}
	for _, m := range o.memberships {
		join(m.Group, m.Member)
	}
	for _, i := range o.identities {
		for _, member := range i.Members {
			join(i.Descriptor, member)
		}
		for _, group := range i.MemberOf {
			// A group's own list is the better word: memberOf may be an expanded one.
			if !o.listed[group] {
				join(group, i.Descriptor)
			}
		}
	}
	for descriptor, listed := range o.listed {
		if listed {
			d.ensure(descriptor).listed = true
		}
	}
}
