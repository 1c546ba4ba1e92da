package state

import (
	"math/bits"
	"strconv"
	"strings"

	"permsync/directory"
	"permsync/evaluator"
)

// Rules is the permission model as a flat set of facts. A policy and an import
// both become Rules, so that one diff, one guard and one journal serve both.
type Rules map[RuleKey]Rule

// RuleKind says what a rule is about. The numbers are stored.
type RuleKind uint8

// The kinds of rule, each with the meaning of its key and the fields it uses.
const (
	// ScopeRule: Of is a scope. Name, Parent; Target and Allow are its gate.
	ScopeRule RuleKind = 1
	// GroupRule: Of is a security group. Name, Scope, Flags; Target is its id on the server.
	GroupRule RuleKind = 2
	// MemberRule: Who is in the security group Of. Target is its id on the server.
	MemberRule RuleKind = 3
	// ObjectRule: Of is an object. Name, Parent, Scope, Flags.
	ObjectRule RuleKind = 4
	// EntryRule: Who has Allow and Deny on the object Of.
	EntryRule RuleKind = 5
	// PermissionRule: Of is a kind of object, and Who a bit's number. Name, Display, Allow, Flags.
	PermissionRule RuleKind = 6
	// BindingRule: the name Who, spelt Name, means the principal Target.
	BindingRule RuleKind = 7
	// ExpectRule: Who can, or by Flags cannot, do the permission Display on the object Name.
	ExpectRule RuleKind = 8
	// ManagedRule: the policy decides the members of the imported group Of. Flags.
	ManagedRule RuleKind = 9
)

// RuleKey identifies a rule.
type RuleKey struct {
	Kind RuleKind
	Of   string
	Who  Subject
}

// Rule is the value of a rule. Its kind says which fields count.
type Rule struct {
	Name, Display         string
	Parent, Scope, Target string
	Allow, Deny           evaluator.Permissions
	Flags                 Flags
	// Source is the import that an Imported rule was read from.
	Source string
}

// Flags are a rule's yes-or-no properties. The numbers are stored.
type Flags uint32

// The flags.
const (
	// Imported marks what was read from Azure DevOps, and is in force there.
	Imported Flags = 1 << iota
	// Customised marks an entry in which the policy departs from the defaults,
	// and a server scope that the policy mentions.
	Customised
	NoInherit

	// The roles of groups.
	Administrators
	ValidUsers
	// Internal groups, such as those of access levels, are no security groups.
	Internal

	// The properties of permissions.
	AdminExempt
	NeedsBasic
	NeedsTestPlans
	Sensitive
	ServiceOnly

	Cannot
	// Managed marks a membership that the policy wants on a server, and an
	// imported one that is there for that reason.
	Managed
	// Expanded means that a group's people are put on the server one by one.
	Expanded
	// Exclusive means that members whom the policy does not name are taken out.
	Exclusive
	// Unnamed marks an imported object that is known only by its token.
	Unnamed
)

// Has reports whether any of the flags is set.
func (f Flags) Has(flags Flags) bool { return f&flags != 0 }

// Keys of the server's scope and of the internal groups.
const (
	ServerScope      = "/"
	StakeholderGroup = "level:stakeholder"
	BasicGroup       = "level:basic"
	TestPlansGroup   = "level:test_plans"
	ServicesGroup    = "service_accounts"
)

// SelfGroup gives the key of the internal group that holds the identity as which an import signs in.
func SelfGroup(source string) string { return "self:" + source }

// ScopeKey gives the key of the scope named "", "Main" or "Main/Web".
func ScopeKey(name string) string { return "/" + Fold(name) }

// PermissionKey gives the key of a kind's permission.
func PermissionKey(kind string, bit evaluator.Permissions) RuleKey {
	return RuleKey{PermissionRule, kind, Subject(strconv.Itoa(bits.TrailingZeros64(uint64(bit))))}
}

// Subject is whom a rule is about: a security group, a name that a binding
// resolves, or a principal.
type Subject string

// GroupSubject refers to a security group by its key.
func GroupSubject(key string) Subject { return Subject("g:" + key) }

// ServerGroupSubject is GroupSubject in an import, which keeps what a server
// has apart from what the policy wants there.
func ServerGroupSubject(key string) Subject { return Subject("s:" + key) }

// NameSubject refers to whatever a name in the policy is bound to.
func NameSubject(name string) Subject { return Subject("n:" + Fold(name)) }

// ConsoleSubject refers to whatever a name among the console's readers or approvers is bound to.
func ConsoleSubject(name string) Subject { return Subject("c:" + Fold(name)) }

// IsOfTheConsole tells a ConsoleSubject.
func (s Subject) IsOfTheConsole() bool { return strings.HasPrefix(string(s), "c:") }

// PrincipalSubject refers to a principal.
func PrincipalSubject(ref Ref) Subject { return Subject("p:" + ref.String()) }

// Group gives the key of the security group, if the subject is one.
func (s Subject) Group() (string, bool) {
	if key, found := strings.CutPrefix(string(s), "s:"); found {
		return key, true
	}
	return strings.CutPrefix(string(s), "g:")
}

// Principal gives the principal that a subject means under the rules, if any.
func (r Rules) Principal(s Subject) (Ref, bool) {
	text, direct := strings.CutPrefix(string(s), "p:")
	if !direct {
		text = r[RuleKey{Kind: BindingRule, Who: s}].Target
	}
	source, id, found := strings.Cut(text, ":")
	return Ref{source, directory.ID(id)}, found
}

// Ref names a principal across sources.
type Ref struct {
	Source string
	ID     directory.ID
}

func (r Ref) String() string { return r.Source + ":" + string(r.ID) }

// Dormant reports whether an imported membership is left out of the model,
// because the policy's own members stand for it.
func (r Rules) Dormant(key RuleKey, rule Rule) bool {
	if key.Kind != MemberRule || !rule.Flags.Has(Imported) {
		return false
	}
	managed, found := r[RuleKey{Kind: ManagedRule, Of: key.Of}]
	return found && (managed.Flags.Has(Exclusive) || rule.Flags.Has(Managed))
}

// ImportPrefix starts the name of the source that holds an import's own accounts.
const ImportPrefix = "devops."

// ServerFollows reports whether Azure DevOps itself holds the subject of a
// membership or entry, and so follows the directory without permsync.
func ServerFollows(key RuleKey, rule Rule) bool {
	return rule.Flags.Has(Imported) || key.Kind == MemberRule && rule.Flags.Has(Managed) && !rule.Flags.Has(Expanded)
}
