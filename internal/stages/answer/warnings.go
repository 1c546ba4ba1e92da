package answer

import "permsync/internal/stages/ledger"

// Warned is in every answer. Its warnings are about the state that the answer comes from, whatever was asked.
type Warned struct {
	Warnings []string `json:"warnings,omitempty"`
}

// Warns gives the warnings, for a door that shows those of any answer alike.
func (w Warned) Warns() []string { return w.Warnings }

// WarningsOf says why the answers from a view may differ from what the directories hold.
func WarningsOf(v ledger.View) (w Warned) {
	if v.Lag.IsAhead {
		w.Warnings = append(w.Warnings, "that time is yet to come, so this is the present with the accounts that will have expired by then")
	}
	for _, name := range v.Lag.Stale {
		w.Warnings = append(w.Warnings, "source "+name+" is stale, so this answer rests on its last good read")
	}
	switch {
	case (v.Lag.OpenHolds > 0 || v.Lag.KeepsUnheld) && len(v.Servers.Imports()) > 0:
		const warning = "the guard keeps something out of the accepted state; answers about a server are what it does all the same"
		w.Warnings = append(w.Warnings, warning+". See `permsync status`")
	case v.Lag.OpenHolds > 0:
		w.Warnings = append(w.Warnings, "a held change is not part of this answer; see `permsync status`")
	case v.Lag.KeepsUnheld:
		w.Warnings = append(w.Warnings, "answers leave out what is rejected or waiting; see `permsync status`")
	}
	return w
}
