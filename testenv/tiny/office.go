package tiny

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"unicode"

	"permsync/directory"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/devops/importer"
	"permsync/mapping"
	"permsync/testenv/azdo"
	"permsync/testenv/must"
)

// The repository that Office's policy and server have, and its default branch.
const (
	Repository = "git:Main/Web/site"
	Branch     = Repository + "/refs/heads/main"
)

// OfficePolicy is Policy with administrators, readers and a branch that Release may force-push. More top-level keys can follow it.
const OfficePolicy = `collections:
  Main:
    groups: {Project Collection Administrators: "corp:Admins"}
    projects:
      Web:
        groups: {Contributors: "corp:Devs", Readers: "corp:Staff", Release Managers: "corp:Release"}
        permissions:
          - {object: "git:site", deny: {"corp:Interns": GenericContribute}}
          - {object: "git:site/refs/heads/main", allow: {Release Managers: ForcePush}}
      Docs: {}
`

// Office is a domain with a policy, which a test edits and compiles as often as it likes.
type Office struct {
	Policy string
	// Others are sources beside corp, and Rules those that neither the policy nor the server makes.
	Others state.Sources
	Rules  state.Rules
	// Server and Importer are set by AddServer. Management, if set, lets the policy decide the server's members.
	Server     *azdo.Server
	Importer   *importer.Importer
	Management *state.Management

	t          testing.TB
	principals map[string]*directory.Principal
	created    int
	imported   state.Rules
	last       *model.World
}

// NewOffice has Corp, and root in Admins, rel in Release and sam in Staff.
func NewOffice(t testing.TB) *Office {
	o := &Office{Policy: OfficePolicy, Others: state.Sources{}, Rules: state.Rules{}, t: t, principals: map[string]*directory.Principal{}}
	o.Add("Interns", "bob")
	o.Add("Devs", "ann", "Interns")
	o.Add("Admins", "root")
	o.Add("Release", "rel")
	o.Add("Staff", "sam")
	o.Get("cai")
	return o
}

// Get gives a principal to edit. A new one is a group if its name has a capital first.
func (o *Office) Get(name string) *directory.Principal {
	if o.principals[name] == nil {
		p := User(name)
		if unicode.IsUpper(rune(name[0])) {
			p = Group(name)
		}
		o.created++
		p.SID, p.Domain, p.DN = directory.SID(fmt.Sprint("S-1-5-21-1-2-3-", 1100+o.created)), "CORP", "CN="+name+",DC=corp"
		o.principals[name] = p
	}
	return o.principals[name]
}

// Add puts members into a group.
func (o *Office) Add(group string, members ...string) {
	p := o.Get(group)
	for _, member := range members {
		p.Members = append(p.Members, o.Get(member).ID)
	}
}

// Crowd makes a group of people who are named after it, such as sales1.
func (o *Office) Crowd(group string, count int) (names []string) {
	for i := range count {
		names = append(names, fmt.Sprint(strings.ToLower(group), i+1))
	}
	o.Add(group, names...)
	return names
}

// Remove takes members out of a group.
func (o *Office) Remove(group string, members ...string) {
	for _, member := range members {
		id := o.Get(member).ID
		o.Get(group).Members = slices.DeleteFunc(o.Get(group).Members, func(listed directory.ID) bool { return listed == id })
	}
}

// Delete removes a principal with its memberships.
func (o *Office) Delete(name string) {
	for group := range o.principals {
		o.Remove(group, name)
	}
	delete(o.principals, name)
}

// Recreate deletes a group, and makes another of its name with some members.
func (o *Office) Recreate(group string, members ...string) {
	o.Delete(group)
	o.Get(group).ID += "2"
	o.Add(group, members...)
}

// Edit replaces a part of the policy.
func (o *Office) Edit(old, replacement string) {
	o.t.Helper()
	if !strings.Contains(o.Policy, old) {
		o.t.Fatalf("the policy has no %q", old)
	}
	o.Policy = strings.Replace(o.Policy, old, replacement, 1)
}

// Ref names a principal of corp.
func (o *Office) Ref(name string) state.Ref { return state.Ref{Source: "corp", ID: o.Get(name).ID} }

// State reads all as it is now.
func (o *Office) State() state.State {
	o.t.Helper()
	var copies []*directory.Principal
	for _, p := range o.principals {
		own := *p
		own.Members = slices.Clone(p.Members)
		copies = append(copies, &own)
	}
	in := mapping.Inputs{Sources: state.Sources{"corp": Snapshot(o.t, copies...)}}
	maps.Copy(in.Sources, o.Others)
	if o.last != nil {
		in.Accepted, in.Observed = o.last.Rules, o.last.Rules
	}
	if o.Server != nil {
		o.readServer(&in)
	}
	policy := &mapping.Policy{}
	if o.Policy != "" {
		policy = must.Have(mapping.Parse("policy.yaml", []byte(o.Policy)))(o.t)
	}
	rules, _, err := policy.Rules(in)
	must.Succeed(o.t, err)
	maps.Copy(rules, o.Rules)
	return state.State{Sources: in.Sources, Rules: rules}
}

// World compiles State. The worlds of one office are of one family.
func (o *Office) World() *model.World {
	o.t.Helper()
	if o.last == nil {
		o.last = must.Have(model.Compile(o.State()))(o.t)
	} else {
		o.last = must.Have(o.last.Apply(state.Diff(o.last.State, o.State())))(o.t)
	}
	return o.last
}
