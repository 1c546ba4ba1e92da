package state

import (
	"fmt"
	"strings"

	"permsync/evaluator"
)

// Rule is one fact of the permission model. Every type of rule is comparable.
//
//sumtype:decl
type Rule interface {
	// Source gives the import that the rule was read from, or "" if the policy made it.
	Source() string
	class() Class
}

// Origin says where a rule comes from.
type Origin struct {
	// Import is the name of the import's source, or "" for the policy.
	Import string
}

// Source gives the import, or "".
func (o Origin) Source() string { return o.Import }

// Imported reports whether the rule was read from Azure DevOps, and so is in force there.
func (o Origin) Imported() bool { return o.Import != "" }

// ScopeRule declares the server, a collection or a project. Of is its key.
type ScopeRule struct {
	Origin
	Name, Parent string
	// Whoever lacks the permission View on the object Gate has no access in the scope.
	Gate string
	View evaluator.Permissions
	// Mentioned says that the policy has a section for the server. No other scope sets it.
	Mentioned bool
	// UnreadKinds names an imported collection's kinds of object whose entries were not read.
	UnreadKinds List[string]
	// These are of an imported project.
	Visibility Openness
	// These say which of its lists have been read.
	PoliciesRead, RepositoriesRead, ResourcesRead bool
}

// GroupRule declares a security group. Of is its key.
type GroupRule struct {
	Origin
	Name, Scope string
	// ServerID is what Azure DevOps knows an imported group by.
	ServerID string
	Role     GroupRole
	// MembersUnknown marks an imported group whose memberships were not saved.
	MembersUnknown bool
}

// GroupRole is what sets a group apart from the ordinary ones.
type GroupRole uint8

// The roles.
const (
	Ordinary GroupRole = iota
	Administrators
	ValidUsers
	// Internal groups, such as those of access levels, are no security groups.
	Internal
)

// MemberRule puts the subject Who into the security group Of.
type MemberRule struct {
	Origin
	// ServerID is what Azure DevOps knows an imported member by.
	ServerID string
	// Managed marks a membership that the policy wants on a server, and an
	// imported one that is there for that reason.
	Managed bool
	// Expanded says that the member's people are put on the server one by one.
	Expanded bool
}

// ObjectRule declares something with an access control list. Of is its key.
type ObjectRule struct {
	Origin
	Name, Parent, Scope string
	NoInherit           bool
	// Unnamed marks an imported object that is known only by its token.
	Unnamed bool
}

// ObjectKind gives the kind in front of the name, such as git.
func (o ObjectRule) ObjectKind() string {
	kind, _, _ := strings.Cut(o.Name, ":")
	return kind
}

// EntryRule holds the settings of the subject Who on the object Of.
type EntryRule struct {
	Origin
	Allow, Deny evaluator.Permissions
	// Customised says that the policy departs from the defaults here.
	Customised bool
}

// PermissionRule names one bit of a kind of object. Of is the kind, and Who the bit's number.
type PermissionRule struct {
	Origin
	Name, Display string
	Bit           evaluator.Permissions
	Traits        PermissionTraits
}

// PermissionTraits are the yes-or-no properties of a permission. The numbers are stored.
type PermissionTraits uint32

// The traits that a policy can set. Package kinds has more, which are not stored.
const (
	// AdminExempt permissions are those whose Deny is skipped for administrators.
	AdminExempt    PermissionTraits = 1 << 6
	NeedsBasic     PermissionTraits = 1 << 7
	NeedsTestPlans PermissionTraits = 1 << 8
	Sensitive      PermissionTraits = 1 << 9
	ServiceOnly    PermissionTraits = 1 << 10
)

// Has reports whether any of the traits is set.
func (t PermissionTraits) Has(traits PermissionTraits) bool { return t&traits != 0 }

// BindingRule ties the name Who to the principal that it first resolved to.
type BindingRule struct {
	Origin
	// Name is spelt as the policy spells it.
	Name   string
	Target Ref
}

// ManagedRule lets the policy decide the members of the imported group Of.
type ManagedRule struct {
	Origin
	Management
}

// Management says how the policy's members are kept on a server.
type Management struct {
	// Expanded puts a directory group's people there one by one, in place of the group.
	Expanded bool
	// Exclusive takes out the members that the policy does not name.
	Exclusive bool
}

// SignInRule says through which directory people reach Azure DevOps. Without one, that follows from the imports.
type SignInRule struct {
	Origin
	Through SignIn
}

// SignIn is a value of the setting sign_in. It is stored.
type SignIn string

// The values.
const (
	ThroughAD    SignIn = "ad"
	ThroughEntra SignIn = "entra"
	ThroughAny   SignIn = "any"
)

// UnmarshalText reads the setting.
func (s *SignIn) UnmarshalText(value []byte) error {
	*s = SignIn(strings.ToLower(string(value)))
	if *s != ThroughAD && *s != ThroughEntra && *s != ThroughAny {
		return fmt.Errorf("must be ad, entra or any, not %q", value)
	}
	return nil
}
