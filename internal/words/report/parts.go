package report

import (
	"cmp"
	"fmt"
	"strings"

	"permsync/internal/base/phrase"
)

// Naming gives the words for a permission of an object. The commands use action names, and the console the portal's.
type Naming func(object, permission string) string

// ActionNames is the Naming that leaves each permission as it is.
func ActionNames(_, permission string) string { return permission }

// All names several permissions of one object.
func (name Naming) All(object string, permissions []string) (names []string) {
	for _, permission := range permissions {
		names = append(names, name(object, permission))
	}
	return names
}

// EntryEdit is what has changed in one entry. The lists hold action names.
type EntryEdit struct {
	Object       string   `json:"object"`
	Who          string   `json:"who"`
	DenySet      []string `json:"deny_set,omitempty"`
	AllowSet     []string `json:"allow_set,omitempty"`
	DenyCleared  []string `json:"deny_cleared,omitempty"`
	AllowCleared []string `json:"allow_cleared,omitempty"`
}

// Words is the summary of the edit's cause.
func (e *EntryEdit) Words(name Naming) string {
	var parts []string
	add := func(format string, permissions []string) {
		if len(permissions) > 0 {
			parts = append(parts, fmt.Sprintf(format, phrase.Few(name.All(e.Object, permissions), 3)))
		}
	}
	add("Deny %s was set", e.DenySet)
	add("Allow %s was set", e.AllowSet)
	add("Deny %s was cleared", e.DenyCleared)
	add("Allow %s was cleared", e.AllowCleared)
	return fmt.Sprintf("%s for %s on %s", cmp.Or(strings.Join(parts, " and "), "an entry was edited"), e.Who, e.Object)
}

// Stake is a sensitive permission that a group leads to.
type Stake struct {
	Object     string `json:"object"`
	Permission string `json:"permission"`
	// Administers says that the group leads to the administrators of the object's collection, or of the server.
	Administers bool `json:"administers,omitempty"`
	// IsDenied says that the group leads to a Deny of the permission.
	IsDenied bool `json:"denied,omitempty"`
}

// Words says what is at stake, and gives "" for nil.
func (s *Stake) Words(name Naming) string {
	switch {
	case s == nil:
		return ""
	case s.Administers:
		return "administering " + cmp.Or(ScopeOf(s.Object), "the server")
	case s.IsDenied:
		return "escaping a Deny of " + name(s.Object, s.Permission) + " on " + s.Object
	default:
		return name(s.Object, s.Permission) + " on " + s.Object
	}
}

// Reworded gives the cause with other names for the permissions in its sentences.
// One that an earlier release has stored has no parts to word anew.
func (c Cause) Reworded(name Naming) Cause {
	if c.Entry != nil {
		c.Summary = c.Entry.Words(name)
	}
	if c.Stake != nil {
		c.LeadsTo = c.Stake.Words(name)
	}
	return c
}
