package mapping

import (
	"fmt"
	"slices"

	"permsync/internal/base/suggest"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

// manage reads the policy's part for a collection or project that is imported.
func (c *compiler) manage(s scope) {
	listed := slices.Concat(s.Groups, s.teams)
	if len(s.Permissions) > 0 {
		c.warn(int(s.Permissions[0].Line), s.name+" is imported, so its permissions are the server's, and those here are not used")
	}
	how, applied := c.Managed[s.collectionKey()]
	if !applied {
		if len(listed) > 0 {
			c.warn(listed[0].Key.Line, s.name+" is imported, so its members are the server's; those here count only with apply: true")
		}
		return
	}
	for _, item := range listed {
		group := c.importedGroup(s, item.Key)
		if group == nil {
			continue
		}
		c.rules.PutManaged(group.Key, state.ManagedRule{Management: how})
		for _, member := range item.Value {
			subject, found := c.subject(s.key, member, group)
			if found {
				c.rules.PutMember(group.Key, subject, state.MemberRule{Managed: true, Expanded: how.Expanded})
			}
		}
	}
}

func (c *compiler) importedGroup(s scope, name text) *model.Group {
	group := c.catalog.GroupIn(s.key, name.Value)
	switch {
	case c.catalog.Scopes[s.key] == nil:
		c.fail(name.Line, fmt.Errorf("the server has no project %s", s.name))
	case group == nil:
		var known []string
		for _, other := range c.catalog.AllGroups() {
			if other.Scope == s.key {
				known = append(known, other.Name)
			}
		}
		hint := suggest.Hint(name.Value, slices.Values(known))
		c.fail(name.Line, fmt.Errorf("the server has no group %q in %s, and permsync creates none%s", name.Value, s.name, hint))
	case group.Role == state.ValidUsers:
		c.fail(name.Line, fmt.Errorf("%s is computed and cannot be edited", group.Name))
	default:
		return group
	}
	return nil
}
