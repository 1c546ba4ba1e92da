package importer

import (
	"cmp"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"

	"permsync/internal/core/state"
)

// named is an item of any list of objects. It has no place for a variable's value, or a credential.
type named struct {
	ID            json.RawMessage `json:"id,omitempty"`
	Identifier    string          `json:"identifier,omitempty"`
	Name          string          `json:"name"`
	Path          *string         `json:"path,omitempty"`
	Structure     string          `json:"structureType,omitempty"`
	DefaultBranch string          `json:"defaultBranch,omitempty"`
	Public        *bool           `json:"isPublic,omitempty"`
	HasChildren   bool            `json:"hasChildren,omitempty"`
	Children      []named         `json:"children,omitempty"`
	Stages        []named         `json:"environments,omitempty"`
	Pool          struct {
		Hosted bool `json:"isHosted"`
	} `json:"pool,omitzero"`

	// One of these may tell the project, where no hint does.
	Project   project `json:"project,omitzero"`
	Reference project `json:"projectReference,omitzero"`
	ProjectID string  `json:"projectId,omitempty"`
	URL       string  `json:"url,omitempty"`
}

// keepNames leaves of a response only what named has a place for.
func keepNames(body []byte) ([]byte, error) {
	var response struct {
		named
		Count int     `json:"count"`
		Value []named `json:"value"`
	}
	if err := json.Unmarshal(body, &response); err != nil {
		return nil, errUnknownShape
	}
	if response.Value == nil && response.Name == "" {
		return nil, errUnknownShape
	}
	if response.Value == nil {
		response.Value = []named{response.named}
	}
	for i := range response.Value {
		response.Value[i].URL = "" // a service connection's can hold a secret
	}
	return json.Marshal(struct {
		Count int     `json:"count"`
		Value []named `json:"value"`
	}{response.Count, response.Value})
}

// item is an object that a list has named.
type item struct {
	list              *list
	kind              string
	of                state.ObjectType
	project, id, name string
	// folders is nil where the response does not say. parent is for the items of a tree, and for stages.
	folders       []string
	parent        *item
	defaultBranch string
	isHosted      bool
}

// resource gives what the permissions of pipelines know an item by, or "".
func (it *item) resource() string {
	if it.list.resourceType == "" || it.project == "" {
		return ""
	}
	return it.list.resourceType + "/" + it.id
}

// token fills in the grammar of the item's list.
func (it *item) token() string {
	var path string
	switch {
	case it.of == state.Stage:
		return it.parent.token() + stageToken + it.id
	case it.parent != nil && it.of == state.Node:
		return it.parent.token() + ":" + nodePrefix + it.id
	case it.parent != nil:
		return it.parent.token() + "/" + it.id
	case len(it.folders) > 0:
		path = strings.Join(it.folders, "/") + "/"
	}
	return strings.NewReplacer("{project}", it.project, "{path}", path, "{id}", it.id).Replace(it.list.token)
}

// tellingFields each show what a saved item is, where no hint says.
var tellingFields = []struct {
	field string
	of    state.ObjectType
}{
	{"structureType", state.Node}, {"releaseNameFormat", state.ReleasePipeline}, {"environments", state.ReleasePipeline},
	{"variableGroupProjectReferences", state.VariableGroup}, {"queueStatus", state.Pipeline}, {"variables", state.VariableGroup},
	{"authorization", state.ServiceConnection}, {"serviceEndpointProjectReferences", state.ServiceConnection},
	{"pool", state.AgentQueue}, {"poolType", state.AgentPool},
	{"isFolder", state.Query}, {"isPublic", state.Query}, {"queryType", state.Query},
	{"defaultBranch", state.Repository}, {"remoteUrl", state.Repository},
}

func listByShape(fields map[string]json.RawMessage) *list {
	for _, telling := range tellingFields {
		if fields[telling.field] != nil {
			return listOf(telling.of)
		}
	}
	isNumbered, wasModified := !strings.Contains(string(fields["id"]), "-"), fields["modifiedOn"] != nil || fields["lastModifiedOn"] != nil
	switch {
	case isNumbered && wasModified && fields["path"] == nil:
		return listOf(state.Environment)
	case isNumbered:
		return listOf(state.Pipeline)
	case wasModified:
		return listOf(state.SecureFile)
	default:
		return listOf(state.Repository)
	}
}

var projectInURL = regexp.MustCompile(`(?i)/([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})/_apis/`)

func projectOfURL(address string) string {
	if match := projectInURL.FindStringSubmatch(address); match != nil {
		return strings.ToLower(match[1])
	}
	return ""
}

func (o *organisation) takeNamed(raw json.RawMessage, fields map[string]json.RawMessage, h hints) error {
	var n named
	if err := json.Unmarshal(raw, &n); err != nil {
		return err
	}
	l := findList(func(l list) bool { return l.what == h.ListOf && l.of != "" })
	if l == nil {
		l = listByShape(fields)
	}
	if l.of == state.Node && n.Identifier == "" {
		return errors.New("an area or iteration lacks its identifier")
	}
	project := strings.ToLower(cmp.Or(h.ProjectID, n.Project.ID, n.Reference.ID, n.ProjectID, projectOfURL(n.URL)))
	if n.Project.Visibility != "" {
		o.visibility[project] = n.Project.Visibility
	}
	o.addItem(n, &item{list: l, kind: l.kinds[0], of: l.of, project: project, parent: o.itemsByGUID[h.ParentID]})
	return nil
}

// addItem completes an item, and adds it with all that is below it.
func (o *organisation) addItem(n named, it *item) {
	it.id = strings.ToLower(strings.Trim(string(n.ID), `"`))
	it.name, it.defaultBranch, it.isHosted = n.Name, n.DefaultBranch, n.Pool.Hosted
	if it.of == state.Node {
		it.id, it.kind = strings.ToLower(n.Identifier), cmp.Or(strings.ToLower(n.Structure), it.kind)
	}
	isPipeline := it.of == state.Pipeline || it.of == state.ReleasePipeline
	if isPipeline && n.Path != nil {
		it.folders = append([]string{}, strings.FieldsFunc(*n.Path, func(r rune) bool { return r == '\\' })...)
	}
	isPersonal := n.Public != nil && !*n.Public
	switch {
	case it.parent != nil && it.parent.id == it.id && it.of != state.Stage:
		it = it.parent // the folder that was asked for
	case isPersonal:
		o.names[it.id] = it.name
		return
	default:
		o.items = append(o.items, it)
	}
	if strings.Contains(it.id, "-") {
		o.names[it.id], o.itemsByGUID[it.id] = it.name, it
	}
	if it.of == state.Query && n.HasChildren && n.Children == nil {
		o.unopened = append(o.unopened, hints{ProjectID: it.project, ListOf: it.list.what, ParentID: it.id})
	}
	for _, child := range n.Children {
		o.addItem(child, &item{list: it.list, kind: it.kind, of: it.of, project: it.project, parent: it})
	}
	for _, stage := range n.Stages {
		o.addItem(stage, &item{list: it.list, kind: it.kind, of: state.Stage, project: it.project, parent: it})
	}
}

// placeItems gives the saved items that name no project the only one that there is.
func (m *reading) placeItems() {
	lacksProject := func(it *item) bool { return it.project == "" && !it.list.ofCollection && it.of != state.Node }
	live := m.liveProjects()
	for _, it := range m.items {
		if lacksProject(it) && len(live) == 1 {
			it.project = live[0]
		}
		if !lacksProject(it) {
			m.read[projectList{it.list.what, it.project}] = true
		}
	}
	isNameless := func(it *item) bool { return lacksProject(it) && m.itemsByGUID[it.id] == nil }
	if i := slices.IndexFunc(m.items, isNameless); i >= 0 {
		m.warnf(`the project of some saved %s, such as %s, cannot be told; add "projectId" to the top of their file`,
			inWords(m.items[i].list.what), m.items[i].name)
	}
	m.items = slices.DeleteFunc(m.items, func(it *item) bool { return lacksProject(it) || m.deletedProjects[it.project] })
}
