// Package enforced holds the third state: what the imported servers do. That is the directories as they were
// last read, whatever the guard keeps out, with each server's own members and entries, as last read and as
// written since. It does no I/O.
package enforced

import (
	"iter"
	"maps"
	"slices"
	"sync"
	"time"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

// Write is a membership that permsync has added to a server's group, or taken from it.
type Write struct {
	Group string
	// Who is what the server's import calls the member.
	Who  state.Subject
	Adds bool
}

// Key gives the key of the membership's rule.
func (w Write) Key() state.RuleKey { return state.MemberKey(w.Group, w.Who) }

// State is the enforced state. Each of its worlds is compiled when it is first asked for, and is of the accepted
// world's family. They say nothing of the scopes that are not imported. It is safe for concurrent use.
type State struct {
	// base is the accepted rules over the observed directories.
	base *model.World
	// written has the last write of each membership.
	written map[state.RuleKey]Write

	listed, explained func() (*model.World, error)
	named             func() map[evaluator.Identity]bool
}

// New takes a world that [Base] has made, and the writes that no read has seen yet.
func New(base *model.World, written []Write) *State {
	s := &State{base: base, written: make(map[state.RuleKey]Write, len(written))}
	for _, write := range written {
		s.written[write.Key()] = write
	}
	s.listed = sync.OnceValues(func() (*model.World, error) { return base.Apply(s.listing()) })
	s.explained = sync.OnceValues(func() (*model.World, error) { return base.Apply(s.explaining()) })
	s.named = sync.OnceValue(s.findNamed)
	return s
}

// Base gives the accepted world with those of the pending changes that a server does not wait for. observed is the
// accepted world with all of them.
func Base(accepted, observed *model.World, pending iter.Seq[*state.Change]) (*model.World, error) {
	// An import comes with a version of the policy, from which it cannot be parted.
	isNew := func(source string) bool { return !slices.Contains(accepted.Imports(), source) }
	bringsAnImport := slices.ContainsFunc(observed.Imports(), isNew)
	counts := func(c *state.Change) bool {
		switch {
		case state.ClassChanged(c) == state.Control:
			return true
		case c.Facet == state.RuleFacet, state.IsImport(c.Source):
			return bringsAnImport
		default:
			// A source that has left the config is still there for the server.
			return observed.Sources[c.Source] != nil
		}
	}
	for c := range pending {
		if !counts(c) {
			return accepted.ApplyEach(only(pending, counts))
		}
	}
	return observed, nil
}

func only(changes iter.Seq[*state.Change], fits func(*state.Change) bool) iter.Seq[*state.Change] {
	return func(yield func(*state.Change) bool) {
		for c := range changes {
			if fits(c) && !yield(c) {
				return
			}
		}
	}
}

// After gives the state after some changes to the directories or the rules, and then some more writes.
func (s *State) After(changes []state.Change, writes []Write) (*State, error) {
	if len(changes)+len(writes) == 0 {
		return s, nil
	}
	base, err := s.base.Apply(changes)
	if err != nil {
		return nil, err
	}
	return New(base, append(slices.Collect(maps.Values(s.written)), writes...)), nil
}

// AsOf gives the state with the accounts that expired between its evaluation and now.
func (s *State) AsOf(evaluated, now time.Time) (*State, error) {
	return s.After(s.base.Expiries(evaluated, now), nil)
}

// Part sorts some changes that are kept out of the accepted state into those that this state has already, and those that it would
// get by their acceptance. An import that it has already stays, whatever becomes of the policy that came with it.
func (s *State) Part(changes []state.Change) (had, lacked []state.Change) {
	for _, c := range changes {
		switch {
		case c.Facet == state.RuleFacet && s.base.Rules[c.Rule] != c.IsRule:
			lacked = append(lacked, c)
		case c.Facet == state.RuleFacet, state.IsImport(c.Source):
		case c.Facet == state.ExistenceFacet && c.Is == nil && s.base.Sources.Find(c.Ref()) != nil:
			lacked = append(lacked, c)
		default:
			had = append(had, c)
		}
	}
	return had, lacked
}

// Has reports whether a server's group itself lists a member.
func (s *State) Has(group string, who state.Subject) bool {
	if write, isWritten := s.written[state.MemberKey(group, who)]; isWritten {
		return write.Adds
	}
	member, _ := s.base.Rules.Member(group, who)
	return member.Imported()
}

// Member gives the identity that a server calls by some name, or 0 if that is gone. Its import need not have seen it yet.
func (s *State) Member(who state.Subject) evaluator.Identity {
	if id := s.base.Subject(who); id != 0 {
		return id
	}
	ref, _ := s.base.Rules.Principal(who)
	return s.base.Member(ref.Source, ref.ID)
}

// Follows reports whether a server follows a directory group by itself: it lists the group or one around it, or has an entry for one.
func (s *State) Follows(group evaluator.Identity) bool {
	isNamed := func(id evaluator.Identity) bool { return s.named()[id] }
	return isNamed(group) || slices.ContainsFunc(s.base.Model.Groups(group), isNamed)
}

// findNamed gives the directory groups that the servers' own memberships and entries name.
func (s *State) findNamed() map[evaluator.Identity]bool {
	named := map[evaluator.Identity]bool{}
	note := func(who state.Subject) {
		if id := s.Member(who); s.base.Node(id).Group && s.base.SecurityGroup(id) == nil {
			named[id] = true
		}
	}
	for key, rule := range s.base.Rules {
		if rule.Source() != "" && (key.Kind == state.KindEntry || key.Kind == state.KindMember && s.Has(key.Of, key.Who)) {
			note(key.Who)
		}
	}
	for _, write := range s.written {
		if write.Adds {
			note(write.Who)
		}
	}
	return named
}
