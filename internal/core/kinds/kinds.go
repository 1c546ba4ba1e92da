// Package kinds is the one table of the kinds of object that Azure DevOps has, and of what each of their permissions means.
// Other packages ask for a trait, and name no permission.
package kinds

import (
	"slices"
	"strings"

	"permsync/internal/core/state"
)

// Kind is a kind of object, such as git.
type Kind struct {
	Name string
	// All holds the traits that every permission of the kind has.
	All state.PermissionTraits
	// Interest is higher for the kinds that a report should name first.
	Interest    int
	Permissions []Permission
	// Roles are what the portal shows in place of the permissions of a resource, the strongest first.
	Roles []Role
	// DenyMayBindAdministrators says that Microsoft has documented the kind as having no exception for them.
	DenyMayBindAdministrators bool
}

// Permission is one thing that can be allowed.
type Permission struct {
	// Bit is the bit's number, as in Azure DevOps.
	Bit           int
	Name, Display string
	Traits        state.PermissionTraits
}

// Role is had by whoever is allowed its permission, and that of no stronger role.
type Role struct{ Permission, Name string }

// These traits are stored with the policy, which can change them.
const (
	sensitive = state.Sensitive
	basic     = state.NeedsBasic
	testPlans = state.NeedsTestPlans
	service   = state.ServiceOnly
	// exempt marks where the current profile keeps the administrators' exception.
	exempt = state.AdminExempt

	// Stored holds all of them.
	Stored = sensitive | basic | testPlans | service | exempt
)

// These traits say what a permission lets its holder do. They are never stored, so a release can add one without causing drift.
const (
	// ManagesEntries edits the entries of an object. A kind has one such permission at most.
	ManagesEntries state.PermissionTraits = 1 << (16 + iota)
	ManagesMembers
	EditsCollection
	EditsServer
	ReadsCode
	// WritesCode changes the code, or clears the way to that.
	WritesCode
	// Pushes is a write that a branch policy can stop.
	Pushes
	RewritesHistory
	// BypassesReview gets a change past a branch's policies. PushesPastPolicies does so without a pull request.
	BypassesReview
	PushesPastPolicies
	EditsPolicies
)

var all = slices.Concat(Builtin, Resources, []Kind{identities})

// Named gives a kind, or an empty one if the table does not have it.
func Named(name string) Kind {
	i := slices.IndexFunc(all, func(k Kind) bool { return k.Name == name })
	if i < 0 {
		return Kind{}
	}
	return all[i]
}

// TraitsOf gives the traits of one permission, by its action name.
func (k Kind) TraitsOf(permission string) state.PermissionTraits {
	i := slices.IndexFunc(k.Permissions, func(p Permission) bool { return strings.EqualFold(p.Name, permission) })
	if i < 0 {
		return 0
	}
	return k.All | k.Permissions[i].Traits
}

// HasAny reports whether some permission of the kind has one of the traits.
func (k Kind) HasAny(traits state.PermissionTraits) bool {
	return slices.ContainsFunc(k.Permissions, func(p Permission) bool { return (k.All | p.Traits).Has(traits) })
}

// IsResource tells the kinds of what pipelines use.
func (k Kind) IsResource() bool { return k.Roles != nil }
