package mapping

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/core/kinds"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

// writer turns imported rules into the text of a policy.
type writer struct {
	*model.World
	lines []string
	// left tells of what a policy cannot hold.
	left  []string
	kinds map[string]*model.Kind
}

// FromImport writes a world's imported collections as a policy that gives the
// same permissions without the import.
func FromImport(w *model.World) string {
	builtin := &compiler{doc: &document{}, rules: state.Rules{}}
	for _, k := range kinds.Resources {
		builtin.defineBuiltin(k)
	}
	builtin.defineKinds()
	p := &writer{World: w, kinds: builtin.kinds}
	p.add(0, "# Made from an import. To use it in the import's place, remove the devops entry.")
	p.add(0, "profile: current")
	p.add(0, "default_grants: false")
	p.namespaces()
	p.add(0, "collections:")
	for _, collection := range w.AllScopes() {
		if !collection.Imported() || collection.IsProject() {
			continue
		}
		p.scope(1, collection.Name, collection)
		p.add(2, "projects:")
		for _, project := range w.AllScopes() {
			if project.Parent == collection.Key {
				p.scope(3, strings.TrimPrefix(project.Name, collection.Name+"/"), project)
			}
		}
	}
	p.add(0, "access_levels:")
	p.add(1, "stakeholder: "+quote(p.atLevel(state.StakeholderGroup)))
	p.add(1, "basic: "+quote(p.atLevel(state.BasicGroup)))
	p.add(1, "basic_test_plans: "+quote(p.atLevel(state.TestPlansGroup)))
	p.noteImportedFacts()
	slices.Sort(p.left)
	for _, note := range slices.Compact(p.left) {
		p.add(0, "# Left out: "+quote(note))
	}
	return strings.Join(p.lines, "\n") + "\n"
}

func (p *writer) add(depth int, line string) {
	p.lines = append(p.lines, strings.Repeat("  ", depth)+line)
}

// quote writes JSON, which is YAML too.
func quote[T string | []string](value T) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // strings always can be
	return strings.NewReplacer(`","`, `", "`, "null\n", "[]", "\n", "").Replace(text.String())
}

func (p *writer) namespaces() {
	p.add(0, "namespaces:")
	used := map[string]bool{}
	for _, object := range p.Objects {
		used[object.Kind.Name] = used[object.Kind.Name] || len(object.Entries) > 0
	}
	for _, name := range slices.Sorted(maps.Keys(used)) {
		if kind := p.Kinds[name]; used[name] && p.kinds[name] == nil {
			p.kinds[name] = kind
			p.add(1, name+": {permissions: "+quote(kind.Names(kind.Namespace.All))+"}")
		}
	}
}

// name gives what the policy can call an identity, or "".
func (p *writer) name(id evaluator.Identity) string {
	if group := p.SecurityGroup(id); group != nil {
		return p.Scopes[group.Scope].Name + "/" + group.Name
	}
	ref, principal := p.Origin(id)
	if principal == nil {
		return ""
	}
	if state.IsImport(ref.Source) {
		p.left = append(p.left, principal.Name+", whom no source holds")
		return ""
	}
	if found, err := p.FindIdentity(p.Name(id)); err == nil && found == id {
		return p.Name(id)
	}
	return ref.String()
}

func (p *writer) members(group *model.Group) (names []string) {
	for _, who := range group.OnServer {
		name := p.name(p.Subject(who))
		if name != "" {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// atLevel joins the levels of all collections, since a policy has one set of them.
func (p *writer) atLevel(level string) (names []string) {
	for key, group := range p.Groups {
		if strings.HasPrefix(key, level) {
			names = append(names, p.members(group)...)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (p *writer) noteImportedFacts() {
	for _, s := range p.AllScopes() {
		if barred := p.Groups[state.BarredGroup(s.Key)]; barred != nil {
			for _, name := range p.members(barred) {
				p.left = append(p.left, "that the entitlement of "+name+" is disabled")
			}
		}
		if s.IsPublic() {
			p.left = append(p.left, "that "+s.Name+" is public")
		}
		if len(s.Protections) > 0 {
			p.left = append(p.left, "the branch policies of "+s.Name)
		}
	}
}

func (p *writer) scope(depth int, name string, s *model.Scope) {
	p.add(depth, quote(name)+":")
	p.add(depth+1, "groups:")
	var lines []string
	for _, group := range p.AllGroups() {
		if group.Scope != s.Key {
			continue
		}
		members := p.members(group)
		if group.Role != state.ValidUsers {
			lines = append(lines, quote(group.Name)+": "+quote(members))
			continue
		}
		// A policy cannot name members of Valid Users, but any group is in them.
		members = slices.DeleteFunc(members, func(name string) bool { return !strings.Contains(name, ":") })
		if len(members) > 0 {
			lines = append(lines, `"Other Valid Users": `+quote(members))
		}
	}
	for _, line := range slices.Sorted(slices.Values(lines)) {
		p.add(depth+2, line)
	}
	p.add(depth+1, "permissions:")
	if gate := p.Objects[s.Gate]; gate == nil || gate.Kind.Name == "server" {
		kind, group := "collection", collectionValidUsers
		if s.IsProject() {
			kind, group = "project", "Project Valid Users"
		}
		p.add(depth+2, fmt.Sprintf("- {object: %s, allow: {%s: [GENERIC_READ]}}", kind, group))
	}
	for _, object := range p.AllObjects() {
		if object.Scope == s.Key && (len(object.Entries) > 0 || object.NoInherit) {
			p.object(depth+2, s, object)
		}
	}
}

func (p *writer) object(depth int, s *model.Scope, object *model.Object) {
	kind := p.kinds[object.Kind.Name]
	path := strings.TrimPrefix(strings.TrimPrefix(object.Name, object.Kind.Name+":"+s.Name), "/")
	if kind == nil || kind.Name == "server" || path != "" && (!s.IsProject() || kind.Name == "project") {
		p.left = append(p.left, object.Name+", which has no place in a policy")
		return
	}
	p.add(depth, "- object: "+quote(strings.TrimSuffix(kind.Name+":"+path, ":")))
	if object.NoInherit {
		p.add(depth+1, "inherit: false")
	}
	p.settings(depth+1, "allow", object, func(e evaluator.Entry) evaluator.Permissions { return e.Allow })
	p.settings(depth+1, "deny", object, func(e evaluator.Entry) evaluator.Permissions { return e.Deny })
}

func (p *writer) settings(depth int, key string, object *model.Object, maskOf func(evaluator.Entry) evaluator.Permissions) {
	kind := p.kinds[object.Kind.Name]
	var lines []string
	for _, e := range p.Entries(object) {
		mask := maskOf(e)
		for _, permission := range object.Kind.Names(mask &^ kind.Namespace.All) {
			p.left = append(p.left, "the permission "+permission+" of "+kind.Name+", which policies do not know")
		}
		name := p.name(e.Identity)
		if name != "" && mask&kind.Namespace.All != 0 {
			lines = append(lines, quote(name)+": "+quote(kind.Names(mask)))
		}
	}
	if len(lines) == 0 {
		return
	}
	p.add(depth, key+":")
	slices.Sort(lines)
	for _, line := range lines {
		p.add(depth+1, line)
	}
}
