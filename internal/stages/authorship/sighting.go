// Package authorship matches the changes that runs have seen with the events of
// the logs, and finds the memberships that no run has seen. It does no I/O.
package authorship

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/library/trail"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// Slack is how far a log's clock and ours may differ. Kerberos allows as much.
const Slack = 5 * time.Minute

// Window is from when a source showed a fact's old value to when it showed the new.
type Window struct {
	Since time.Time `json:"since"`
	Until time.Time `json:"until"`
}

func (w Window) admits(at time.Time) bool {
	return !at.Before(w.Since.Add(-Slack)) && !at.After(w.Until.Add(Slack))
}

// Sighting is a change as a run first saw it. It is stored.
type Sighting struct {
	state.Deed
	Source string    `json:"source"`
	Seen   time.Time `json:"seen"`
	Window
	// Containers and Subjects are all that a log may call the two.
	Containers []trail.Handle `json:"containers"`
	Subjects   []trail.Handle `json:"subjects"`
	// Set and Cleared are what a changed entry has gained and lost.
	Set     trail.Settings `json:"set,omitzero"`
	Cleared trail.Settings `json:"cleared,omitzero"`
	// Edit has the credit from the log, and Stamp is the time by the directory's own metadata.
	Edit  report.Edit `json:"edit"`
	Stamp time.Time   `json:"stamp,omitzero"`
}

// Known gives the edit, if anything is known of who made it or when.
func (s *Sighting) Known() (report.Edit, bool) {
	edit := s.Edit
	if edit.At.IsZero() {
		edit.At = s.Stamp
	}
	return edit, !edit.At.IsZero()
}

// Worlds are the compiled states before and after some changes. Between them they know whatever has come or gone.
type Worlds struct{ Before, After *model.World }

// Sight notes a change that has a deed.
func (w Worlds) Sight(c *state.Change, window Window, seen time.Time) *Sighting {
	s := &Sighting{Deed: c.Deed(), Source: c.ReadFrom(), Seen: seen, Window: window, Containers: []trail.Handle{""}}
	identify := func(in *model.World) evaluator.Identity { return in.Identity(c.Ref()) }
	switch c.Facet {
	case state.MemberFacet:
		identify = func(in *model.World) evaluator.Identity { return in.Member(c.Source, c.Member) }
		s.Containers = w.handlesOf(c.Ref())
		s.Subjects = w.handlesOf(state.Ref{Source: c.Source, ID: c.Member})
	case state.RuleFacet:
		identify = func(in *model.World) evaluator.Identity { return in.Subject(c.Rule.Who) }
		s.Containers, s.Subjects = handlesOfRule(c)
		was, is := settingsOf(c.WasRule), settingsOf(c.IsRule)
		s.Set, s.Cleared = is.Without(was), was.Without(is)
	default:
		s.Subjects = w.handlesOf(c.Ref())
	}

	for _, in := range []*model.World{w.Before, w.After} {
		if id := identify(in); id != 0 {
			person := explain.Person(in, id)
			s.Edit.Subject, s.Edit.SubjectID = person.Name, person.ID
			// A member of another domain is listed by its SID, and may be logged by its DN.
			if ref := in.Ref(id); ref.Source != "" && ref.Source != c.Source && c.Facet == state.MemberFacet {
				s.Subjects = append(s.Subjects, w.handlesOf(ref)...)
			}
		}
	}
	slices.Sort(s.Subjects)
	s.Subjects = slices.Compact(s.Subjects)
	return s
}

func settingsOf(rule state.Rule) trail.Settings {
	entry, _ := rule.(state.EntryRule)
	return trail.Settings{Allow: uint64(entry.Allow), Deny: uint64(entry.Deny)}
}

func handlesOfRule(c *state.Change) (containers, subjects []trail.Handle) {
	subjects = []trail.Handle{trail.Handle(c.Rule.Who)}
	member, isMember := cmp.Or(c.IsRule, c.WasRule).(state.MemberRule)
	if !isMember {
		return []trail.Handle{trail.Handle(c.Rule.Of)}, subjects
	}
	if member.ServerID != "" {
		subjects = append(subjects, trail.Handle(strings.ToLower(member.ServerID)))
	}
	return []trail.Handle{trail.Handle(state.ServerGroupSubject(c.Rule.Of))}, subjects
}

func (w Worlds) handlesOf(ref state.Ref) []trail.Handle {
	handles := []trail.Handle{trail.Handle(ref.ID)}
	for _, in := range []*model.World{w.Before, w.After} {
		p := in.Sources.Find(ref)
		if p == nil {
			continue
		}
		if p.DN != "" {
			handles = append(handles, trail.ByDN(p.DN))
		}
		if p.SID != "" {
			handles = append(handles, trail.Handle(p.SID))
		}
		if isOfAMachine(p) {
			handles = append(handles, trail.OnMachine(p.SID, p.Domain))
		}
	}
	slices.Sort(handles)
	return slices.Compact(handles)
}

func isOfAMachine(p *directory.Principal) bool {
	return p.DN == "" && p.Domain != "" && p.SID != "" && !p.SID.IsGlobal()
}

// identify gives what a handle in a source's log means, or 0.
func identify(w *model.World, source string, h trail.Handle) evaluator.Identity {
	if id := w.Subject(state.Subject(h)); id != 0 {
		return id
	}
	if id := w.Member(source, directory.ID(h)); id != 0 {
		return id
	}
	sid, _, isOnAMachine := strings.Cut(string(h), "@")
	for _, ref := range w.Names.Bearers(directory.SID(sid)) {
		p := w.Sources.Find(ref)
		if ref.Source == source && (!isOnAMachine || isOfAMachine(p) && trail.OnMachine(p.SID, p.Domain) == h) {
			return w.Identity(ref)
		}
	}
	return 0
}

// Credit gives each cause what is known of its deeds. find gives a fact's latest sighting, or nil.
func Credit(causes []report.Cause, find func(fact string) *Sighting) {
	for i := range causes {
		cause := &causes[i]
		if cause.Deeds == nil {
			continue
		}
		var edits []report.Edit
		for _, deed := range cause.Deeds {
			s := find(deed.Fact)
			if s == nil || s.Action != deed.Action {
				continue
			}
			if edit, isKnown := s.Known(); isKnown {
				edits = append(edits, edit)
			}
		}
		cause.SetEdits(edits, len(cause.Deeds))
	}
}

// Facts lists the facts that the deeds of some causes are about.
func Facts(causes []report.Cause) (facts []string) {
	for _, cause := range causes {
		for _, deed := range cause.Deeds {
			facts = append(facts, deed.Fact)
		}
	}
	return facts
}
