package state

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"permsync/directory"
)

// Each yields the changes of a list without copying them.
func Each(changes []Change) iter.Seq[*Change] {
	return func(yield func(*Change) bool) {
		for i := range changes {
			if !yield(&changes[i]) {
				return
			}
		}
	}
}

// Apply gives the state after the changes, taken in order.
func (s State) Apply(changes []Change) State { return s.ApplyEach(Each(changes)) }

// ApplyEach is Apply for changes that are not in a list of their own.
func (s State) ApplyEach(changes iter.Seq[*Change]) State {
	next := s
	editors := map[string]*editor{}
	ownRules := false
	for c := range changes {
		if c.Facet != RuleFacet {
			if editors[c.Source] == nil {
				editors[c.Source] = newEditor(s.Sources[c.Source])
			}
			editors[c.Source].apply(c)
			continue
		}
		if !ownRules {
			next.Rules = make(Rules, len(s.Rules))
			maps.Copy(next.Rules, s.Rules)
			ownRules = true
		}
		if c.IsRule == nil {
			delete(next.Rules, c.Rule)
		} else {
			next.Rules[c.Rule] = c.IsRule
		}
	}
	if len(editors) > 0 {
		next.Sources = Sources{}
		maps.Copy(next.Sources, s.Sources)
	}
	for name, e := range editors {
		next.Sources[name] = e.snapshot()
		if len(next.Sources[name].Principals()) == 0 {
			delete(next.Sources, name)
		}
	}
	return next
}

// editor copies each principal of a snapshot once, however often it changes.
type editor struct {
	base *directory.Snapshot
	// edits holds nil for a principal that is deleted.
	edits map[directory.ID]*directory.Principal
	moves map[directory.ID][]move
}

// move is a member who joins or leaves.
type move struct {
	member directory.ID
	joins  bool
}

func newEditor(base *directory.Snapshot) *editor {
	return &editor{base: base, edits: map[directory.ID]*directory.Principal{}, moves: map[directory.ID][]move{}}
}

func (e *editor) apply(c *Change) {
	if c.Facet == ExistenceFacet {
		e.edits[c.ID] = nil
		if c.Is != nil {
			e.edits[c.ID] = new(*c.Is)
		}
		delete(e.moves, c.ID)
		return
	}
	p := e.editable(c.ID)
	switch {
	case p == nil:
	case c.Facet == StatusFacet:
		p.Status = c.Is.Status
	case c.Facet == LinksFacet:
		p.Kind, p.SID, p.SIDHistory, p.SyncedFrom = c.Is.Kind, c.Is.SID, c.Is.SIDHistory, c.Is.SyncedFrom
	case c.Facet == DetailsFacet:
		p.Name, p.Domain, p.DisplayName, p.UPN, p.DN = c.Is.Name, c.Is.Domain, c.Is.DisplayName, c.Is.UPN, c.Is.DN
		p.Traits, p.Expires, p.PrimaryGroup = c.Is.Traits, c.Is.Expires, c.Is.PrimaryGroup
	default:
		e.moves[c.ID] = append(e.moves[c.ID], move{c.Member, c.Added})
	}
}

// editable gives the editor's own copy of a principal, or nil if there is none.
func (e *editor) editable(id directory.ID) *directory.Principal {
	if p, edited := e.edits[id]; edited {
		return p
	}
	base := e.base.Find(id)
	if base == nil {
		return nil
	}
	e.edits[id] = new(*base)
	return e.edits[id]
}

func (e *editor) snapshot() *directory.Snapshot {
	for id, moves := range e.moves {
		e.edits[id].Members = moved(e.edits[id].Members, moves)
	}
	return e.base.With(e.edits)
}

// moved gives sorted members after some moves, of which each member's last counts.
func moved(old []directory.ID, moves []move) []directory.ID {
	byMember := func(a, b move) int { return cmp.Compare(a.member, b.member) }
	if !slices.IsSortedFunc(moves, byMember) {
		slices.SortStableFunc(moves, byMember)
	}
	var members []directory.ID
	for i, m := range moves {
		if i+1 < len(moves) && moves[i+1].member == m.member {
			continue
		}
		for len(old) > 0 && old[0] < m.member {
			members = append(members, old[0])
			old = old[1:]
		}
		if len(old) > 0 && old[0] == m.member {
			old = old[1:]
		}
		if m.joins {
			members = append(members, m.member)
		}
	}
	return append(members, old...)
}
