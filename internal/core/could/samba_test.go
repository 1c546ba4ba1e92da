package could_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"
	utf "golang.org/x/text/encoding/unicode"

	"permsync/directory"
	"permsync/internal/library/control"
	"permsync/internal/madeup/ldif"
	"permsync/internal/words/report"
	"permsync/testenv/must"
	"permsync/testenv/samba"
	"permsync/testenv/site"
)

var seeds = flag.Int("seeds", 3, "sets of random descriptors to try against Samba")

const groupsPerSeed, accounts, teams = 8, 5, 4

// domain has accounts that can sign in, teams to nest them in, and target groups that each confer one repository.
type domain struct {
	samba.Editor
	*site.Site
	conns map[string]*ldap.Conn
	sids  map[string]directory.SID
}

func startDomain(t *testing.T) *domain {
	d := &domain{Site: site.New(t, ""), conns: map[string]*ldap.Conn{}, sids: map[string]directory.SID{}}
	dc := samba.Start(t, "", "log level=1 dsdb_group_json_audit:5@"+d.Path("group.log")+" dsdb_json_audit:5@"+d.Path("dsdb.log"))
	d.Editor = samba.Editor{T: t, Server: dc, Container: "CN=Users," + samba.Base}
	password, _ := utf.UTF16(utf.LittleEndian, utf.IgnoreBOM).NewEncoder().String(`"` + samba.Password + `"`)
	for _, name := range site.Names("u", accounts) {
		d.create(name, directory.User)
		d.Set(name, "unicodePwd", password)
	}
	policy := "collections:\n  Main:\n    projects:\n      Web:\n        groups: {Readers: 'corp:Domain Users'}\n        permissions:\n"
	for _, name := range slices.Concat(site.Names("team", teams), site.Names("g", groupsPerSeed)) {
		d.create(name, directory.Group)
		policy += fmt.Sprintf("          - {object: 'git:%s', allow: {'corp:%[1]s': ForcePush}}\n", name)
	}
	policy += "          - {object: 'git:closed', allow: {'corp:u3': ForcePush}, deny: {'corp:Domain Users': ForcePush}}\n"
	d.Write("policy.yaml", policy)
	d.Write("password", samba.Password)
	d.Configure(fmt.Sprintf("sources: [{name: corp, type: ad, urls: [%q], bind_user: %s, password_file: password, ca_file: %q, "+
		"controls: true, events: ['*.log']}]\nguard: {max_percent: 100}", dc.URL(), samba.Reader, dc.CAFile))
	return d
}

func (d *domain) create(name string, kind directory.Kind) {
	d.Create(name, kind)
	found, err := d.Server.Conn.Search(ldap.NewSearchRequest(d.DN(name), ldap.ScopeBaseObject, 0, 0, 0, false, "(objectClass=*)", nil, nil))
	d.Must(err)
	d.sids[name], err = directory.SIDFromBytes(found.Entries[0].GetRawAttributeValue("objectSid"))
	d.Must(err)
}

func (d *domain) resync() (r report.Report) {
	d.Must(json.NewDecoder(strings.NewReader(d.Run(0, "resync", "--json"))).Decode(&r))
	return r
}

func (d *domain) setDescriptor(conn *ldap.Conn, group string, parts int32, descriptor []byte) error {
	request := ldap.NewModifyRequest(d.DN(group), []ldap.Control{&ldap.ControlMicrosoftSDFlags{ControlValue: parts}})
	request.Replace("nTSecurityDescriptor", []string{string(descriptor)})
	return conn.Modify(request)
}

func (d *domain) edit(conn *ldap.Conn, group, member string, present bool) error {
	request := ldap.NewModifyRequest(d.DN(group), nil)
	if present {
		request.Add("member", []string{d.DN(member)})
	} else {
		request.Delete("member", []string{d.DN(member)})
	}
	return conn.Modify(request)
}

const ownerPart, listPart, allParts = 1, 4, 7

// always lets the administrator set things back, and anyone read.
func (d *domain) always() []ldif.ACE {
	return []ldif.ACE{{Who: d.sids["u1"].Sibling(512), Mask: ldif.FullControl}, {Who: "S-1-5-11", Mask: 0x20094}}
}

func (d *domain) randomDescriptor(random *rand.Rand) []byte {
	const description = "bf967950-0de6-11d0-a285-00aa003049e2"
	trustees := []directory.SID{"S-1-5-11", d.sids["u1"].Sibling(513)}
	for _, name := range slices.Concat(site.Names("u", accounts), site.Names("team", teams), site.Names("team", teams)) {
		trustees = append(trustees, d.sids[name])
	}
	rights := []ldif.ACE{
		{Mask: ldif.WriteProperty}, {Mask: ldif.WriteProperty, Object: ldif.Member}, {Mask: ldif.WriteProperty, Object: ldif.MembershipSet},
		{Mask: ldif.WriteProperty, Object: description}, {Mask: ldif.ValidatedWrite}, {Mask: ldif.ValidatedWrite, Object: ldif.Member},
		{Mask: 0x100}, {Mask: ldif.FullControl}, {Mask: ldif.WriteDACL}, {Mask: ldif.WriteOwner},
	}
	entries := d.always()
	for range 2 + random.IntN(5) {
		e := rights[random.IntN(len(rights))]
		e.Who, e.Deny, e.InheritOnly = trustees[random.IntN(len(trustees))], random.IntN(3) == 0, random.IntN(8) == 0
		entries = append(entries, e)
	}
	owner := d.sids["u1"].Sibling(512)
	if random.IntN(4) == 0 {
		owner = trustees[2+random.IntN(len(trustees)-2)]
	}
	return ldif.Descriptor(owner, entries...)
}

// getsIn tries all that an account can: to add itself, to rewrite the list first, and to take ownership before that.
func (d *domain) getsIn(who, group string, descriptor []byte) bool {
	conn := d.conns[who]
	if d.edit(conn, group, who, true) != nil {
		own := ldif.Descriptor(d.sids[who], append(d.always(), ldif.ManagesMembers(d.sids[who]))...)
		_ = d.setDescriptor(conn, group, ownerPart, own) // the next step may do without
		_ = d.setDescriptor(conn, group, listPart, own)
		err := d.edit(conn, group, who, true)
		d.Must(d.setDescriptor(d.Server.Conn, group, allParts, descriptor))
		return err == nil
	}
	return true
}

func TestSambaAgreesOnWhoCouldAndWhoDid(t *testing.T) {
	d := startDomain(t)
	admin := d.Server.Conn
	tried, succeeded := 0, 0
	for seed := range uint64(*seeds) {
		random := rand.New(rand.NewPCG(seed, 1))
		for _, team := range site.Names("team", teams) {
			for _, member := range slices.Concat(site.Names("u", accounts), site.Names("team", teams)) {
				_ = d.edit(admin, team, member, member != team && random.IntN(4) == 0) // it may be so already
			}
		}
		descriptors := map[string][]byte{}
		for _, group := range site.Names("g", groupsPerSeed) {
			descriptors[group] = d.randomDescriptor(random)
			d.Must(d.setDescriptor(admin, group, allParts, descriptors[group]))
		}
		for _, who := range site.Names("u", accounts) { // a token is made at the bind
			d.conns[who] = d.Server.SignIn(t, who+"@corp.example.com")
		}
		d.resync()

		joined := map[[2]string]bool{}
		for group, descriptor := range descriptors {
			ours, _ := ways(d.Site, "ForcePush", "git:Main/Web/"+group)
			for _, who := range site.Names("u", accounts) {
				got := d.getsIn(who, group, descriptor)
				if got != (ours[who] != "") {
					list, _ := control.ParseDescriptor(descriptor, "")
					t.Errorf("seed %d: %s (%s) gets into %s: Samba says %t. %v", seed, who, d.sids[who], group, got, list)
				}
				tried++
				if got {
					joined[[2]string{group, who}] = true
				}
			}
		}
		succeeded += len(joined)
		d.wantAuthors(t, len(joined), func(e report.Edit) bool { return e.By.Name == e.Subject && e.SelfAdded })
		for pair := range joined {
			d.Must(d.edit(admin, pair[0], pair[1], false))
		}
		d.wantAuthors(t, len(joined), func(e report.Edit) bool { return e.By.Name == "corp:Administrator" && !e.SelfAdded })
	}
	t.Logf("%d of %d attempts succeeded", succeeded, tried)
	if succeeded < tried/10 || succeeded > tried*9/10 {
		t.Error("the descriptors are too one-sided to show anything")
	}

	d.tryNamesThatChangeHands(t)
	d.tryToLeaveAPrimaryGroup(t)

	d.SetDisabled("u1", true)
	d.wantAuthors(t, 1, func(e report.Edit) bool { return e.By.Name == "corp:Administrator" })
	d.Write("permsync.yaml", strings.Replace(must.Read(t, d.Path("permsync.yaml")), ", events: ['*.log']", "", 1))
	d.SetDisabled("u2", true)
	if c := d.resync().Causes[0]; c.By != nil || time.Since(c.At).Abs() > time.Hour {
		t.Errorf("without a log, the time comes from the metadata: %+v", c)
	}
}

func (d *domain) wantAuthors(t *testing.T, count int, isRight func(report.Edit) bool) {
	t.Helper()
	for _, cause := range d.resync().Causes {
		edits := cause.Edits
		if edits == nil {
			edits = []report.Edit{{Subject: cause.Rows[0].People[0].Name, Credit: cause.Credit}}
		}
		for _, e := range edits {
			count--
			if e.By == nil || !isRight(e) {
				t.Errorf("%s: %+v", cause.Told(), e)
			}
		}
	}
	if count != 0 {
		t.Errorf("%d edits are missing", count)
	}
}

// Samba's log has only DNs, and tells of no rename.
func (d *domain) tryNamesThatChangeHands(t *testing.T) {
	for _, name := range []string{"sam", "pat", "kit", "lou"} {
		d.create(name, directory.User)
	}
	d.resync()
	wantVisit := func(want string) {
		t.Helper()
		var visitors []string
		for _, cause := range d.resync().Causes {
			if cause.Kind == report.CameAndWent {
				visitors = append(visitors, cause.Summary)
			}
		}
		if len(visitors) != 1 || !strings.Contains(visitors[0], want+" was added") {
			t.Errorf("want a visit by %s: %q", want, visitors)
		}
	}
	d.SetMember("g1", "pat", true)
	d.Rename("pat", "pat2")
	d.SetMember("g1", "pat2", false)
	wantVisit("corp:pat2")

	d.SetMember("g1", "sam", true)
	d.Delete("sam")
	d.create("sam", directory.User)
	d.Set("sam", "sAMAccountName", "newhire")
	wantVisit("corp:sam")

	d.SetMember("g1", "kit", true)
	d.SetMember("g1", "kit", false)
	d.Rename("kit", "kit2")
	d.Rename("lou", "kit")
	wantVisit("whoever was then called kit")
}

func (d *domain) tryToLeaveAPrimaryGroup(t *testing.T) {
	descriptor := ldif.Descriptor(d.sids["u1"].Sibling(512), append(d.always(), ldif.ManagesMembers(d.sids["u3"]))...)
	d.Must(d.setDescriptor(d.Server.Conn, "Domain Users", allParts, descriptor))
	d.resync()
	ours, _ := ways(d.Site, "ForcePush", "git:Main/Web/closed")
	if err := d.edit(d.conns["u3"], "Domain Users", "u3", false); err == nil || ours["u3"] != "" {
		t.Errorf("Samba says %v, and we say %q", err, ours["u3"])
	}
}
