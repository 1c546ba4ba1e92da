package model

import (
	"cmp"
	"strings"

	"permsync/internal/core/state"
)

// Protection is a policy of a branch or a repository.
type Protection struct {
	ID state.Subject
	state.ProtectionRule
}

// ProtectionsOf lists the policies that are enforced on a branch.
func (c *Catalog) ProtectionsOf(branch ObjectName) (enforced []Protection) {
	name, ref := branch.Ref()
	scope := c.Scopes[state.ScopeKey(branch.ScopeName())]
	if ref == "" || scope == nil || len(scope.Protections) == 0 {
		return nil
	}
	var key, defaultBranch string
	if object := c.objectsByName[name.Key()]; object != nil {
		key = object.Key
	}
	if listing := c.shelfOf(name).listed[name.Key()]; listing != nil {
		key, defaultBranch = listing.Key, listing.DefaultBranch
	}
	for _, p := range scope.Protections {
		if p.Enforced() && p.Covers(key, defaultBranch, ref) {
			enforced = append(enforced, p)
		}
	}
	return enforced
}

// NameOfKey gives the name of an imported object, whether or not it has rules, or "".
func (c *Catalog) NameOfKey(key string) string {
	if listing := c.Listings[key]; listing != nil {
		return listing.Name
	}
	if object := c.Objects[key]; object != nil {
		return object.Name
	}
	return ""
}

// Protected words what a policy of a project is for.
func (c *Catalog) Protected(scope *Scope, p state.ProtectionRule) string {
	repository := "every repository of " + scope.Name
	if p.Repository != "" {
		repository = cmp.Or(c.NameOfKey(p.Repository), "a repository of "+scope.Name)
	}
	switch p.Match {
	case state.ExactRef:
		return p.Ref + " in " + repository
	case state.RefFolder:
		return strings.TrimSuffix(p.Ref, "/") + "/* in " + repository
	case state.DefaultRef:
		return "the default branch of " + repository
	case state.WholeRepository:
	}
	return repository
}
