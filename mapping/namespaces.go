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
	"permsync/internal/model"
	"permsync/internal/state"
)

var kindName = regexp.MustCompile(`^[a-z][a-z0-9_-]*$`)

// importedKindFlags cover the permissions that only a server knows of.
var importedKindFlags = map[string]state.Flags{"identity": exempt, "collection": exempt, "server": exempt, "git": basic, "tfvc": basic}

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
		if key.Kind == state.PermissionRule {
			rule.Flags = state.Imported | importedKindFlags[key.Of]
			c.rules[key] = rule
		}
	}
	for _, k := range builtinKinds {
		c.ownKinds = append(c.ownKinds, k.name)
		for _, p := range k.permissions {
			key := state.PermissionKey(k.name, 1<<p.bit)
			rule, imported := c.rules[key]
			if !imported {
				rule = state.Rule{Name: p.name, Display: p.display, Allow: 1 << p.bit}
			}
			rule.Flags |= p.flags | k.all
			c.rules[key] = rule
		}
	}
	for _, custom := range c.doc.Namespaces {
		c.defineNamespace(custom.Key, custom.Value)
	}
	c.kinds = model.NewCatalog(c.rules).Kinds
	if c.profile() == classic {
		for _, k := range c.kinds {
			c.flag(k, state.AdminExempt, k.Namespace.All)
		}
	}
	for _, exception := range c.doc.AdminException {
		if k := c.kind(exception.Key); k != nil {
			c.flag(k, state.AdminExempt, c.mask(k, exception.Value))
		}
	}
	for _, custom := range c.doc.Namespaces {
		if k := c.kinds[state.Fold(custom.Key.Value)]; k != nil {
			c.flag(k, state.Sensitive, c.mask(k, custom.Value.Sensitive))
		}
	}
}

// flag gives a flag to exactly these permissions of a kind.
func (c *compiler) flag(k *model.Kind, flag state.Flags, mask evaluator.Permissions) {
	for _, p := range k.Permissions {
		key := state.PermissionKey(k.Name, p.Bit)
		rule := c.rules[key]
		rule.Flags &^= flag
		if mask&p.Bit != 0 {
			rule.Flags |= flag
		}
		c.rules[key] = rule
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
			if rule, found := rules[state.PermissionKey(kind, bit)]; found {
				earlier[state.Fold(rule.Name)], used = bit, used|bit
			}
		}
	}
	for _, p := range n.Permissions {
		bit, known := earlier[state.Fold(p.Value)]
		if !known && ^used == 0 {
			c.fail(p.Line, errors.New("a namespace can have at most 64 permissions; split it"))
			return
		} else if !known {
			bit = 1 << bits.TrailingZeros64(uint64(^used))
			earlier[state.Fold(p.Value)], used = bit, used|bit
		}
		c.rules[state.PermissionKey(kind, bit)] = state.Rule{Name: p.Value, Allow: bit}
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
	var known []string
	for _, group := range builtinGroups {
		c.defaults[state.Fold(group.name)], known = c.standardGrants(group), append(known, group.name)
	}
	for _, byKind := range c.doc.Defaults {
		k := c.kind(byKind.Key)
		for _, grant := range byKind.Value {
			i := slices.IndexFunc(known, func(name string) bool { return strings.EqualFold(name, grant.Key.Value) })
			switch {
			case k == nil:
			case i < 0:
				c.fail(grant.Key.Line, fmt.Errorf("defaults are for built-in groups, and %q is none%s", grant.Key.Value, suggest.Hint(grant.Key.Value, slices.Values(known))))
			case (k.Name == "server") != (builtinGroups[i].level == serverLevel), k.Name == "collection" && builtinGroups[i].level != collectionLevel:
				c.fail(grant.Key.Line, fmt.Errorf("%s has no defaults on %s; give it an entry under permissions", known[i], k.Name))
			default:
				c.defaults[state.Fold(known[i])][k.Name] = c.mask(k, grant.Value)
			}
		}
	}
}
