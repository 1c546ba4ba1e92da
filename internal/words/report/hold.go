package report

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"time"

	"permsync/internal/base/phrase"
)

// HoldStatus is where a hold stands.
type HoldStatus string

// The statuses of a hold.
const (
	Open     HoldStatus = "open"
	Approved HoldStatus = "approved"
	Rejected HoldStatus = "rejected"
	// Reopened was rejected, and someone has since had its changes judged again.
	Reopened HoldStatus = "reopened"
	// Withdrawn ended because its cause was undone upstream.
	Withdrawn HoldStatus = "withdrawn"
	// Superseded came to mean something else than was shown, and a new hold has its changes.
	Superseded HoldStatus = "superseded"
)

// InForce counts the people who have gained or lost on a server by changes that the guard keeps out of the accepted state.
type InForce struct {
	GainedInForce int `json:"people_gained_in_force,omitempty"`
	LostInForce   int `json:"people_lost_in_force,omitempty"`
}

// IsPartlyInForce reports whether anybody has.
func (f InForce) IsPartlyInForce() bool { return f.GainedInForce+f.LostInForce > 0 }

// InForceWords says so, or gives "".
func (f InForce) InForceWords() string {
	if !f.IsPartlyInForce() {
		return ""
	}
	return Tally(f.GainedInForce, f.LostInForce, true) + " permissions by it on the server, which follows the directory by itself"
}

// Hold is a set of changes that waits for a person.
type Hold struct {
	ID     HoldID     `json:"id"`
	Status HoldStatus `json:"status"`
	Since  time.Time  `json:"since"`
	// Match tells this hold from any other that has its number, as after a restore.
	Match   string   `json:"match,omitempty"`
	Reasons []string `json:"reasons"`
	// Danger is the worst of the reasons that is not a number of people, if any is.
	Danger string `json:"danger,omitempty"`
	// Where says what the hold keeps its changes out of, and what it does not.
	Where string `json:"where,omitempty"`
	// WriteCounts counts the writes of a hold of writes, in words.
	WriteCounts string `json:"write_counts,omitempty"`
	// Scopes are the collections and projects that its message was about.
	Scopes []string `json:"scopes,omitempty"`
	// These count the people who would gain or lose by its approval.
	PeopleGained int `json:"people_gained"`
	PeopleLost   int `json:"people_lost"`
	InForce
	Decision *Decision `json:"decision,omitempty"`
	// FirstApproval is there where two are needed, once one is given.
	FirstApproval *Decision `json:"first_approval,omitempty"`
	// LapsedApprovals are first approvals that no longer count, since the accounts of those who gave them have ended.
	LapsedApprovals []Decision `json:"lapsed_approvals,omitempty"`
	// ShownInPart marks the copy for a project's recipients, who cannot see enough of it to decide.
	ShownInPart bool `json:"-"`
	// Reopening is the later decision on a hold that was rejected.
	Reopening *Decision `json:"reopening,omitempty"`
	// ReplacedBy is the hold that took over its changes.
	ReplacedBy HoldID `json:"replaced_by,omitempty"`
}

// MatchCode makes a new hold's code. What the hold shows goes into it, so that
// two holds differ even where a clock was set back with the state.
func MatchCode(h Hold, causes []Cause) string {
	digest := sha256.New()
	_, _ = fmt.Fprintln(digest, h.ID, h.Since.UnixMilli(), h.Reasons) // a hash never fails
	for _, cause := range causes {
		_, _ = fmt.Fprintln(digest, cause.Summary, cause.PeopleGained, cause.PeopleLost)
	}
	return fmt.Sprintf("%.5x", digest.Sum(nil))
}

// Matches reports whether a code, if one is given, was made from this hold.
func (h Hold) Matches(code string) bool {
	return code == "" || strings.EqualFold(strings.TrimSpace(code), h.Match)
}

// Command gives the command line that decides this hold and no other.
func (h Hold) Command(verb string) string {
	if h.Match == "" {
		return fmt.Sprintf(`permsync %s %d --reason "..."`, verb, h.ID)
	}
	return fmt.Sprintf(`permsync %s %d --match %s --reason "..."`, verb, h.ID, h.Match)
}

// Actor is whoever makes a decision.
type Actor struct {
	// Name is an account's name, or a token's.
	Name    string `json:"name"`
	IsToken bool   `json:"token,omitempty"`
	// As is the account that they have become with sudo.
	As string `json:"as,omitempty"`
}

// TokenPrefix marks a token's name, in what people read and in guard.approval.accounts.
const TokenPrefix = "token:"

func (a Actor) String() string {
	switch {
	case a.IsToken:
		return TokenPrefix + a.Name
	case a.As != "":
		return a.Name + " (as " + a.As + ")"
	default:
		return a.Name
	}
}

// Decision records who ended a hold, when and why.
type Decision struct {
	Hold   HoldID     `json:"hold"`
	Status HoldStatus `json:"status"`
	// By words the Actor, for people.
	By     string    `json:"by"`
	Actor  Actor     `json:"actor,omitzero"`
	At     time.Time `json:"at"`
	Reason string    `json:"reason"`
	// First is the other approval, where two were needed.
	First *Decision `json:"first,omitempty"`
	// Match, if given, must be the hold's code. It is checked, and not recorded.
	Match string `json:"-"`
}

func (d Decision) String() string {
	text := fmt.Sprintf("hold %d was %s by %s", d.Hold, d.Status, d.By)
	if d.Reason != "" {
		text += ": " + d.ReasonInOneLine()
	}
	if d.First != nil {
		text += strings.TrimSuffix("; and first by "+d.First.By+": "+d.First.ReasonInOneLine(), ": ")
	}
	return text
}

// ReasonInOneLine is for a sentence, in which a line break would be spelt out.
func (d Decision) ReasonInOneLine() string { return strings.Join(strings.Fields(d.Reason), " ") }

// AsLapsed words a first approval that no longer counts.
func (d Decision) AsLapsed() string {
	return fmt.Sprintf("the approval of hold %d by %s has lapsed, since their account has ended", d.Hold, d.By)
}

// Rejection is a rejected hold that still keeps something out.
type Rejection struct {
	Hold  HoldID `json:"hold"`
	Match string `json:"match,omitempty"`
	// Changes counts the changes that are still kept out, and the people are those
	// who would gain or lose if they came in now.
	Changes int `json:"changes"`
	// Writes counts the writes that a hold of writes still keeps from being sent.
	Writes       int `json:"writes,omitempty"`
	PeopleGained int `json:"people_gained"`
	PeopleLost   int `json:"people_lost"`
	InForce
	Decision *Decision `json:"decision,omitempty"`
}

// Effect says what the rejection keeps out.
func (r Rejection) Effect() string {
	if r.Writes > 0 {
		return phrase.Count(r.Writes, "write", "writes") + " to Azure DevOps"
	}
	changes := phrase.Count(r.Changes, "change", "changes")
	keptOut := changes + ", by which " + Tally(r.PeopleGained, r.PeopleLost, false) + " permissions"
	switch {
	case r.IsPartlyInForce() && r.PeopleGained+r.PeopleLost == 0:
		return changes + ", to no effect: " + r.InForceWords()
	case r.IsPartlyInForce():
		return keptOut + "; a part is in force all the same: " + r.InForceWords()
	case r.PeopleGained+r.PeopleLost == 0:
		return changes + ", which would alter nobody's permissions now"
	default:
		return keptOut
	}
}

func (r Rejection) String() string {
	return fmt.Sprintf("hold %d was rejected, and still keeps out %s", r.Hold, r.Effect())
}

// ReopenCommand gives the command line that has the changes judged again.
func (r Rejection) ReopenCommand() string { return Hold{ID: r.Hold, Match: r.Match}.Command("reopen") }

// DescribeWaiting says that some changes wait, which, and why.
func DescribeWaiting(changes int, first []string) string {
	text := phrase.Count(changes, "change waits", "changes wait")
	if len(first) > 0 {
		lead := ": "
		if changes > len(first) {
			lead = ", such as "
		}
		text += lead + strings.Join(first, "; ")
	}
	return text + ". Beside what was held or rejected, that would widen a hold, or give access that the directories do not give. " +
		"The next run judges it again."
}

func (h Hold) writeText(p *Page, planned bool) {
	p.Blank()
	switch {
	case h.Decision != nil:
		h.writeEnd(p)
		return
	case h.ID == 0:
		p.Raw("This would be held, because:")
	default:
		p.Wrapf("", "Hold %d waits for a decision, because:", h.ID)
	}
	for _, reason := range h.Reasons {
		p.Wrap("  - ", reason)
	}
	for _, lapsed := range h.LapsedApprovals {
		p.Wrap("  ", Sentence(lapsed.AsLapsed())+".")
	}
	if h.FirstApproval != nil {
		p.Wrap("  ", h.FirstApproval.By+" has approved it. It needs one more person.")
	}
	if h.Where != "" && !planned {
		p.Wrap("  ", h.Where)
	}
	if !planned && !h.ShownInPart {
		p.Raw("  " + h.Command("approve"))
		p.Raw("  " + h.Command("reject"))
	}
}

func (h Hold) writeEnd(p *Page) {
	p.Wrap("", Sentence(h.Decision.String())+".")
	if h.Reopening != nil {
		p.Wrap("", Sentence(h.Reopening.String())+".")
	}
	if h.ReplacedBy != 0 {
		p.Raw(fmt.Sprintf("  permsync report --hold %d", h.ReplacedBy))
	}
}
