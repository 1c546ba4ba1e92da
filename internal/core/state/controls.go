package state

import (
	"strings"

	"permsync/directory"
	"permsync/internal/library/control"
)

// These rules say who can change a directory's groups. They are no part of the policy, and
// give nobody anything by themselves. In each, Who is the group or, with no id, the source.

// ControlRule lists who may change the members of a group.
type ControlRule struct {
	Origin
	List control.Stored
	// Unread says that the last read did not give the list, so it is an older one, or empty.
	Unread bool
}

// EligibleRule lets the account or group with the id Of join a group through PIM.
type EligibleRule struct{ Origin }

// SurveyRule says that a source has controls turned on.
type SurveyRule struct {
	Origin
	// These say what has ever been read. The first read of each is its baseline.
	ListsRead, EligibilitiesRead bool
	// Gap says what the last read could not tell.
	Gap string
}

// ControlKey identifies a ControlRule.
func ControlKey(group Ref) RuleKey { return RuleKey{Kind: KindControl, Who: PrincipalSubject(group)} }

// EligibleKey identifies an EligibleRule.
func EligibleKey(group Ref, member directory.ID) RuleKey {
	return RuleKey{KindEligible, string(member), PrincipalSubject(group)}
}

// SurveyKey identifies a SurveyRule.
func SurveyKey(source string) RuleKey {
	return RuleKey{Kind: KindSurvey, Who: PrincipalSubject(Ref{Source: source})}
}

// Controlled gives the group, or the source, in the key of one of these rules.
func (k RuleKey) Controlled() Ref {
	ref, _ := ParseRef(strings.TrimPrefix(string(k.Who), principalPrefix))
	return ref
}

// AddsEligibility tells the one change of controls that the guard judges.
func (c Change) AddsEligibility() bool { return c.Rule.Kind == KindEligible && c.IsRule != nil }
