package mapping

import (
	"slices"

	"permsync/internal/base/yamlfile"
	"permsync/internal/core/kinds"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

func (c *compiler) defineResourceKinds() {
	isOwn := func(k kinds.Kind) bool {
		return slices.ContainsFunc(c.doc.Namespaces, func(n yamlfile.Pair[namespace]) bool { return state.Fold(n.Key.Value) == k.Name })
	}
	isImported := func(k kinds.Kind) bool {
		_, found := c.Imported.Permission(k.Name, view)
		return found
	}
	set, asked := c.kindsNamed()
	isWanted := slices.ContainsFunc(kinds.Resources, func(k kinds.Kind) bool {
		return !isOwn(k) && (set[k.Name] || asked[k.Name] && !isImported(k))
	})
	for _, k := range kinds.Resources {
		if isWanted && !isOwn(k) {
			c.defineBuiltin(k)
		}
	}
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
