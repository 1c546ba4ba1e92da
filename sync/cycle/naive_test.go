package cycle_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// The naive model knows a made-up company by name, and works out each permission
// of each person straight from the rules. It shares no code with the product.

// probe is a permission on an object.
type probe struct{ permission, object string }

const (
	webRoot = "item:Main/Web"
	webRepo = webRoot + "/repo"
	// webBranch has entries in some versions of the policy only.
	webBranch = webRepo + "/main"
	otherRoot = "item:Main/Other"
)

var (
	administers = probe{"GENERIC_WRITE", "collection:Main"}
	viewsMain   = probe{"GENERIC_READ", "collection:Main"}
	viewsOther  = probe{"GENERIC_READ", "project:Main/Other"}
	forces      = probe{"force", webBranch}
	// contributesToOps is decided by the imported server.
	contributesToOps = probe{"GenericContribute", "git:Ops/Site"}

	items       = []string{webRoot, webRepo, webBranch, otherRoot}
	permissions = []string{"read", "write", "force"}
	mainProbes  = func() []probe {
		probes := []probe{administers, viewsMain, viewsOther, {"GENERIC_READ", "project:Main/Web"}}
		for _, object := range items {
			for _, permission := range permissions {
				probes = append(probes, probe{permission, object})
			}
		}
		return probes
	}()
)

func (p probe) project() string {
	return strings.Split(p.object+"/", "/")[1]
}

// grant is one permission of one person.
type grant struct {
	who string
	probe
}

type set[T comparable] map[T]bool

func (s set[T]) where(keep func(T) bool) set[T] {
	kept := set[T]{}
	for item := range s {
		if keep(item) {
			kept[item] = true
		}
	}
	return kept
}

func (s set[T]) without(other set[T]) set[T] {
	return s.where(func(item T) bool { return !other[item] })
}

func (s set[T]) with(other set[T]) set[T] {
	both := set[T]{}
	maps.Copy(both, s)
	maps.Copy(both, other)
	return both
}

type grants = set[grant]

func peopleOf(g grants) set[string] {
	people := set[string]{}
	for item := range g {
		people[item.who] = true
	}
	return people
}

func holders(g grants, p probe) set[string] {
	return peopleOf(g.where(func(item grant) bool { return item.probe == p }))
}

// inMain leaves out what the imported server decides by itself.
func inMain(g grants) grants {
	return g.where(func(item grant) bool { return item.probe != contributesToOps })
}

type account struct {
	disabled bool
	expires  time.Time
}

// company is the directory at one moment.
type company struct {
	accounts map[string]account
	groups   map[string][]string
}

func (c company) isActive(who string, now time.Time) bool {
	a, exists := c.accounts[who]
	return exists && !a.disabled && (a.expires.IsZero() || a.expires.After(now))
}

// groupsOf gives a person's name and those of all their groups.
func (c company) groupsOf(who string) set[string] {
	found := set[string]{who: true}
	for grew := true; grew; {
		grew = false
		for group, members := range c.groups {
			if !found[group] && slices.ContainsFunc(members, func(member string) bool { return found[member] }) {
				found[group], grew = true, true
			}
		}
	}
	return found
}

// role is a security group of a project.
type role struct{ project, name string }

// setting allows or denies a permission to a directory group or a role.
type setting struct {
	probe
	who  string
	deny bool
}

// policy is one version of the file.
type policy struct {
	roles    map[role][]string
	settings []setting
	// barred is the group that is expected not to force.
	barred string
	// lockOut denies the project Other to its Valid Users.
	lockOut bool
}

func (p policy) clone() policy {
	p.roles, p.settings = maps.Clone(p.roles), slices.Clone(p.settings)
	return p
}

func (p policy) text(source string) string {
	name := func(who string) string {
		if strings.HasPrefix(who, "Role") {
			return who
		}
		return fmt.Sprintf("%q", source+":"+who)
	}
	var text strings.Builder
	write := func(format string, args ...any) { _, _ = fmt.Fprintf(&text, format+"\n", args...) }
	write("profile: current\nadmin_exception: {project: []}\nnamespaces: {item: {permissions: [read, write, force]}}")
	write("expect: [{who: %s, cannot: force, object: %q}]", name(p.barred), webBranch)
	write("collections:\n  Main:\n    groups: {Project Collection Administrators: %s}\n    projects:", name("admins"))
	for _, project := range []string{"Web", "Other"} {
		write("      %s:\n        groups:", project)
		for r, groups := range p.roles {
			if r.project == project {
				var names []string
				for _, group := range groups {
					names = append(names, name(group))
				}
				write("          %s: [%s]", r.name, strings.Join(names, ", "))
			}
		}
		write("        permissions:")
		if p.lockOut && project == "Other" {
			write("          - {object: project, deny: {Project Valid Users: GENERIC_READ}}")
		}
		for _, s := range p.settings {
			if s.project() == project {
				path := strings.TrimPrefix(strings.TrimPrefix(s.object, "item:Main/"+project), "/")
				verb := map[bool]string{false: "allow", true: "deny"}[s.deny]
				write("          - {object: %q, %s: {%s: %s}}", strings.TrimSuffix("item:"+path, ":"), verb, name(s.who), s.permission)
			}
		}
	}
	return text.String()
}

// allows walks up from the object to the first level with a setting, where Deny wins.
func (p policy) allows(identities set[string], asked probe) bool {
	for object := asked.object; strings.Contains(object, "/"); object = object[:strings.LastIndex(object, "/")] {
		allowed := false
		for _, s := range p.settings {
			if s.probe == (probe{asked.permission, object}) && identities[s.who] {
				if s.deny {
					return false
				}
				allowed = true
			}
		}
		if allowed {
			return true
		}
	}
	return false
}

// grants gives every permission. ops lists the groups that contribute on the imported server.
func (p policy) grants(c company, ops []string, now time.Time) grants {
	all := grants{}
	for who := range c.accounts {
		if !c.isActive(who, now) {
			continue
		}
		identities, projects := c.groupsOf(who), set[string]{}
		in := func(group string) bool { return identities[group] }
		for r, groups := range p.roles {
			if slices.ContainsFunc(groups, in) {
				identities[r.name], projects[r.project] = true, true
			}
		}
		for _, asked := range mainProbes {
			project := asked.project()
			views := (projects[project] || in("admins")) && (!p.lockOut || project != "Other" || !projects[project])
			switch {
			case asked == administers:
				all[grant{who, asked}] = in("admins")
			case asked == viewsMain:
				all[grant{who, asked}] = in("admins") || len(projects) > 0
			case asked.permission == "GENERIC_READ":
				all[grant{who, asked}] = views
			default:
				all[grant{who, asked}] = views && p.allows(identities, asked)
			}
		}
		all[grant{who, contributesToOps}] = slices.ContainsFunc(ops, in)
	}
	maps.DeleteFunc(all, func(_ grant, held bool) bool { return !held })
	return all
}
