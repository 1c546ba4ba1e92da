package kinds_test

import (
	"slices"
	"strings"
	"testing"

	"permsync/internal/core/kinds"
	"permsync/internal/core/state"
	"permsync/testenv/expect"
)

func TestTheTableIsConsistent(t *testing.T) {
	for _, kind := range slices.Concat(kinds.Builtin, kinds.Resources) {
		bits, names, managing := map[int]bool{}, map[string]bool{}, 0
		for _, p := range kind.Permissions {
			if bits[p.Bit] || names[strings.ToLower(p.Name)] {
				t.Errorf("%s has the bit or the name of %s twice", kind.Name, p.Name)
			}
			bits[p.Bit], names[strings.ToLower(p.Name)] = true, true
			if p.Traits.Has(kinds.ManagesEntries) {
				managing++
			}
		}
		if managing > 1 {
			t.Errorf("%s has %d permissions that manage its entries", kind.Name, managing)
		}
		for _, role := range kind.Roles {
			expect.Equal(t, kind.Name+" has the permission of the role "+role.Name, names[strings.ToLower(role.Permission)], true)
		}
	}
}

func TestTraits(t *testing.T) {
	git := kinds.Named("git")
	expect.Equal(t, "ForcePush", git.TraitsOf("forcepush"),
		state.NeedsBasic|state.Sensitive|kinds.WritesCode|kinds.Pushes|kinds.RewritesHistory)
	expect.Equal(t, "an unknown permission", git.TraitsOf("Fly"), 0)
	expect.Equal(t, "an unknown kind", kinds.Named("ship").TraitsOf("Read"), 0)
	for _, name := range []string{"git", "tfvc", "build", "release", "query", "lab", "area", "iteration"} {
		expect.Equal(t, name+" has a permission that manages entries", kinds.Named(name).HasAny(kinds.ManagesEntries), true)
		expect.Equal(t, name+" is a resource", kinds.Named(name).IsResource(), false)
	}
}
