package model

import (
	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/state"
)

// An account of Active Directory can have a copy in Entra ID, and one can end while the
// other lives: accountExpires is not synced, and the copy can be disabled by itself.

// findSignIn gives the setting, or else the directory of the accounts that the imports refer to.
func findSignIn(facts state.State) state.SignIn {
	if rule, isSet := facts.Rules.SignIn(); isSet {
		return rule.Through
	}
	ofWindows, ofEntra := false, false
	for source, snapshot := range facts.Sources {
		if !state.IsImport(source) {
			continue
		}
		for _, p := range snapshot.Principals() {
			if p.Traits&directory.StandIn != 0 {
				ofWindows = ofWindows || p.SID != ""
				ofEntra = ofEntra || p.SID == ""
			}
		}
	}
	switch {
	case ofWindows && !ofEntra:
		return state.ThroughAD
	case ofEntra && !ofWindows:
		return state.ThroughEntra
	default:
		return state.ThroughAny
	}
}

// Statuses say how an account stands in its two directories.
type Statuses struct {
	OnPremises, Cloud directory.Status
}

// StatusesOf is false for an account that has no copy in the cloud.
func (w *World) StatusesOf(id evaluator.Identity) (Statuses, bool) {
	_, p := w.Origin(id)
	if p == nil {
		return Statuses{}, false
	}
	return w.statusesOf(id, p)
}

func (w *World) statusesOf(id evaluator.Identity, p *directory.Principal) (s Statuses, hasCopy bool) {
	s.OnPremises = p.Status
	if len(w.copies) == 0 {
		return s, false
	}
	for _, ref := range w.copies[id] {
		status := w.Sources.Find(ref).Status
		// A deleted copy only means that the account is no longer synced.
		if status&directory.Deleted != 0 {
			continue
		}
		// Of the copies in several tenants, one that lives is enough.
		if !hasCopy || status == 0 {
			s.Cloud = status
		}
		hasCopy = true
	}
	return s, hasCopy
}

// Status gives the reasons why an account is not active, where people sign in.
func (w *World) Status(id evaluator.Identity) directory.Status {
	_, p := w.Origin(id)
	if p == nil {
		return 0
	}
	return w.statusOf(id, p)
}

func (w *World) statusOf(id evaluator.Identity, p *directory.Principal) directory.Status {
	s, hasCopy := w.statusesOf(id, p)
	switch {
	case !hasCopy, w.SignIn == state.ThroughAD:
		return s.OnPremises
	// These are synced, so the copy is about to follow.
	case s.OnPremises&(directory.Disabled|directory.Deleted) != 0:
		return s.OnPremises | s.Cloud
	case w.SignIn == state.ThroughEntra:
		return s.Cloud
	case s.OnPremises == 0 || s.Cloud == 0:
		return 0
	default:
		return s.OnPremises | s.Cloud
	}
}

// HasEndedSomewhere reports whether either copy of an account is not active.
func (w *World) HasEndedSomewhere(id evaluator.Identity) bool {
	s, _ := w.StatusesOf(id)
	return s.OnPremises|s.Cloud != 0
}

// Mismatched lists the accounts that are active in one of their directories alone.
func (w *World) Mismatched() (ids []evaluator.Identity) {
	for id := range w.copies {
		s, hasCopy := w.StatusesOf(id)
		if hasCopy && (s.OnPremises == 0) != (s.Cloud == 0) {
			ids = append(ids, id)
		}
	}
	return ids
}
