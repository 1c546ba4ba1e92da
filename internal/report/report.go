// Package report holds the one value that tells what a run did, and writes it
// as text, CSV and HTML.
package report

import (
	"cmp"
	"slices"
	"time"
)

// Status is how a run ended.
type Status string

// The statuses.
const (
	Unchanged Status = "unchanged"
	Applied   Status = "applied"
	Planned   Status = "planned"
	Held      Status = "held"
	Failed    Status = "failed"
)

// RunID numbers runs from 1. A plan has none.
type RunID int64

// HoldID numbers holds from 1.
type HoldID int64

// Report tells what a run did, or what a plan would do.
type Report struct {
	Run     RunID     `json:"run"`
	Status  Status    `json:"status"`
	Time    time.Time `json:"time"`
	Trigger string    `json:"trigger"`
	// Baseline marks the first run. Its PeopleGained are all who have access.
	Baseline bool `json:"baseline,omitempty"`
	// These count people over all causes, the held ones included.
	PeopleGained int     `json:"people_gained"`
	PeopleLost   int     `json:"people_lost"`
	Causes       []Cause `json:"causes"`
	// WithoutEffect counts the changes that altered nobody's permissions.
	WithoutEffect int `json:"changes_without_effect"`
	// Waiting counts the changes that are put off because of what is held or rejected.
	Waiting int `json:"changes_waiting,omitempty"`
	// FirstWaiting words a few of them.
	FirstWaiting []string `json:"first_waiting,omitempty"`
	// Rejected lists the rejections that still keep something out.
	Rejected []Rejection `json:"rejected,omitempty"`
	// Renamed lists the sources that were found to have new names.
	Renamed []Rename `json:"renamed_sources,omitempty"`
	// Hold is the newest of Holds.
	Hold     HoldID    `json:"hold,omitempty"`
	Holds    []Hold    `json:"holds,omitempty"`
	Decision *Decision `json:"decision,omitempty"`
	// Closed lists the holds that ended on their own.
	Closed []Decision `json:"closed_holds,omitempty"`
	// Ended has all the holds that this run has ended, for those who were told of them.
	Ended    []Hold   `json:"-"`
	Alerts   []Alert  `json:"alerts,omitempty"`
	Sources  []Source `json:"sources,omitempty"`
	Writes   []Write  `json:"writes,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	// Followed says that part of a new hold is in force in Azure DevOps all the same.
	Followed bool `json:"hold_partly_in_force,omitempty"`
	// Truncated says that people, permissions or causes were left out for size.
	Truncated bool     `json:"truncated,omitempty"`
	Errors    []string `json:"errors,omitempty"`
}

// Rename is a source that has the same objects under a new name.
type Rename struct {
	From string `json:"from"`
	To   string `json:"to"`
}

// AlertKind says why someone is told at once.
type AlertKind string

// The kinds of alert.
const (
	AlertHold          AlertKind = "hold"
	AlertAdministrator AlertKind = "new_administrator"
	AlertExpectation   AlertKind = "broken_expectation"
	// AlertDanger is the loss of the last administrator, or a lock-out.
	AlertDanger AlertKind = "danger"
	// AlertInForce is a change that would have been held, had that been possible.
	AlertInForce   AlertKind = "in_force"
	AlertStale     AlertKind = "source_stale"
	AlertRecovered AlertKind = "source_recovered"
	AlertPolicy    AlertKind = "policy_error"
	AlertOutOfBand AlertKind = "out_of_band_edit"
	// AlertExpiries is a mass of expiry dates, which will take effect unheld.
	AlertExpiries     AlertKind = "mass_expiry"
	AlertWriteFailed  AlertKind = "write_failed"
	AlertWriteWaiting AlertKind = "write_waiting"
)

// Alert is something that cannot wait for the digest.
type Alert struct {
	Kind AlertKind `json:"kind"`
	Text string    `json:"text"`
	// Hold is the new hold that an AlertHold is about.
	Hold HoldID `json:"hold,omitempty"`
	// Scope is the one collection or project that it is about, if there is one.
	Scope string `json:"scope,omitempty"`
}

// Source is how one source stands after a run.
type Source struct {
	Name        string     `json:"name"`
	Stale       bool       `json:"stale"`
	Accounts    int        `json:"accounts"`
	Groups      int        `json:"groups"`
	Incremental bool       `json:"incremental,omitempty"`
	LastGood    *time.Time `json:"last_good_read,omitempty"`
	Error       string     `json:"error,omitempty"`
}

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
	NameRebound        CauseKind = "name_rebound"
	ScopeAdded         CauseKind = "scope_added"
	ScopeRemoved       CauseKind = "scope_removed"
	SourceRemoved      CauseKind = "source_removed"
	ManagementChanged  CauseKind = "management_changed"
	OtherChange        CauseKind = "other"
)

// CauseState says whether a cause has taken effect.
type CauseState string

// The states of a cause. InForce is applied, and could not have been held.
const (
	CauseApplied CauseState = "applied"
	CauseInForce CauseState = "in_force"
	CauseHeld    CauseState = "held"
	CausePlanned CauseState = "planned"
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
	// Summarised means that the people changed in too many ways to list. A row
	// then holds all that any of its people gained, or lost.
	Summarised bool `json:"summarised,omitempty"`
	// Merged counts the causes that this one stands for, where there were too many to tell apart.
	Merged int   `json:"merged,omitempty"`
	Rows   []Row `json:"rows"`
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
	// MorePeople counts those left out of a truncated report.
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

// SortCauses puts the largest first.
func SortCauses(causes []Cause) {
	slices.SortStableFunc(causes, func(a, b Cause) int { return cmp.Or(b.Size()-a.Size(), cmp.Compare(a.Summary, b.Summary)) })
}

// CountPeople counts the different people who gain, and who lose, in the causes.
func CountPeople(causes []Cause) (gained, lost int) {
	gainers, losers := map[string]bool{}, map[string]bool{}
	for _, cause := range causes {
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

// Opens reports whether a hold is new in this run.
func (r *Report) Opens(id HoldID) bool {
	return id != 0 && slices.ContainsFunc(r.Alerts, func(a Alert) bool { return a.Hold == id })
}

// KeepNewHolds drops the holds that were open before this run.
func (r *Report) KeepNewHolds() {
	r.Holds = slices.DeleteFunc(slices.Clone(r.Holds), func(h Hold) bool { return !r.Opens(h.ID) })
	r.Hold = 0
	if len(r.Holds) > 0 {
		r.Hold = r.Holds[len(r.Holds)-1].ID
	}
}
