package enforced

import (
	"maps"
	"slices"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
)

// Listed gives the world in which each of a server's groups has just the members that the server lists.
// Two such worlds differ only where something has happened, so reports compare these.
func (s *State) Listed() (*model.World, error) { return s.listed() }

// Explained gives a world in which every active person has what they have in [State.Listed]. Where all the people of one of
// the policy's members are in a managed group, they are there through that member, so that an answer can say why.
// It is the accepted world itself where the servers are in step with that.
func (s *State) Explained() (*model.World, error) { return s.explained() }

// edits gathers the changes that turn the base into one of the two worlds.
type edits struct {
	*State
	changes []state.Change
}

// newEdits begins with the accounts whose deletion is in doubt. They keep what a server gives them by name.
func (s *State) newEdits() *edits {
	e := &edits{State: s}
	for _, orphan := range s.base.Orphans() {
		ref := s.base.Ref(orphan.Identity)
		if gone := s.base.Sources.Find(ref); gone.Traits&directory.Unconfirmed != 0 && gone.Status&directory.Deleted != 0 {
			staying := *gone
			staying.Status &^= directory.Deleted
			e.changes = append(e.changes, state.PrincipalChange(state.StatusFacet, ref, gone, &staying))
		}
	}
	return e
}

func (e *edits) drop(key state.RuleKey) {
	if rule := e.base.Rules[key]; rule != nil {
		e.changes = append(e.changes, state.RuleChange(key, rule, nil))
	}
}

// put gives a group a member. Someone whom the import has yet to see gets the stand-in that its next read will bring.
func (e *edits) put(key state.RuleKey, rule state.MemberRule) {
	id := e.Member(key.Who)
	if id == 0 {
		return
	}
	if e.base.Subject(key.Who) == 0 {
		ref, _ := e.base.Rules.Principal(key.Who)
		_, original := e.base.Origin(id)
		standIn := &directory.Principal{ID: ref.ID, Kind: original.Kind, Name: original.Name, Traits: directory.StandIn}
		standIn.SID, _ = directory.ParseSID(string(ref.ID))
		e.changes = append(e.changes, state.PrincipalChange(state.ExistenceFacet, ref, nil, standIn))
	}
	e.changes = append(e.changes, state.RuleChange(key, e.base.Rules[key], rule))
}

func (s *State) listing() []state.Change {
	e := s.newEdits()
	for key, group := range s.base.Groups {
		if group.Managed {
			e.drop(state.RuleKey{Kind: state.KindManaged, Of: key})
			for _, who := range s.namedByThePolicy(group) {
				e.drop(state.MemberKey(key, who))
			}
		}
	}
	for key, write := range s.written {
		group := s.base.Groups[write.Group]
		switch {
		case !write.Adds:
			e.drop(key)
		case group != nil && s.base.Rules[key] == nil:
			e.put(key, state.MemberRule{Origin: group.Origin})
		}
	}
	return e.changes
}

// namedByThePolicy gives the members of a server's group that are the policy's wish, and not the server's word.
func (s *State) namedByThePolicy(group *model.Group) []state.Subject {
	return slices.DeleteFunc(slices.Clone(group.Members), func(who state.Subject) bool {
		member, _ := s.base.Rules.Member(group.Key, who)
		return member.Imported()
	})
}

func (s *State) explaining() []state.Change {
	written := map[string][]state.Subject{}
	for _, write := range s.written {
		written[write.Group] = append(written[write.Group], write.Who)
	}
	e := s.newEdits()
	for key, group := range s.base.Groups {
		if group.Managed || written[key] != nil {
			e.explain(group, slices.Concat(group.OnServer, written[key]))
		}
	}
	return e.changes
}

// explain is given all whom the server lists in a group, or has just listed.
func (e *edits) explain(group *model.Group, known []state.Subject) {
	present := map[state.Subject]evaluator.Identity{}
	for _, who := range known {
		if e.Has(group.Key, who) {
			present[who] = e.Member(who)
		} else {
			e.drop(state.MemberKey(group.Key, who))
		}
	}
	borneOut := e.keepBorneOut(group, slices.Collect(maps.Values(present)))
	for who, id := range present {
		_, counts := slices.BinarySearch(group.Members, who)
		if !counts && !borneOut.has(id) {
			// A rule without an origin counts even in a managed group.
			e.put(state.MemberKey(group.Key, who), state.MemberRule{})
		}
	}
}

// keepBorneOut drops each of the policy's members of which the server lacks somebody, and gives the others.
func (e *edits) keepBorneOut(group *model.Group, present []evaluator.Identity) roll {
	onServer := e.rollOf(present)
	var kept []evaluator.Identity
	for _, who := range e.namedByThePolicy(group) {
		if id := e.base.Subject(who); e.hasAllOf(onServer, id) {
			kept = append(kept, id)
		} else {
			e.drop(state.MemberKey(group.Key, who))
		}
	}
	return e.rollOf(kept)
}

func (e *edits) hasAllOf(r roll, id evaluator.Identity) bool {
	if r.has(id) {
		return true
	}
	// The people of another security group are still being worked out, so only the group itself will do.
	if e.base.SecurityGroup(id) != nil {
		return false
	}
	for person := range e.base.ActiveMembers(id).All() {
		if !r.has(person) {
			return false
		}
	}
	return true
}

// roll is some members, with the people of those that are directory groups.
type roll struct {
	members map[evaluator.Identity]bool
	inside  evaluator.People
}

func (s *State) rollOf(members []evaluator.Identity) roll {
	r := roll{members: make(map[evaluator.Identity]bool, len(members))}
	for _, id := range members {
		r.members[id] = true
		if s.base.Node(id).Group && s.base.SecurityGroup(id) == nil {
			r.inside = r.inside.Union(s.base.Model.Members(id))
		}
	}
	return r
}

func (r roll) has(id evaluator.Identity) bool { return r.members[id] || r.inside.Contains(id) }
