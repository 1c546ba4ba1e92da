package report

import (
	"fmt"
	"slices"
	"strings"

	"permsync/internal/base/phrase"
	"permsync/internal/core/state"
)

// These mark the reports that have read nothing. One that only alerts is no run, and has no number.
const (
	// WriteTrigger tells of writes: what they have done, or that they have failed.
	WriteTrigger = "write"
	// VerifyTrigger tells of a server's disagreement.
	VerifyTrigger = "verify"
)

// WriteState is how far a write has got.
type WriteState string

// The states. A write is confirmed once a later read shows it.
const (
	WritePlanned   WriteState = "planned"
	WriteQueued    WriteState = "queued"
	WriteSent      WriteState = "sent"
	WriteConfirmed WriteState = "confirmed"
	WriteFailed    WriteState = "failed"
	// WriteWaiting is put off, for the reason in its note.
	WriteWaiting  WriteState = "waiting"
	WriteHeld     WriteState = "held"
	WriteRejected WriteState = "rejected"
)

// Write is one change of membership on an Azure DevOps server.
type Write struct {
	Collection string `json:"collection"`
	// Action is add or remove.
	Action string     `json:"action"`
	Member string     `json:"member"`
	Group  string     `json:"group"`
	State  WriteState `json:"state"`
	Hold   HoldID     `json:"hold,omitempty"`
	Note   string     `json:"note,omitempty"`
	// Membership tells the write from any other of its run, whatever the names are.
	Membership state.RuleKey `json:"-"`
}

func (w Write) String() string {
	preposition := "to"
	state := string(w.State)
	if w.Action == "remove" {
		preposition = "from"
	}
	if w.Hold != 0 {
		state += fmt.Sprint(" in hold ", w.Hold)
	}
	text := fmt.Sprintf("%s %s %s %s (%s): %s", w.Action, w.Member, preposition, w.Group, state, w.Note)
	return strings.TrimSuffix(text, ": ")
}

// CountWrites gives "30 removals and 5 additions", or "" for none.
func CountWrites(writes []Write) string {
	removals := 0
	for _, write := range writes {
		if write.Action == "remove" {
			removals++
		}
	}
	var parts []string
	if removals > 0 {
		parts = append(parts, phrase.Count(removals, "removal", "removals"))
	}
	if additions := len(writes) - removals; additions > 0 {
		parts = append(parts, phrase.Count(additions, "addition", "additions"))
	}
	return strings.Join(parts, " and ")
}

// tallyWrites gives "30 removals held, 5 additions sent". What is only confirmed was counted before.
func tallyWrites(writes []Write) string {
	var parts []string
	for _, state := range []WriteState{WriteFailed, WriteHeld, WriteWaiting, WritePlanned, WriteQueued, WriteSent} {
		inState := slices.DeleteFunc(slices.Clone(writes), func(w Write) bool { return w.State != state })
		if len(inState) > 0 {
			parts = append(parts, CountWrites(inState)+" "+string(state))
		}
	}
	return strings.Join(parts, ", ")
}
