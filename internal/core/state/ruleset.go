package state

import (
	"cmp"
	"math/bits"
	"strconv"
	"strings"

	"permsync/evaluator"
)

// Rules is the permission model as a set of facts. A policy and an import both
// become Rules, so that one diff, one guard and one journal serve both.
//
// The Put methods file each rule under a key of its own kind. The methods that
// find a rule give its zero value if there is none.
type Rules map[RuleKey]Rule

// RuleKind says which type of rule a key is for. The numbers are stored.
type RuleKind uint8

// The kinds, one for each type of rule.
const (
	KindScope      RuleKind = 1
	KindGroup      RuleKind = 2
	KindMember     RuleKind = 3
	KindObject     RuleKind = 4
	KindEntry      RuleKind = 5
	KindPermission RuleKind = 6
	KindBinding    RuleKind = 7
	KindExpect     RuleKind = 8
	KindManaged    RuleKind = 9
	KindSignIn     RuleKind = 10
	KindListing    RuleKind = 11
	KindProtection RuleKind = 12
	KindLicence    RuleKind = 13
	KindSavedFile  RuleKind = 14
	KindWaiver     RuleKind = 15
	KindControl    RuleKind = 16
	KindEligible   RuleKind = 17
	KindSurvey     RuleKind = 18
)

// RuleKey identifies a rule. Each type of rule says what Of and Who are for it.
type RuleKey struct {
	Kind RuleKind
	Of   string
	Who  Subject
}

// Compare orders keys.
func (k RuleKey) Compare(other RuleKey) int {
	if k.Kind != other.Kind {
		return cmp.Compare(k.Kind, other.Kind)
	}
	if k.Of != other.Of {
		return cmp.Compare(k.Of, other.Of)
	}
	return cmp.Compare(k.Who, other.Who)
}

// Keys of the server's scope and of the internal groups.
const (
	ServerScope      = "/"
	StakeholderGroup = "level:stakeholder"
	BasicGroup       = "level:basic"
	TestPlansGroup   = "level:test_plans"
	ServicesGroup    = "service_accounts"
)

// ScopeKey gives the key of the scope named "", "Main" or "Main/Web".
func ScopeKey(name string) string { return "/" + Fold(name) }

// CollectionKey gives the key of the collection that a scope is, or is in.
func CollectionKey(scope string) string {
	collection, _, _ := strings.Cut(strings.TrimPrefix(scope, "/"), "/")
	return "/" + collection
}

// MemberKey identifies one membership of a security group.
func MemberKey(group string, who Subject) RuleKey { return RuleKey{KindMember, group, who} }

// EntryKey identifies one subject's entry on an object.
func EntryKey(object string, who Subject) RuleKey { return RuleKey{KindEntry, object, who} }

func permissionKey(objectKind string, bit evaluator.Permissions) RuleKey {
	number := bits.TrailingZeros64(uint64(bit))
	return RuleKey{KindPermission, objectKind, Subject(strconv.Itoa(number))}
}

func find[R Rule](r Rules, key RuleKey) (R, bool) {
	rule, found := r[key].(R)
	return rule, found
}

// Scope finds the server, a collection or a project.
func (r Rules) Scope(key string) (ScopeRule, bool) {
	return find[ScopeRule](r, RuleKey{Kind: KindScope, Of: key})
}

// PutScope adds or replaces a scope.
func (r Rules) PutScope(key string, rule ScopeRule) { r[RuleKey{Kind: KindScope, Of: key}] = rule }

// Group finds a security group.
func (r Rules) Group(key string) (GroupRule, bool) {
	return find[GroupRule](r, RuleKey{Kind: KindGroup, Of: key})
}

// PutGroup adds or replaces a security group.
func (r Rules) PutGroup(key string, rule GroupRule) { r[RuleKey{Kind: KindGroup, Of: key}] = rule }

// Member finds a membership of a security group.
func (r Rules) Member(group string, who Subject) (MemberRule, bool) {
	return find[MemberRule](r, MemberKey(group, who))
}

// PutMember adds or replaces a membership.
func (r Rules) PutMember(group string, who Subject, rule MemberRule) { r[MemberKey(group, who)] = rule }

// Object finds an object.
func (r Rules) Object(key string) (ObjectRule, bool) {
	return find[ObjectRule](r, RuleKey{Kind: KindObject, Of: key})
}

// PutObject adds or replaces an object.
func (r Rules) PutObject(key string, rule ObjectRule) { r[RuleKey{Kind: KindObject, Of: key}] = rule }

// Entry finds a subject's entry on an object.
func (r Rules) Entry(object string, who Subject) (EntryRule, bool) {
	return find[EntryRule](r, EntryKey(object, who))
}

// PutEntry adds or replaces an entry.
func (r Rules) PutEntry(object string, who Subject, rule EntryRule) { r[EntryKey(object, who)] = rule }

// Permission finds the permission that one bit stands for in a kind of object.
func (r Rules) Permission(objectKind string, bit evaluator.Permissions) (PermissionRule, bool) {
	return find[PermissionRule](r, permissionKey(objectKind, bit))
}

// PutPermission adds or replaces a permission.
func (r Rules) PutPermission(objectKind string, rule PermissionRule) {
	r[permissionKey(objectKind, rule.Bit)] = rule
}

// Binding finds what a name is bound to.
func (r Rules) Binding(name Subject) (BindingRule, bool) {
	return find[BindingRule](r, RuleKey{Kind: KindBinding, Who: name})
}

// PutBinding binds a name.
func (r Rules) PutBinding(name Subject, rule BindingRule) {
	r[RuleKey{Kind: KindBinding, Who: name}] = rule
}

// PutExpectation adds an expectation. The key tells it from the subject's others.
func (r Rules) PutExpectation(key string, who Subject, rule ExpectRule) {
	r[RuleKey{KindExpect, key, who}] = rule
}

// Managed finds how the policy decides the members of an imported group.
func (r Rules) Managed(group string) (ManagedRule, bool) {
	return find[ManagedRule](r, RuleKey{Kind: KindManaged, Of: group})
}

// PutManaged lets the policy decide the members of an imported group.
func (r Rules) PutManaged(group string, rule ManagedRule) {
	r[RuleKey{Kind: KindManaged, Of: group}] = rule
}

// SignIn finds the setting sign_in.
func (r Rules) SignIn() (SignInRule, bool) { return find[SignInRule](r, RuleKey{Kind: KindSignIn}) }

// PutSignIn stores the setting sign_in.
func (r Rules) PutSignIn(rule SignInRule) { r[RuleKey{Kind: KindSignIn}] = rule }
