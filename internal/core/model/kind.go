package model

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/base/suggest"
	"permsync/internal/core/kinds"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
)

// Kind is a kind of object, such as git, with its permissions.
type Kind struct {
	Name        string
	Permissions []Permission
	Namespace   evaluator.Namespace
	interest    int
	roles       []kinds.Role
}

// Permission is one thing that can be allowed.
type Permission struct {
	Name, Display string
	Bit           evaluator.Permissions
	Traits        state.PermissionTraits
}

// Short gives the display name without its explanation in brackets.
func (p Permission) Short() string {
	short, _, _ := strings.Cut(p.Display, " (")
	return short
}

func (k *Kind) add(p Permission) {
	at, _ := slices.BinarySearchFunc(k.Permissions, p, func(a, b Permission) int { return cmp.Compare(a.Bit, b.Bit) })
	k.Permissions = slices.Insert(k.Permissions, at, p)
	k.Namespace = evaluator.Namespace{
		All:            k.Namespace.All | p.Bit,
		AdminExempt:    k.With(state.AdminExempt),
		NeedsBasic:     k.With(state.NeedsBasic),
		NeedsTestPlans: k.With(state.NeedsTestPlans),
	}
}

// With gives the permissions that have a trait.
func (k *Kind) With(trait state.PermissionTraits) (mask evaluator.Permissions) {
	for _, p := range k.Permissions {
		if p.Traits.Has(trait) {
			mask |= p.Bit
		}
	}
	return mask
}

// Sensitive gives the permissions of the kind that can do most harm.
func (k *Kind) Sensitive() evaluator.Permissions { return k.With(state.Sensitive) }

// First gives the first of some permissions, or the zero Permission if the kind has none of them.
func (k *Kind) First(mask evaluator.Permissions) Permission {
	for _, p := range k.Permissions {
		if mask&p.Bit != 0 {
			return p
		}
	}
	return Permission{}
}

// Role gives what the portal calls some permissions on a resource of pipelines, or "".
func (k *Kind) Role(allowed evaluator.Permissions) string {
	for _, role := range k.roles {
		p, found := k.Lookup(role.Permission)
		if !found {
			return "" // It is a policy's own kind, which only has the name.
		}
		if allowed&p.Bit != 0 {
			return role.Name
		}
	}
	return ""
}

// Lookup finds a permission by its action name or display name.
func (k *Kind) Lookup(name string) (Permission, bool) {
	name = strings.TrimSpace(name)
	actionName := func(p Permission) string { return p.Name }
	displayName := func(p Permission) string { return p.Display }
	for _, spelling := range []func(Permission) string{actionName, displayName, Permission.Short} {
		for _, p := range k.Permissions {
			if strings.EqualFold(spelling(p), name) {
				return p, true
			}
		}
	}
	return Permission{}, false
}

// Find is Lookup with an error that says what there is to choose from.
func (k *Kind) Find(name string) (Permission, error) {
	if p, found := k.Lookup(name); found {
		return p, nil
	}
	known := k.Names(k.Namespace.All)
	hint := cmp.Or(suggest.Hint(name, slices.Values(known)), "; it has "+strings.Join(known, ", "))
	return Permission{}, names.Bad(fmt.Sprintf("%s has no permission %q%s", k.Name, name, hint))
}

// Names gives the action names of some permissions.
func (k *Kind) Names(mask evaluator.Permissions) []string {
	var names []string
	for _, p := range k.Permissions {
		if mask&p.Bit != 0 {
			names = append(names, p.Name)
		}
	}
	return names
}
