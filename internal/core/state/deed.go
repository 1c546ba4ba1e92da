package state

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"strings"

	"permsync/directory"
	"permsync/internal/library/trail"
)

// Deed is a change as a log could tell of it. It is stored.
type Deed struct {
	// Fact is a digest of what was changed, and is the same whichever way it went.
	Fact   string       `json:"fact"`
	Action trail.Action `json:"action"`
}

// Deed is zero for a change that no log tells of, such as one of the policy.
func (c *Change) Deed() Deed {
	action := c.action()
	if action == "" {
		return Deed{}
	}
	// Only an action and its opposite share a fact.
	family := max(action, action.Opposite())
	parts := []string{string(family), c.Source, string(c.ID), string(c.Member), c.Rule.Of, string(c.Rule.Who)}
	digest := sha256.Sum256([]byte(strings.Join(parts, "\n")))
	return Deed{hex.EncodeToString(digest[:12]), action}
}

// ReadFrom gives the source that has shown the change, or "" for the policy.
func (c *Change) ReadFrom() string {
	if c.Facet == RuleFacet {
		return cmp.Or(c.IsRule, c.WasRule).Source()
	}
	return c.Source
}

func (c *Change) action() trail.Action {
	switch {
	case c.ReadFrom() == "" || IsImport(c.Source):
		return ""
	case c.Rule.Kind == KindEntry:
		return trail.Edited
	case c.Facet == MemberFacet && c.Added, c.Rule.Kind == KindMember && c.WasRule == nil:
		return trail.Joined
	case c.Facet == MemberFacet, c.Rule.Kind == KindMember && c.IsRule == nil:
		return trail.Left
	case c.Creates():
		return trail.Created
	case c.Deletes():
		return trail.Deleted
	case c.Facet != StatusFacet:
		return ""
	case c.Is.Status&^c.Was.Status&directory.Disabled != 0:
		return trail.Disabled
	case c.Was.Status&^c.Is.Status&directory.Disabled != 0:
		return trail.Enabled
	case (c.Was.Status^c.Is.Status)&directory.Distribution != 0:
		return trail.Retyped
	default:
		return ""
	}
}
