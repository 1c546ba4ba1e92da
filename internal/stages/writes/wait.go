package writes

import (
	"maps"
	"slices"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/state"
)

// The reasons why a write waits.
const (
	revertIsOff    = "someone took them out, and revert is off; mend the policy or the directory, or set revert"
	statesDisagree = "a change that is held, waiting or rejected says otherwise; see `permsync status`"
	notReplaced    = "an addition that takes its place has not been made"
	// These two are no trouble, and get no alert of their own.
	awaitsFirstRead = "the state was restored, and a directory has not been read since; run `permsync resync`"
	awaitsNextRead  = "an edit is reverted only after a newer read of the directories"
)

// waitWhereStatesDisagree puts off each write that the observed state does not call for too.
func (p *planner) waitWhereStatesDisagree() {
	for _, m := range p.due {
		record := m.Record
		record.Stage = "" // ask about the write that is due now, not one that was queued
		switch {
		case p.accepted.wanted(m.Group).unnamed[m.Who] && UsesGraph(m.GroupHandle):
			m.Waits = "they have no Entra ID object, so they cannot be added"
		case p.accepted.wanted(m.Group).unnamed[m.Who]:
			m.Waits = "they have no Windows SID, so they cannot be added"
		case m.Reverts && !m.group.Exclusive && p.observed.wants(m.Key, m.id):
			m.Waits = revertIsOff
		case !p.CallsFor(record):
			m.Waits = statesDisagree
		}
		if m.Waits != "" && !m.Rejected {
			m.Hold = 0
		}
	}
}

// waitForNewerDirectories puts off what rests on a snapshot that may be out of
// date, as after a restore. The server may then be right, and we wrong.
func (p *planner) waitForNewerDirectories() {
	restored := slices.ContainsFunc(slices.Collect(maps.Values(p.Directories)), func(d Directory) bool { return d.Restored })
	for _, m := range p.due {
		if m.Waits != "" {
			continue
		}
		if restored {
			m.Waits = awaitsFirstRead
			continue
		}
		for _, name := range p.sourcesBehind(m) {
			read := p.Directories[name]
			older := m.Reverts && read.ReadBegan.Before(m.EditSeen)
			switch {
			case read.Stale && (older || m.Action == Add):
				m.Waits = "the source " + name + " cannot be read, so its last read may be out of date"
			case older && m.Waits == "":
				m.Waits = awaitsNextRead
			}
		}
	}
}

// sourcesBehind gives the directories whose state could make a write wrong. For a
// revert that is any, since the edit may follow a nesting that we have yet to see.
func (p *planner) sourcesBehind(m *membership) (names []string) {
	if m.Reverts {
		return slices.Sorted(maps.Keys(p.Directories))
	}
	for _, ref := range p.accepted.accountsOf(m.id) {
		names = append(names, ref.Source)
	}
	return names
}

// hasUnknownMembers is true of a directory group that no source holds.
func (p *planner) hasUnknownMembers(m *membership) bool {
	ref, principal := p.Accepted.Origin(m.id)
	return state.IsImport(ref.Source) && principal.Kind == directory.Group && principal.Traits&directory.StandIn != 0
}

// refuseLockOuts puts off the removals that would lock permsync or the administrators out.
func (p *planner) refuseLockOuts() {
	leaving := map[Key]bool{}
	for key, record := range p.Result.Records {
		leaving[key] = record.Stage == RemoveSent || record.Stage == Gone
	}
	removals := slices.DeleteFunc(slices.Clone(p.due), func(m *membership) bool { return m.Action != Remove || !m.isClear() })
	for _, m := range removals {
		leaving[m.Key] = true
	}
	administrators := map[string]*administration{}
	for _, m := range removals {
		if administrators[m.Source] == nil {
			administrators[m.Source] = p.administrationOf(m.Source, leaving)
		}
		self := p.Accepted.Node(p.Accepted.GroupIdentity(state.SelfGroup(m.Source))).Members
		switch {
		case len(self) == 0:
			m.Waits = "permsync cannot tell which identity is its own"
		case p.holds(m.Who, self[0], map[string]bool{}):
			m.Waits = "that would take out permsync's own identity"
		case administrators[m.Source].groups[m.Group] && !administrators[m.Source].remains:
			m.Waits = "the server would be left without an administrator"
		case m.Handle == "":
			m.Waits = "the server has yet to tell its id"
		}
	}
}

// administration is the groups through which people administer a collection.
type administration struct {
	groups map[string]bool
	// remains says that they will still hold an active person.
	remains bool
}

func (p *planner) administrationOf(source string, leaving map[Key]bool) *administration {
	collection, _ := state.ImportedCollection(source)
	scope := p.Accepted.Scopes[state.ScopeKey(collection)]
	a := &administration{groups: map[string]bool{}}
	a.remains = p.keepsPeople(scope.Administrators, leaving, a.groups)
	return a
}

// keepsPeople reports whether a group will still hold an active person, going only
// by what the server has confirmed. It notes each group that it passes.
func (p *planner) keepsPeople(key string, leaving map[Key]bool, seen map[string]bool) (found bool) {
	w, group := p.Accepted, p.Accepted.Groups[key]
	if group == nil || seen[key] {
		return false
	}
	seen[key] = true
	for _, who := range group.OnServer {
		stays := !leaving[Key{Group: key, Who: who}]
		if inner, isGroup := who.Group(); isGroup {
			kept := p.keepsPeople(inner, leaving, seen)
			found = found || kept && stays
			continue
		}
		for id := range w.ActiveMembers(w.Subject(who)).All() {
			if _, principal := w.Origin(id); stays && principal.Kind == directory.User {
				found = true
				break
			}
		}
	}
	return found
}

// holds reports whether a member on the server is, or contains, an identity.
func (p *planner) holds(who state.Subject, id evaluator.Identity, seen map[string]bool) bool {
	w := p.Accepted
	key, isGroup := who.Group()
	if !isGroup {
		return w.Model.Contains(w.Subject(who), id)
	}
	if seen[key] || w.Groups[key] == nil {
		return false
	}
	seen[key] = true
	return slices.ContainsFunc(w.Groups[key].OnServer, func(member state.Subject) bool { return p.holds(member, id, seen) })
}
