// Package report holds the one value that tells what a run did, and writes it
// as text, CSV and HTML.
package report

import (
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
	// PolicyEdits word the changes to expectations and waivers.
	PolicyEdits []string `json:"policy_edits,omitempty"`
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
	// Findings are the first of those that are new since the last digest.
	Findings     []Finding `json:"findings,omitempty"`
	MoreFindings int       `json:"more_findings,omitempty"`
	// Caveat and KeptOut are for a what-if. They say why it may mislead, and what it would do but for what is held or rejected.
	Caveat  string `json:"caveat,omitempty"`
	KeptOut string `json:"kept_out,omitempty"`
	// Followed says that part of a new hold is in force in Azure DevOps all the same.
	Followed bool `json:"hold_partly_in_force,omitempty"`
	// Truncated says that people, permissions or causes were left out for size.
	Truncated bool     `json:"truncated,omitempty"`
	Errors    []string `json:"errors,omitempty"`
	// PolicyErrors are those of the Errors that are about the policy.
	PolicyErrors []string `json:"-"`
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
	AlertApproval     AlertKind = "second_approval_needed"
	// AlertControl is a new way to become an administrator, and AlertCameAndWent a membership that would have been held.
	AlertControl        AlertKind = "control_gained"
	AlertCameAndWent    AlertKind = "came_and_went"
	AlertPublic         AlertKind = "public_project"
	AlertPolicyWeakened AlertKind = "branch_policy_weakened"
	// AlertApplyBegun says what the guard cannot hold in groups that have just become managed, and AlertRevertBegun what revert first removed.
	AlertApplyBegun  AlertKind = "apply_begun"
	AlertRevertBegun AlertKind = "revert_begun"
	// AlertDisagreement is a result in which a server differs from permsync.
	AlertDisagreement AlertKind = "server_disagrees"
)

// Alert is something that cannot wait for the digest.
type Alert struct {
	Kind AlertKind `json:"kind"`
	Text string    `json:"text"`
	// Title is a few words for a subject line, where the text is too long for one.
	Title string `json:"-"`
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
	// Understood says how each of its files was read. It is there when they are first read, and with --full.
	Understood []string `json:"understood,omitempty"`
}

// PeopleChanged is CountPeople of the causes that have taken effect.
func (r *Report) PeopleChanged() (gained, lost int) {
	return CountPeople(InTurn(r.Causes))
}

// ApprovalOf gives the decision that has let one of the report's causes take effect, or nil.
func (r *Report) ApprovalOf(c Cause) *Decision {
	switch {
	case c.Written:
		return c.Approval
	case c.ByClock, c.Kind == Correction, r.Decision == nil, r.Decision.Status == Rejected:
		return nil
	default:
		return r.Decision
	}
}

// ReplaceAwaited puts what has come of some writes in the place of what was expected of them.
func (r *Report) ReplaceAwaited(causes []Cause) {
	r.Causes = slices.DeleteFunc(r.Causes, func(c Cause) bool { return c.State == CauseAwaitsWrite })
	r.Causes = append(r.Causes, causes...)
	SortCauses(r.Causes)
	if !r.Baseline {
		r.PeopleGained, r.PeopleLost = CountPeople(r.Causes)
	}
	if r.Status == Unchanged && len(causes) > 0 {
		r.Status = Applied
	}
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
