package model

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
)

// GroupIn gives the security group of that name in one scope, or nil.
func (c *Catalog) GroupIn(scope, name string) *Group {
	for _, group := range c.groupsByName[state.Fold(name)] {
		if group.Scope == scope {
			return group
		}
	}
	return nil
}

var (
	bracketsToPath = strings.NewReplacer("[", "", "]", "", `\`, "/")
	fullNameToPath = strings.NewReplacer("[", "", `]\`, "/")
)

// GroupsNamed finds the security groups that fit [Web]\Name, Web/Name, either
// with the collection in front, or a bare name.
func (c *Catalog) GroupsNamed(text string) []*Group {
	found := slices.Clone(c.groupsByName[state.Fold(text)])
	var exact []*Group
	for cut, char := range text {
		if char != '/' && char != '\\' {
			continue
		}
		written := state.Fold(bracketsToPath.Replace(text[:cut]))
		for _, group := range c.groupsByName[state.Fold(text[cut+1:])] {
			scope := c.Scopes[group.Scope]
			switch {
			case written == state.Fold(scope.Name):
				exact = append(exact, group)
			case written == state.Fold(scope.shortName()), written == "server" && scope.Name == "":
				found = append(found, group)
			}
		}
	}
	if exact != nil {
		return exact
	}
	return found
}

// FindSubject resolves the name of a principal or a security group. It gives one of the two.
func (c *Catalog) FindSubject(index *names.Index, text string) (state.Ref, *Group, error) {
	groups, principals := c.GroupsNamed(text), index.Matching(text)
	switch {
	case len(groups)+len(principals) > 1:
		var fullNames []string
		for _, group := range groups {
			fullNames = append(fullNames, group.FullName)
		}
		return state.Ref{}, nil, index.Ambiguous(text, principals, fullNames)
	case len(groups) == 1:
		return state.Ref{}, groups[0], nil
	case len(principals) == 1:
		return principals[0], nil, nil
	default:
		return state.Ref{}, nil, index.Unknown(text, c.spellingsOfGroups)
	}
}

func (c *Catalog) spellingsOfGroups(yield func(string) bool) {
	for _, group := range c.Groups {
		for _, spelling := range []string{group.FullName, group.Name, fullNameToPath.Replace(group.FullName)} {
			if !yield(spelling) {
				return
			}
		}
	}
}

// FindIdentity resolves any name of a person or a group.
func (w *World) FindIdentity(text string) (evaluator.Identity, error) {
	ref, group, err := w.FindSubject(w.Names, text)
	if err != nil {
		return 0, err
	}
	if group != nil {
		return w.groupIDs[group.Key], nil
	}
	id := w.Identity(ref)
	if id == 0 {
		return 0, names.Bad(fmt.Sprintf(`"%s" is listed as a member, but its own directory no longer has it`, text))
	}
	return id, nil
}

// FindGroup is FindIdentity for a name that must be a group's.
func (w *World) FindGroup(text string) (evaluator.Identity, error) {
	id, err := w.FindIdentity(text)
	if err == nil && !w.Node(id).Group {
		return 0, names.Bad(w.Name(id) + " is an account, not a group")
	}
	return id, err
}

// DisplayName gives what the portal calls a permission of an object, or else its action name.
func (c *Catalog) DisplayName(object, permission string) string {
	kind := c.Kinds[state.ObjectRule{Name: object}.ObjectKind()]
	if kind == nil {
		return permission
	}
	found, _ := kind.Lookup(permission)
	return cmp.Or(found.Short(), permission)
}
