package mapping

import (
	"slices"

	"permsync/internal/base/yamlfile"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

// resourceKinds are those of what pipelines use. They have no default grants. A policy
// gets them by naming one, so that any other policy has the rules that it had before.
var resourceKinds = []kind{
	{"serviceendpoints", 0, []permission{
		{0, "Use", "Use Service Connection", 0},
		{1, "Administer", "Administer Service Connection", 0},
		{2, "Create", "Create Service Connection", 0},
		{3, "ViewAuthorization", "View Authorization", 0},
		{4, "ViewEndpoint", "View Service Connection", 0},
	}},
	{"library", 0, []permission{
		{0, "View", "View library item", 0},
		{1, "Administer", "Administer library item", 0},
		{2, "Create", "Create library item", 0},
		{3, "ViewSecrets", "View library item secrets", 0},
		{4, "Use", "Use library item", 0},
		{5, "Owner", "Owner", 0},
	}},
	{"environment", 0, []permission{
		{0, "View", "View", 0},
		{1, "Manage", "Manage", 0},
		{2, "ManageHistory", "Manage history", 0},
		{3, "Administer", "Administer Permissions", 0},
		{4, "Use", "Use", 0},
		{5, "Create", "Create", 0},
	}},
	{"distributedtask", 0, []permission{
		{0, "View", "View", 0},
		{1, "Manage", "Manage", 0},
		{2, "Listen", "Listen", 0},
		{3, "AdministerPermissions", "Administer Permissions", 0},
		{4, "Use", "Use", 0},
		{5, "Create", "Create", 0},
	}},
}

func (c *compiler) defineResourceKinds() {
	isOwn := func(k kind) bool {
		return slices.ContainsFunc(c.doc.Namespaces, func(n yamlfile.Pair[namespace]) bool { return state.Fold(n.Key.Value) == k.name })
	}
	isImported := func(k kind) bool {
		_, found := c.Imported.Permission(k.name, view)
		return found
	}
	set, asked := c.kindsNamed()
	isWanted := slices.ContainsFunc(resourceKinds, func(k kind) bool {
		return !isOwn(k) && (set[k.name] || asked[k.name] && !isImported(k))
	})
	for _, k := range resourceKinds {
		if isWanted && !isOwn(k) {
			c.defineResourceKind(k)
		}
	}
}

func (c *compiler) defineResourceKind(k kind) {
	k.permissions = slices.Clone(k.permissions)
	for i, p := range k.permissions {
		k.permissions[i].traits = model.TraitsOfResource(k.name, p.name)
	}
	c.defineBuiltin(k)
}

// kindsNamed gives the kinds on which the policy sets entries, and those that it only asks about.
func (c *compiler) kindsNamed() (set, asked map[string]bool) {
	set, asked = map[string]bool{}, map[string]bool{}
	kindOf := func(object text) string {
		name, _ := model.ParseObjectName(object.Value) // a bad one is reported where it is used
		return name.Kind
	}
	for _, collection := range c.doc.Collections {
		lists := slices.Clone(collection.Value.Permissions)
		for _, project := range collection.Value.Projects {
			lists = append(lists, project.Value.Permissions...)
		}
		for _, list := range lists {
			set[kindOf(list.Object)] = true
		}
	}
	for _, defaults := range c.doc.Defaults {
		set[kindOf(defaults.Key)] = true
	}
	for _, exception := range c.doc.AdminException {
		asked[kindOf(exception.Key)] = true
	}
	for _, e := range c.doc.Expect {
		for _, a := range append(slices.Clone(e.Apart), e.ability) {
			asked[kindOf(a.Object)] = true
		}
	}
	return set, asked
}
