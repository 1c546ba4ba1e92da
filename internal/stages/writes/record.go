// Package writes works out what to add to and take from the groups that permsync
// manages on Azure DevOps servers. It does no I/O.
package writes

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// Stage is where a membership of a managed group stands on its server.
type Stage string

// The stages, which are stored. Reads lag writes, so it takes two reads to
// believe that a member is gone. A record with no stage is deleted.
const (
	// Absent is not on the server, and no write is queued for it.
	Absent  Stage = "absent"
	ToAdd   Stage = "to_add"
	AddSent Stage = "add_sent"
	Present Stage = "present"
	// Missing has only just become present, and one read has lacked it. After two it is Withdrawn.
	Missing   Stage = "missing"
	Withdrawn Stage = "withdrawn"

	ToRemove   Stage = "to_remove"
	RemoveSent Stage = "remove_sent"
	Gone       Stage = "gone"

	// Foreign was put there by someone else.
	Foreign Stage = "foreign"
)

// Action is a kind of write.
type Action string

// The actions.
const (
	Add    Action = "add"
	Remove Action = "remove"
)

func (a Action) queuedStage() Stage {
	if a == Add {
		return ToAdd
	}
	return ToRemove
}

// Key identifies a membership on a server.
type Key struct {
	Group string        `json:"group"`
	Who   state.Subject `json:"who"`
}

// Record is what is known of one membership, with all that is needed to write it.
type Record struct {
	Key
	Source string    `json:"source"`
	Stage  Stage     `json:"stage"`
	At     time.Time `json:"at"`
	// The handles are the server's ids. A member has none until the server knows it.
	GroupHandle string `json:"group_handle"`
	Handle      string `json:"handle,omitempty"`
	// Origin is the member's object id or SID, and Account its DOMAIN\name.
	Origin    string `json:"origin,omitempty"`
	Account   string `json:"account,omitempty"`
	Kind      string `json:"kind"`
	Name      string `json:"name"`
	GroupName string `json:"group_name"`
	// EditSeen is when a read first showed someone else's edit, which is older than that.
	EditSeen time.Time `json:"edit_seen,omitzero"`
	Due
}

// Due is the write that would bring the server into step with the answers.
type Due struct {
	// Action is empty where there is none. Format 1 has it only in the stage.
	Action Action `json:"action,omitempty"`
	// Unjudged says that no change that the guard has judged stands behind it.
	Unjudged bool `json:"unjudged,omitempty"`
	// Reverts says that it undoes someone else's edit.
	Reverts bool `json:"reverts,omitempty"`
	// Hold is the hold that it waits in, or was rejected in.
	Hold     report.HoldID `json:"hold,omitempty"`
	Rejected bool          `json:"rejected,omitempty"`
	// Waits says what else keeps it from being queued.
	Waits string `json:"waits,omitempty"`
	// Replaced says that a removal is harmless only once its group's additions are made.
	Replaced bool `json:"replaced,omitempty"`
	// Doubted says that the server has taken it before, and a later read did not show it.
	Doubted bool `json:"doubted,omitempty"`

	// Failure says why the last attempt failed.
	Failure  string    `json:"failure,omitempty"`
	Failures int       `json:"failures,omitempty"`
	RetryAt  time.Time `json:"retry_at,omitzero"`
	// Told says that its waiting, or once it is queued its failure, has been alerted.
	Told bool `json:"told,omitempty"`
}

// IsQueued reports whether the write is to be sent.
func (r Record) IsQueued() bool { return r.Stage == ToAdd || r.Stage == ToRemove }

// DueAction gives the write that has yet to be made, or "".
func (r Record) DueAction() Action {
	switch r.Stage {
	case ToAdd:
		return Add
	case ToRemove:
		return Remove
	default:
		return r.Action
	}
}

// Attempt is what came of sending one write.
type Attempt struct {
	// Handle is the server's id for the member, if it has told it.
	Handle  string
	Failure error
	// InVain says that the server found nothing to remove. Only a read can tell whether that is true.
	InVain bool
	// Answered says that the server dealt with this very request, so that others may succeed even if it failed.
	Answered bool
}

// Sent gives the record after the server has taken its write.
func (r Record) Sent(handle string, now time.Time) Record {
	sent := AddSent
	if r.Stage == ToRemove {
		sent = RemoveSent
	}
	r.Stage, r.At, r.Due, r.Handle = sent, now, Due{}, cmp.Or(r.Handle, handle)
	return r
}

// SentInVain is Sent for a removal that the server has answered with "not found".
// That is no change, so the very next read must agree.
func (r Record) SentInVain(handle string, now time.Time) Record {
	return r.Sent(handle, now.Add(-readLag))
}

// Failed gives the record after an attempt that failed. The pauses grow from 4 seconds to 10 minutes.
func (r Record) Failed(failure error, now time.Time) Record {
	const firstPause, longestPause = 4 * time.Second, 10 * time.Minute
	r.RetryAt = now.Add(min(firstPause<<min(2*r.Failures, 10), longestPause))
	r.Failure = failure.Error()
	r.Failures++
	return r
}

// Describe gives one of the record's writes for a report.
func (r Record) Describe(action Action, standing report.WriteState, note string) report.Write {
	collection, _ := state.ImportedCollection(r.Source)
	return report.Write{
		Collection: collection, Action: string(action), Member: r.Name, Group: r.GroupName, State: standing, Note: note,
		Membership: state.MemberKey(r.Group, r.Who),
	}
}

// DescribeDue says how the write that is due stands.
func (r Record) DescribeDue() report.Write {
	write := r.Describe(r.DueAction(), report.WriteQueued, "")
	switch {
	case r.IsQueued() && r.Failure != "":
		write.State, write.Note = report.WriteFailed, r.Failure
	case r.IsQueued():
	case r.Rejected:
		write.State, write.Hold = report.WriteRejected, r.Hold
	case r.Hold != 0:
		write.State, write.Hold = report.WriteHeld, r.Hold
	default:
		write.State, write.Note = report.WriteWaiting, r.Waits
	}
	return write
}

// Records are records by key.
type Records map[Key]Record

// InOrder lists the records by group and member.
func (r Records) InOrder() []Record {
	return slices.SortedFunc(maps.Values(r), func(a, b Record) int {
		return cmp.Or(cmp.Compare(a.Group, b.Group), cmp.Compare(a.Who, b.Who))
	})
}

// Renamed gives the records under the new names of the sources that they refer to.
func (r Records) Renamed(renames state.Renames) Records {
	renamed := Records{}
	for _, record := range r {
		record.Who = renames.Subject(record.Who)
		renamed[record.Key] = record
	}
	return renamed
}

// Has reports whether any write is in a hold, open or rejected.
func (r Records) Has(hold report.HoldID) bool {
	for _, record := range r {
		if record.Hold == hold {
			return true
		}
	}
	return false
}

// OpenHolds lists the holds in which writes wait for a decision, the oldest first.
func (r Records) OpenHolds() (holds []report.HoldID) {
	for _, record := range r {
		if record.Hold != 0 && !record.Rejected && !slices.Contains(holds, record.Hold) {
			holds = append(holds, record.Hold)
		}
	}
	slices.Sort(holds)
	return holds
}

// In lists the records whose writes are in a hold, open or rejected.
func (r Records) In(hold report.HoldID) []Record {
	return slices.DeleteFunc(r.InOrder(), func(record Record) bool { return record.Hold != hold })
}

// decided gives the records after a decision on a hold of writes.
func (r Records) decided(decision report.Decision) Records {
	decided := maps.Clone(r)
	for key, record := range r {
		if record.Hold != decision.Hold {
			continue
		}
		switch decision.Status {
		case report.Approved:
			record.Hold, record.Unjudged = 0, false
		case report.Reopened:
			record.Hold, record.Rejected = 0, false
		default:
			record.Rejected = true
		}
		decided[key] = record
	}
	return decided
}

// WithRejections adds, to the rejections of changes, those that still keep writes out.
func (r Records) WithRejections(rejections []report.Rejection) []report.Rejection {
	counts := map[report.HoldID]int{}
	for _, record := range r {
		if record.Rejected {
			counts[record.Hold]++
		}
	}
	for hold, count := range counts {
		rejections = append(rejections, report.Rejection{Hold: hold, Writes: count})
	}
	slices.SortFunc(rejections, func(a, b report.Rejection) int { return cmp.Compare(a.Hold, b.Hold) })
	return rejections
}
