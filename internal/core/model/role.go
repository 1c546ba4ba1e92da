package model

import (
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/state"
)

// The portal shows the resources of pipelines with roles. Beneath, a role is some permissions that are allowed.

// roles has, for each such kind, its roles by the permission that tells them, the strongest first.
var roles = map[string][]struct{ permission, role string }{
	"serviceendpoints": {{"Administer", "Administrator"}, {"Use", "User"}, {"Create", "Creator"}, {"ViewEndpoint", "Reader"}},
	"library":          {{"Administer", "Administrator"}, {"Use", "User"}, {"Create", "Creator"}, {"View", "Reader"}},
	"environment":      {{"Administer", "Administrator"}, {"Use", "User"}, {"Create", "Creator"}, {"View", "Reader"}},
	"distributedtask": {
		{"AdministerPermissions", "Administrator"}, {"Use", "User"}, {"Listen", "Service Account"}, {"Create", "Creator"}, {"View", "Reader"},
	},
}

// Role gives the role that some permissions amount to, or "".
func (k *Kind) Role(allowed evaluator.Permissions) string {
	for _, r := range roles[k.Name] {
		p, found := k.Lookup(r.permission)
		if !found {
			return "" // a policy's own kind of that name
		}
		if allowed&p.Bit != 0 {
			return r.role
		}
	}
	return ""
}

// sensitiveOnResources are the permissions that reach secrets, production or the machines that build.
var sensitiveOnResources = map[string][]string{
	"serviceendpoints": {"Use", "Administer", "ViewAuthorization"},
	"library":          {"Use", "Administer", "ViewSecrets", "Owner"},
	"environment":      {"Use", "Administer", "Manage"},
	"distributedtask":  {"Manage", "Listen", "AdministerPermissions"},
}

// TraitsOfResource gives those of a permission on a resource of pipelines. For an
// import they are not stored, since stored traits are part of the policy's version.
func TraitsOfResource(kind, permission string) state.PermissionTraits {
	if slices.Contains(sensitiveOnResources[kind], permission) {
		return state.Sensitive
	}
	return 0
}
