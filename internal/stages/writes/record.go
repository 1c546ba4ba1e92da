// Package writes works out what to add to and take from the groups that permsync
// manages on Azure DevOps servers. It does no I/O.
package writes

import (
	"cmp"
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
	// Protects says that the membership follows the observed state for as long as the accepted one differs,
	// since the server would otherwise give what neither does.
	Protects bool    `json:"protects,omitempty"`
	Written  Written `json:"written,omitzero"`
	Due
}

// Written is the last write that the server has taken, until a read that began after it.
type Written struct {
	Action Action    `json:"action"`
	At     time.Time `json:"at"`
	// Untold says that no report has its effect yet. Run has queued it.
	Untold bool          `json:"untold,omitempty"`
	Run    report.RunID  `json:"run,omitempty"`
	Motive report.Motive `json:"motive,omitzero"`
	// Swept says that it is one of revert's first removals, of which nobody has been told yet.
	Swept bool `json:"swept,omitempty"`
}

// Due is the write that would bring the server into step with the answers.
type Due struct {
	// Action is empty where there is none. Format 1 has it only in the stage.
	Action Action `json:"action,omitempty"`
	// Unjudged says that no change that the guard has judged stands behind it.
	Unjudged bool `json:"unjudged,omitempty"`
	// Reverts says that it undoes someone else's edit.
	Reverts bool `json:"reverts,omitempty"`
	// Sweeps says that it removes a member who was there before revert was turned on.
	Sweeps bool `json:"sweeps,omitempty"`
	// Run has made it due, or has let it out of a hold. Motive is the change that it is made for, if there is one.
	Run    report.RunID  `json:"run,omitempty"`
	Motive report.Motive `json:"motive,omitzero"`
	// Hold is the hold that it waits in, or was rejected in.
	Hold     report.HoldID `json:"hold,omitempty"`
	Rejected bool          `json:"rejected,omitempty"`
	// Waits says what else keeps it from being queued.
	Waits string `json:"waits,omitempty"`
	// Replaced says that a removal is harmless only once its group's additions are made.
	Replaced bool `json:"replaced,omitempty"`
	// Behind says that it is queued, and unsafe until another write has been made.
	Behind bool `json:"behind,omitempty"`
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

// IsUnsettled reports whether the record has a bearing on answers: a write is due, or the last read may not show one.
func (r Record) IsUnsettled() bool {
	return r.DueAction() != "" || r.Written.Action != "" || r.SentAction() != "" || r.Stage == Missing
}

// SentAction gives the write that was sent and that no read has shown, or "".
func (r Record) SentAction() Action {
	switch r.Stage {
	case AddSent:
		return Add
	case RemoveSent:
		return Remove
	default:
		return ""
	}
}

// AsAnswered leaves out of the record all that no answer depends on.
func (r Record) AsAnswered() Record {
	if !r.IsUnsettled() {
		return Record{Key: r.Key}
	}
	return Record{
		Key: r.Key, Source: r.Source, Stage: r.Stage, Name: r.Name, GroupName: r.GroupName, Written: Written{Action: r.Written.Action},
		Due: Due{Action: r.Action, Hold: r.Hold, Rejected: r.Rejected, Waits: r.Waits, Behind: r.Behind, Failure: r.Failure},
	}
}

// IsUnshown reports whether a read has not shown a write that was sent moments before it, or has lost a member who had only just come.
func (r Record) IsUnshown() bool {
	return r.IsUnsettled() && r.DueAction() == "" && r.Written.Action == ""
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

// Sent gives the record after the server has taken its write. wasMember says whether the server had the member before.
func (r Record) Sent(a Attempt, wasMember bool, now time.Time) Record {
	action := r.DueAction()
	r.Written = Written{Action: action, At: now, Untold: wasMember != (action == Add), Run: r.Run, Motive: r.motive(), Swept: r.Sweeps}
	r.Stage, r.At, r.Due, r.Handle = AddSent, now, Due{}, cmp.Or(r.Handle, a.Handle)
	if action == Remove {
		r.Stage = RemoveSent
	}
	if a.InVain {
		// That is no change, so the very next read must agree.
		r.At = now.Add(-readLag)
	}
	return r
}

// motive gives the cause under which the due write is told.
func (r Record) motive() report.Motive {
	if r.Motive.Summary != "" {
		return r.Motive
	}
	motive := report.Motive{Kind: kindOf(r.DueAction()), Approved: r.Motive.Approved}
	switch {
	case r.Protects:
		motive.Summary = "permsync has " + r.GroupName + " follow the directory, since a hold would otherwise give access"
	case r.Reverts && !r.Sweeps:
		motive.Summary = "permsync undoes an edit of " + r.GroupName
	case r.DueAction() == Add:
		motive.Summary = "permsync adds the policy's members to " + r.GroupName
	default:
		motive.Summary = "permsync takes out of " + r.GroupName + " whom the policy does not list"
	}
	return motive
}

func kindOf(action Action) report.CauseKind {
	if action == Add {
		return report.MemberAdded
	}
	return report.MemberRemoved
}

// PutBehind gives the record of a queued write that was not sent, since it is not safe yet.
func (r Record) PutBehind(now time.Time) Record {
	r.Behind, r.RetryAt = true, now.Add(time.Minute)
	r.Failure, r.Failures = "", 0
	return r
}

// Failed gives the record after an attempt that failed. The pauses grow from 4 seconds to 10 minutes.
func (r Record) Failed(failure error, now time.Time) Record {
	const firstPause, longestPause = 4 * time.Second, 10 * time.Minute
	r.RetryAt = now.Add(min(firstPause<<min(2*r.Failures, 10), longestPause))
	r.Failure = failure.Error()
	if r.Behind {
		r.Behind, r.Told = false, false
	}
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
	case r.IsQueued() && r.Behind:
		write.State, write.Note = report.WriteWaiting, unsafeAlone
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
