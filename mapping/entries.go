package mapping

import (
	"errors"
	"fmt"
	"slices"

	"permsync/evaluator"
	"permsync/internal/model"
	"permsync/internal/state"
)

// ensureObject adds an object and its ancestors, and gives its key.
func (c *compiler) ensureObject(name model.ObjectName) state.RuleKey {
	key := state.RuleKey{Kind: state.ObjectRule, Of: name.Key()}
	if _, exists := c.rules[key]; exists {
		return key
	}
	rule := state.Rule{Name: name.String(), Scope: state.ScopeKey(name.ScopeName())}
	if len(name.Path) > 1 {
		parent := c.ensureObject(name.Parent())
		rule.Parent = parent.Of
		if len(name.Path) > 2 {
			rule.Name = c.rules[parent].Name + "/" + name.Path[len(name.Path)-1]
		}
	}
	c.rules[key] = rule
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
	object := c.ensureObject(name)
	if rule := c.rules[object]; list.Inherit != nil && !*list.Inherit {
		rule.Flags |= state.NoInherit
		c.rules[object] = rule
	}
	edit := func(settings names, change func(*state.Rule, evaluator.Permissions)) {
		for _, setting := range settings {
			mask := c.mask(c.kinds[name.Kind], setting.Value)
			subject, found := c.subject(c.rules[object].Scope, setting.Key, nil)
			if !found {
				continue
			}
			key := state.RuleKey{Kind: state.EntryRule, Of: object.Of, Who: subject}
			entry := c.rules[key]
			change(&entry, mask)
			if entry != c.rules[key] {
				entry.Flags |= state.Customised
				c.rules[key] = entry
			}
		}
	}
	edit(list.Unset, func(e *state.Rule, mask evaluator.Permissions) { e.Allow, e.Deny = e.Allow&^mask, e.Deny&^mask })
	edit(list.Allow, func(e *state.Rule, mask evaluator.Permissions) { e.Allow |= mask })
	edit(list.Deny, func(e *state.Rule, mask evaluator.Permissions) { e.Deny |= mask })
}

func (c *compiler) addExpectations() {
	if len(c.doc.Expect) == 0 {
		return
	}
	catalog := model.NewCatalog(c.rules)
	for _, e := range c.doc.Expect {
		if e.Who.Value == "" || e.Object.Value == "" || len(e.Can)+len(e.Cannot) == 0 {
			c.fail(int(e.Line), errors.New("an expectation needs who, object, and can or cannot"))
			continue
		}
		target, err := catalog.FindObject(e.Object.Value)
		if err == nil && target.Caveat() != "" {
			c.warn(e.Object.Line, target.Caveat())
		}
		if err != nil {
			c.fail(e.Object.Line, err)
			continue
		}
		subject, found := c.subject(target.Scope, e.Who, nil)
		can, cannot := c.mask(target.Kind, e.Can), c.mask(target.Kind, e.Cannot)
		for flags, mask := range map[state.Flags]evaluator.Permissions{0: can, state.Cannot: cannot} {
			for _, permission := range target.Kind.Names(mask) {
				if key := fmt.Sprint(target.Asked.Key(), " ", permission, " ", flags); found {
					c.rules[state.RuleKey{Kind: state.ExpectRule, Of: key, Who: subject}] = state.Rule{Name: target.Asked.String(), Display: permission, Flags: flags}
				}
			}
		}
	}
}
