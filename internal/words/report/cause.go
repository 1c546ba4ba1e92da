package report

import (
	"cmp"
	"slices"
	"time"

	"permsync/internal/core/state"
)

// CauseKind says what sort of change a cause is.
type CauseKind string

// The kinds of cause.
const (
	MemberAdded        CauseKind = "member_added"
	MemberRemoved      CauseKind = "member_removed"
	GroupNested        CauseKind = "group_nested"
	GroupUnnested      CauseKind = "group_unnested"
	AccountCreated     CauseKind = "account_created"
	AccountDeleted     CauseKind = "account_deleted"
	AccountDisabled    CauseKind = "account_disabled"
	AccountEnabled     CauseKind = "account_enabled"
	AccountExpired     CauseKind = "account_expired"
	GroupCreated       CauseKind = "group_created"
	GroupDeleted       CauseKind = "group_deleted"
	GroupRecreated     CauseKind = "group_recreated"
	GroupDisabled      CauseKind = "group_disabled"
	GroupEnabled       CauseKind = "group_enabled"
	IdentityLinked     CauseKind = "identity_linked"
	EntryChanged       CauseKind = "entry_changed"
	InheritanceChanged CauseKind = "inheritance_changed"
	ObjectMoved        CauseKind = "object_moved"
	NameRebound        CauseKind = "name_rebound"
	ScopeAdded         CauseKind = "scope_added"
	ScopeRemoved       CauseKind = "scope_removed"
	SourceRemoved      CauseKind = "source_removed"
	ManagementChanged  CauseKind = "management_changed"
	VisibilityChanged  CauseKind = "visibility_changed"
	PolicyWeakened     CauseKind = "branch_policy_weakened"
	OpenedToPipelines  CauseKind = "opened_to_all_pipelines"
	ControlGained      CauseKind = "control_gained"
	EligibilityAdded   CauseKind = "eligibility_added"
	CameAndWent        CauseKind = "came_and_went"
	Correction         CauseKind = "correction"
	OtherChange        CauseKind = "other"
)

// CauseState says whether a cause has taken effect.
type CauseState string

// The states of a cause. InForce is applied, and could not have been held. Over was undone before a read saw it.
// AwaitsWrite is accepted, and takes effect only once permsync has written it to a server.
const (
	CauseApplied CauseState = "applied"
	CauseInForce CauseState = "in_force"
	CauseHeld    CauseState = "held"
	CausePlanned CauseState = "planned"
	CauseOver    CauseState = "over"

	CauseAwaitsWrite CauseState = "awaits_write"
)

// Cause is a change, with the people and permissions that it changed.
type Cause struct {
	Kind         CauseKind  `json:"kind"`
	Summary      string     `json:"summary"`
	State        CauseState `json:"state"`
	Hold         HoldID     `json:"hold,omitempty"`
	Source       string     `json:"source,omitempty"`
	PeopleGained int        `json:"people_gained"`
	PeopleLost   int        `json:"people_lost"`
	Gain         *Highlight `json:"main_gain,omitempty"`
	Loss         *Highlight `json:"main_loss,omitempty"`
	// Credit is set where it holds for all of the cause's changes.
	Credit
	// Edits are those of its Changes that a log tells of. Both are set only where there are several.
	Edits   []Edit `json:"edits,omitempty"`
	Changes int    `json:"changes,omitempty"`
	// Deeds find the Edits, also those that a log tells of later.
	Deeds []state.Deed `json:"-"`
	// ByClock marks expiry dates that have come, which no decision brings about.
	ByClock bool `json:"by_clock,omitempty"`
	// Written marks a cause that takes effect through permsync's own writes. Approval is the decision that let those pass, if any did.
	Written  bool      `json:"written,omitempty"`
	Approval *Decision `json:"approval,omitempty"`
	// Until is when a cause that is over ended.
	Until time.Time `json:"until,omitzero"`
	// LeadsTo is a sensitive permission that its people can now give themselves.
	LeadsTo string `json:"leads_to,omitempty"`
	// Stake is what LeadsTo words, and Entry what the Summary of an edited entry does.
	Stake *Stake     `json:"stake,omitempty"`
	Entry *EntryEdit `json:"entry,omitempty"`
	// Summarised means that the people changed in too many ways to list. A row
	// then holds all that any of its people gained, or lost.
	Summarised bool `json:"summarised,omitempty"`
	// Merged counts the causes that this one stands for, where there were too many to tell apart.
	Merged int   `json:"merged,omitempty"`
	Rows   []Row `json:"rows"`
}

// Motive is the cause for which permsync makes a write, and under which its effect is told. It is stored.
type Motive struct {
	Kind    CauseKind `json:"kind"`
	Source  string    `json:"source,omitempty"`
	Summary string    `json:"summary"`
	// Deed finds its author.
	Deed state.Deed `json:"deed,omitzero"`
	// Approved is the hold whose approval let the write pass.
	Approved HoldID `json:"approved,omitempty"`
}

// Highlight is the permission that best tells what a cause did.
type Highlight struct {
	Permission string `json:"permission"`
	Object     string `json:"object"`
	Scope      string `json:"scope"`
	People     int    `json:"people"`
	Sensitive  bool   `json:"sensitive,omitempty"`
}

// Row is people whose permissions changed in the same way.
type Row struct {
	People []Person `json:"people"`
	// MorePeople counts the people left out of a truncated report.
	MorePeople int     `json:"more_people,omitempty"`
	Gained     []Grant `json:"gained"`
	Lost       []Grant `json:"lost"`
}

// Grant is some permissions on an object.
type Grant struct {
	Object      string   `json:"object"`
	Permissions []string `json:"permissions"`
	Sensitive   bool     `json:"sensitive,omitempty"`
}

// SecurityGroup is the Kind of a Person that describes one.
const SecurityGroup = "security_group"

// Person describes an account or, in some answers, a group.
type Person struct {
	ID          string `json:"id"`
	Name        string `json:"name"`
	DisplayName string `json:"display_name,omitempty"`
	Kind        string `json:"kind"`
	// Status is empty for an active account.
	Status string `json:"status,omitempty"`
	Guest  bool   `json:"guest,omitempty"`
}

// Size is how many people a cause touched, counting a gain and a loss apart.
func (c Cause) Size() int { return c.PeopleGained + c.PeopleLost }

// IsOfASetting tells a cause that is drift even if it moves nobody's permissions.
func (c Cause) IsOfASetting() bool {
	return slices.Contains([]CauseKind{VisibilityChanged, PolicyWeakened, OpenedToPipelines, ControlGained, EligibilityAdded}, c.Kind)
}

// SortCauses puts the largest first.
func SortCauses(causes []Cause) {
	slices.SortStableFunc(causes, func(a, b Cause) int { return cmp.Or(b.Size()-a.Size(), cmp.Compare(a.Summary, b.Summary)) })
}

// InTurn gives the causes that have taken effect, in the order in which they did so within their run.
func InTurn(causes []Cause) []Cause {
	turn := func(c Cause) int {
		switch {
		case c.Kind == Correction:
			return 0
		case c.ByClock:
			return 1
		case !c.Written:
			return 2
		default:
			return 3
		}
	}
	happened := slices.DeleteFunc(slices.Clone(causes), func(c Cause) bool { return !c.Happened() })
	slices.SortStableFunc(happened, func(a, b Cause) int { return turn(a) - turn(b) })
	return happened
}

// InState gives the causes that are in any of some states.
func InState(causes []Cause, states ...CauseState) []Cause {
	return slices.DeleteFunc(slices.Clone(causes), func(c Cause) bool { return !slices.Contains(states, c.State) })
}

// CountPeople counts the different people who gain, and who lose, in the causes that are not over.
func CountPeople(causes []Cause) (gained, lost int) {
	gainers, losers := map[string]bool{}, map[string]bool{}
	for _, cause := range causes {
		if cause.State == CauseOver {
			continue
		}
		for _, row := range cause.Rows {
			for _, person := range row.People {
				if len(row.Gained) > 0 {
					gainers[person.ID] = true
				}
				if len(row.Lost) > 0 {
					losers[person.ID] = true
				}
			}
		}
	}
	return len(gainers), len(losers)
}
