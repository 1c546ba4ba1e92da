package mapping

import (
	"errors"
	"fmt"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

// ensureObject adds an object and its ancestors, and gives its key.
func (c *compiler) ensureObject(name model.ObjectName) string {
	key := name.Key()
	if _, exists := c.rules.Object(key); exists {
		return key
	}
	object := state.ObjectRule{Name: name.String(), Scope: state.ScopeKey(name.ScopeName())}
	if len(name.Path) > 1 {
		object.Parent = c.ensureObject(name.Parent())
	}
	if len(name.Path) > 2 {
		// The path keeps the spelling with which each part was first written.
		parent, _ := c.rules.Object(object.Parent)
		object.Name = parent.Name + "/" + name.Path[len(name.Path)-1]
	}
	c.rules.PutObject(key, object)
	return key
}

func (c *compiler) objectIn(s scope, relative string) (model.ObjectName, error) {
	name, err := model.ParseObjectName(relative)
	if err != nil {
		return name, err
	}
	root := s.root(name.Kind)
	whole := model.ObjectName{Kind: name.Kind, Path: slices.Concat(root.Path, name.Path)}
	if s.level == projectLevel && len(name.Path) >= 2 && state.ScopeKey(name.ScopeName()) == s.key {
		return name, fmt.Errorf("objects here are relative to %s; write %s", s.name, model.ObjectName{Kind: name.Kind, Path: name.Path[2:]})
	}
	if at := slices.Index(gateKinds[:], name.Kind); at >= 0 && level(at) < s.level {
		return name, fmt.Errorf("permissions on the %s belong in its own permissions list, further out", name.Kind)
	}
	return whole, c.catalog.CheckObjectName(whole)
}

func (c *compiler) addACL(s scope, list acl) {
	if list.Object.Value == "" {
		c.fail(int(list.Line), errors.New("object is missing; name one, such as git:site/refs/heads/main"))
		return
	}
	name, err := c.objectIn(s, list.Object.Value)
	if err != nil {
		c.fail(list.Object.Line, err)
		return
	}
	key := c.ensureObject(name)
	object, _ := c.rules.Object(key)
	if list.Inherit != nil && !*list.Inherit {
		object.NoInherit = true
		c.rules.PutObject(key, object)
	}
	edit := func(settings listsByName, change func(*state.EntryRule, evaluator.Permissions)) {
		for _, setting := range settings {
			mask := c.mask(c.kinds[name.Kind], setting.Value)
			subject, found := c.subject(object.Scope, setting.Key, nil)
			if !found {
				continue
			}
			was, _ := c.rules.Entry(key, subject)
			entry := was
			change(&entry, mask)
			if entry != was {
				entry.Customised = true
				c.rules.PutEntry(key, subject, entry)
			}
		}
	}
	edit(list.Unset, func(e *state.EntryRule, mask evaluator.Permissions) { e.Allow, e.Deny = e.Allow&^mask, e.Deny&^mask })
	edit(list.Allow, func(e *state.EntryRule, mask evaluator.Permissions) { e.Allow |= mask })
	edit(list.Deny, func(e *state.EntryRule, mask evaluator.Permissions) { e.Deny |= mask })
}
