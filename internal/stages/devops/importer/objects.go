package importer

import (
	"cmp"
	"slices"
	"strings"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

// node is one token, with what it means.
type node struct {
	key     string
	parent  *node
	project project
	// path is the name below the collection or the project.
	path []string
	// item is what a list says of it, if anything.
	item *item
	// hasRules says that it, or a token below it, has an ACL.
	hasRules, noInherit, unnamed bool

	name, namesake string
	aliases        []string
}

// objectTree is the tokens of one namespace.
type objectTree struct {
	*reading
	namespace
	kind    string
	grammar grammar
	// byToken and folders go by tokens in lower case.
	byToken map[string]*item
	folders map[string]bool
	// pipelines go by project and number, and stages by those and their own.
	pipelines map[string]*item
	nodes     map[string]*node
	byName    map[string]*node
	inOrder   []*node
}

func (m *reading) newObjectTree(n namespace) *objectTree {
	kind := m.kinds[n.ID]
	t := &objectTree{
		reading: m, namespace: n, kind: kind, grammar: grammars[kind],
		byToken: map[string]*item{}, folders: map[string]bool{}, pipelines: map[string]*item{},
		nodes: map[string]*node{}, byName: map[string]*node{},
	}
	for _, it := range m.itemsOf[kind] {
		t.byToken[strings.ToLower(it.token())] = it
		for i := range it.folders {
			t.folders[strings.ToLower(it.project+"/"+strings.Join(it.folders[:i+1], "/"))] = true
		}
		switch it.of {
		case state.Pipeline, state.ReleasePipeline:
			t.pipelines[it.project+"/"+it.id] = it
		case state.Stage:
			t.pipelines[it.project+"/"+it.parent.id+"/"+it.id] = it
		default:
		}
	}
	return t
}

// objectKey is stored. It comes from the token alone, so that no new name is drift.
func (m *reading) objectKey(kind, token string) string {
	return m.scopeKey + " " + kind + " " + strings.ToLower(token)
}

func (m *reading) keyOfToken(n namespace, token string) string {
	return m.objectKey(m.kinds[n.ID], strings.Join(splitToken(n, token), n.Separator))
}

// nodeOf adds the node of a token, with its ancestors.
func (t *objectTree) nodeOf(token string) (at *node) {
	parts := splitToken(t.namespace, token)
	for i, part := range parts {
		prefix := strings.ToLower(strings.Join(parts[:i+1], t.Separator))
		if t.nodes[prefix] == nil {
			t.nodes[prefix] = t.add(t.below(at, prefix, part), part)
		}
		at = t.nodes[prefix]
	}
	return at
}

// ruledNodeOf is nodeOf for a token that the evaluator must know.
func (t *objectTree) ruledNodeOf(token string) *node {
	n := t.nodeOf(token)
	for at := n; at != nil; at = at.parent {
		at.hasRules = true
	}
	return n
}

// below works out what the last part of a token means.
func (t *objectTree) below(parent *node, token, part string) *node {
	n := &node{key: t.objectKey(t.kind, token), parent: parent}
	if parent != nil {
		n.project, n.path = parent.project, parent.path
	}
	if parent == nil && strings.EqualFold(part, t.grammar.root) {
		t.aliasWithRoot(n)
		return n
	}
	if p, found := t.projectIn(t.kind, part); found && n.project.ID == "" {
		n.project = p
		t.aliasWithRoot(n)
		return n
	}
	n.item = t.itemAt(parent, token, part)
	t.extendPath(n, token, part)
	return n
}

func (t *objectTree) aliasWithRoot(n *node) {
	if t.grammar.rootWasNamed && len(n.path) == 0 {
		n.aliases = append(n.aliases, t.nameIn(n.project, t.grammar.root))
	}
}

// itemAt never takes a number for a pipeline that is known to be elsewhere.
func (t *objectTree) itemAt(parent *node, token, part string) *item {
	switch {
	case t.folders[token] || parent == nil:
		return nil
	case t.byToken[token] != nil:
		return t.byToken[token]
	case parent.parent != nil && parent.parent.item != nil:
		return t.pipelines[parent.project.ID+"/"+parent.parent.item.id+"/"+part]
	}
	if anywhere := t.pipelines[parent.project.ID+"/"+part]; anywhere != nil && anywhere.folders == nil {
		return anywhere
	}
	return nil
}

// wrapperParts only say what sort of object follows. A name that is known does without them.
var wrapperParts = map[state.ObjectType]bool{state.Stage: true, state.VariableGroup: true, state.SecureFile: true}

func (t *objectTree) extendPath(n *node, token, part string) {
	above, raw := n.path, rawName(part)
	if t.kind == "git" && len(above) >= 3 && strings.EqualFold(above[1], "refs") {
		ref, isEncoded := decodeRefName(part)
		n.path, n.unnamed = extended(above, cmp.Or(ref, raw)), !isEncoded && isID(raw)
		return
	}
	name := t.names[strings.ToLower(raw)]
	if n.item != nil {
		name = n.item.name
	}
	n.path, n.unnamed = extended(above, cmp.Or(name, raw)), name == "" && isID(raw) && !t.folders[token]
	if name == "" {
		return
	}
	n.aliases = append(n.aliases, t.nameIn(n.project, extended(above, raw)...))
	if n.item != nil {
		t.shorten(n, above)
	}
}

func (t *objectTree) shorten(n *node, above []string) {
	it := n.item
	if wrapperParts[it.of] && len(above) > 0 {
		n.path = extended(above[:len(above)-1], it.name)
	}
	switch mistaken := t.pipelines[it.project+"/"+it.id]; {
	case it.of == state.Stage && mistaken != nil:
		// The first release named a stage after the pipeline with its number.
		n.aliases = append(n.aliases, t.nameIn(n.project, extended(above, mistaken.name)...))
	case len(above) > 0 && (it.of == state.Pipeline || it.of == state.ReleasePipeline || it.of == state.AgentPool):
		n.aliases = append(n.aliases, t.nameIn(n.project, it.name), t.nameIn(n.project, it.id))
	}
}

func extended(path []string, name string) []string { return append(slices.Clip(path), name) }

func (t *objectTree) scopeName(p project) string {
	return strings.TrimSuffix(t.Collection+"/"+p.Name, "/")
}

func (t *objectTree) nameIn(p project, path ...string) string {
	return t.kind + ":" + strings.Join(append([]string{t.scopeName(p)}, path...), "/")
}

// add gives a node a name that no other has. A folder and a pipeline, for one, can be called the same.
func (t *objectTree) add(n *node, part string) *node {
	n.name = t.nameIn(n.project, n.path...)
	if first := t.byName[model.ObjectKey(n.name)]; first != nil {
		n.name += " (" + part + ")"
		first.namesake = n.name
	}
	t.byName[model.ObjectKey(n.name)] = n
	t.inOrder = append(t.inOrder, n)
	return n
}

// addProjects gives each project its own object, where the form of that token is known.
func (t *objectTree) addProjects() {
	for _, id := range t.liveProjects() {
		if token := t.grammar.project; token != "" {
			t.ruledNodeOf(strings.NewReplacer("{project}", id, "{name}", t.projects[id].Name).Replace(token))
		}
	}
	for _, it := range t.itemsOf[t.kind] {
		switch {
		case it.of == state.Node && it.parent == nil && t.projectsByName[state.Fold(it.name)].ID != "":
			t.ruledNodeOf(it.token())
		case it.list.resourceType != "":
			t.ruledNodeOf(t.grammar.root + "/" + it.project)
		case it.list.ofCollection:
			t.nodeOf(it.token()).parent.hasRules = true
		}
	}
}

// addItems comes after the ACLs, whose objects keep the plain name where two share one.
func (t *objectTree) addItems() {
	for _, it := range t.itemsOf[t.kind] {
		n := t.nodeOf(it.token())
		if t.folders[strings.ToLower(it.token())] {
			t.addBesideFolder(n, it)
		}
		if it.defaultBranch != "" {
			t.nodeOf(it.token() + refToken(it.defaultBranch))
		}
	}
}

func (t *objectTree) addBesideFolder(folder *node, it *item) {
	n := &node{key: folder.key + " pipeline", parent: folder.parent, project: folder.project, item: it}
	n.path = extended(folder.parent.path, it.name)
	t.add(n, it.id)
	if folder.hasRules {
		t.warnf("the folder %s has the same token as the pipeline %s; its entries are taken for the folder's alone, "+
			"and the server may apply them to both. Rename the folder", folder.name, n.name)
	}
}

func (t *objectTree) putRules() {
	for _, n := range t.inOrder {
		scope := state.ScopeKey(t.scopeName(n.project))
		if n.hasRules {
			object := state.ObjectRule{Origin: t.origin, Name: n.name, Scope: scope, NoInherit: n.noInherit, Unnamed: n.unnamed}
			if n.parent != nil {
				object.Parent = n.parent.key
			}
			t.rules.PutObject(n.key, object)
		}
		if !n.hasRules || n.item != nil || n.aliases != nil || n.namesake != "" {
			t.rules.PutListing(n.key, t.listingOf(n, scope))
		}
	}
}

func (t *objectTree) listingOf(n *node, scope string) state.ListingRule {
	listing := state.ListingRule{Origin: t.origin, Name: n.name, Scope: scope, Aliases: state.ListOf(n.aliases), Namesake: n.namesake}
	// Going past the project would skip its gate.
	for at := n; at != nil && at.project.ID == n.project.ID && listing.Answerer == ""; at = at.parent {
		if at.hasRules {
			listing.Answerer = at.key
		}
	}
	if it := n.item; it != nil {
		listing.Type, listing.DefaultBranch = it.of, it.defaultBranch
		listing.Pipelines = t.pipelinesOf(n.key, it)
	}
	return listing
}
