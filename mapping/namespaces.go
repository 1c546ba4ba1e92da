package mapping

import (
	"errors"
	"fmt"
	"maps"
	"math/bits"
	"regexp"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/base/suggest"
	"permsync/internal/core/kinds"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

var kindName = regexp.MustCompile(`^[a-z][a-z0-9_-]*$`)

// importedKindTraits cover the permissions that only a server knows of.
var importedKindTraits = map[string]state.PermissionTraits{
	"identity": state.AdminExempt, "collection": state.AdminExempt, "server": state.AdminExempt,
	"git": state.NeedsBasic, "tfvc": state.NeedsBasic,
}

func (c *compiler) profile() profile {
	if c.doc.Profile != "" {
		return c.doc.Profile
	}
	if len(c.Imported) > 0 {
		return current
	}
	return classic
}

func (c *compiler) defineKinds() {
	for key, rule := range c.Imported {
		if permission, isPermission := rule.(state.PermissionRule); isPermission {
			permission.Traits = importedKindTraits[key.Of]
			c.rules.PutPermission(key.Of, permission)
		}
	}
	for _, k := range kinds.Builtin {
		c.defineBuiltin(k)
	}
	c.defineResourceKinds()
	for _, custom := range c.doc.Namespaces {
		c.defineNamespace(custom.Key, custom.Value)
	}
	c.kinds = model.NewCatalog(c.rules).Kinds
	if c.profile() == classic {
		for _, k := range c.kinds {
			c.setTrait(k, state.AdminExempt, k.Namespace.All)
		}
	}
	for _, exception := range c.doc.AdminException {
		k := c.kind(exception.Key)
		if k != nil {
			c.setTrait(k, state.AdminExempt, c.mask(k, exception.Value))
		}
	}
	for _, custom := range c.doc.Namespaces {
		if k := c.kinds[state.Fold(custom.Key.Value)]; k != nil {
			c.setTrait(k, state.Sensitive, c.mask(k, custom.Value.Sensitive))
		}
	}
}

// defineBuiltin keeps the names that an import has brought, and adds our traits to them.
func (c *compiler) defineBuiltin(k kinds.Kind) {
	c.ownKinds = append(c.ownKinds, k.Name)
	for _, p := range k.Permissions {
		rule, imported := c.rules.Permission(k.Name, 1<<p.Bit)
		if !imported {
			rule = state.PermissionRule{Name: p.Name, Display: p.Display, Bit: 1 << p.Bit}
		}
		rule.Traits |= (p.Traits | k.All) & kinds.Stored
		c.rules.PutPermission(k.Name, rule)
	}
}

// setTrait gives a trait to exactly these permissions of a kind.
func (c *compiler) setTrait(k *model.Kind, trait state.PermissionTraits, mask evaluator.Permissions) {
	for _, p := range k.Permissions {
		rule, _ := c.rules.Permission(k.Name, p.Bit)
		rule.Traits &^= trait
		if mask&p.Bit != 0 {
			rule.Traits |= trait
		}
		c.rules.PutPermission(k.Name, rule)
	}
}

// defineNamespace keeps each permission on the bit that it had, so that
// reordering the list changes nobody's access.
func (c *compiler) defineNamespace(name text, n namespace) {
	kind := state.Fold(name.Value)
	builtin := slices.Contains(c.ownKinds, kind)
	c.ownKinds = append(c.ownKinds, kind)
	switch {
	case !builtin && model.NewCatalog(c.Imported).Kinds[kind] != nil:
		return // the server's own definition holds
	case !kindName.MatchString(kind):
		c.fail(name.Line, fmt.Errorf("%q cannot name a kind of object; use letters, digits, - and _", name.Value))
		return
	case builtin:
		c.fail(name.Line, fmt.Errorf("%s exists already; change its grants under defaults", kind))
		return
	case len(n.Permissions) == 0:
		c.fail(name.Line, fmt.Errorf("%s needs a list of permissions", kind))
		return
	}
	var used evaluator.Permissions
	earlier := map[string]evaluator.Permissions{}
	for bit := evaluator.Permissions(1); bit != 0; bit <<= 1 {
		for _, rules := range []state.Rules{c.Accepted, c.Observed} {
			if rule, found := rules.Permission(kind, bit); found {
				earlier[state.Fold(rule.Name)] = bit
				used |= bit
			}
		}
	}
	for _, p := range n.Permissions {
		bit, known := earlier[state.Fold(p.Value)]
		if !known && ^used == 0 {
			c.fail(p.Line, errors.New("a namespace can have at most 64 permissions; split it"))
			return
		}
		if !known {
			bit = 1 << bits.TrailingZeros64(uint64(^used))
			earlier[state.Fold(p.Value)] = bit
			used |= bit
		}
		c.rules.PutPermission(kind, state.PermissionRule{Name: p.Value, Bit: bit})
	}
}

func (c *compiler) kind(name text) *model.Kind {
	k := c.kinds[state.Fold(name.Value)]
	if k == nil {
		c.fail(name.Line, fmt.Errorf("%q is not a kind of object%s", name.Value, suggest.Hint(name.Value, maps.Keys(c.kinds))))
	}
	return k
}

func (c *compiler) mask(k *model.Kind, permissions []text) (mask evaluator.Permissions) {
	for _, name := range permissions {
		p, err := k.Find(name.Value)
		mask |= p.Bit
		if err != nil && strings.EqualFold(name.Value, "all") {
			mask |= k.Namespace.All
		} else if err != nil {
			c.fail(name.Line, err)
		}
	}
	return mask
}

func (c *compiler) standardGrants(group builtinGroup) grants {
	standard := grants{}
	if c.doc.DefaultGrants != nil && !*c.doc.DefaultGrants && group.level != serverLevel {
		return standard
	}
	for kind, mask := range group.grants {
		standard[kind] = mask
		if mask == everything {
			standard[kind] = c.kinds[kind].Namespace.All &^ c.kinds[kind].With(state.ServiceOnly)
		}
	}
	if group.name == collectionValidUsers && c.profile() == classic {
		maps.Copy(standard, classicViewing)
	}
	return standard
}

func (c *compiler) readDefaults() {
	c.defaults = map[string]grants{}
	for _, group := range builtinGroups {
		c.defaults[state.Fold(group.name)] = c.standardGrants(group)
	}
	for _, byKind := range c.doc.Defaults {
		k := c.kind(byKind.Key)
		if k == nil {
			continue
		}
		for _, grant := range byKind.Value {
			c.setDefault(k, grant.Key, grant.Value)
		}
	}
}

func (c *compiler) setDefault(k *model.Kind, name text, permissions []text) {
	var known []string
	for _, group := range builtinGroups {
		known = append(known, group.name)
		if !strings.EqualFold(group.name, name.Value) {
			continue
		}
		if !group.canHaveDefaultsOn(k.Name) {
			c.fail(name.Line, fmt.Errorf("%s has no defaults on %s; give it an entry under permissions", group.name, k.Name))
			return
		}
		c.defaults[state.Fold(group.name)][k.Name] = c.mask(k, permissions)
		return
	}
	hint := suggest.Hint(name.Value, slices.Values(known))
	c.fail(name.Line, fmt.Errorf("defaults are for built-in groups, and %q is none%s", name.Value, hint))
}

func (g builtinGroup) canHaveDefaultsOn(kind string) bool {
	switch kind {
	case "server":
		return g.level == serverLevel
	case "collection":
		return g.level == collectionLevel
	default:
		return g.level != serverLevel
	}
}
