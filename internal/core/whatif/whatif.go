// Package whatif turns an edit that someone has in mind into changes, which the
// guard can then judge like any others. It does no I/O.
package whatif

import (
	"cmp"
	"fmt"
	"slices"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
)

// Action is what a step does. The values are in the JSON.
type Action string

// The actions.
const (
	AddMember    Action = "add"
	RemoveMember Action = "remove"
	Allow        Action = "allow"
	Deny         Action = "deny"
	Unset        Action = "unset"
)

// Step is one edit: of a membership, with Member and Group, or of an entry, with the other names.
type Step struct {
	Action     Action `json:"action"`
	Member     string `json:"member,omitempty"`
	Group      string `json:"group,omitempty"`
	Who        string `json:"who,omitempty"`
	Permission string `json:"permission,omitempty"`
	Object     string `json:"object,omitempty"`
}

var settings = map[Action]evaluator.Setting{Allow: evaluator.Allow, Deny: evaluator.Deny, Unset: evaluator.NotSet}

// Check fails for a step that lacks a name which its action needs, or has one which it does not.
func (s Step) Check() error {
	ofMembership, ofEntry := []string{s.Member, s.Group}, []string{s.Who, s.Permission, s.Object}
	_, setsEntry := settings[s.Action]
	switch {
	case setsEntry && (slices.Contains(ofEntry, "") || cmp.Or(ofMembership...) != ""):
		return fmt.Errorf("to %s something, give who, the permission and the object, and nothing else", s.Action)
	case setsEntry:
		return nil
	case s.Action != AddMember && s.Action != RemoveMember:
		return fmt.Errorf("the action must be add, remove, allow, deny or unset, not %q", s.Action)
	case slices.Contains(ofMembership, "") || cmp.Or(ofEntry...) != "":
		return fmt.Errorf("to %s someone, give the member and the group, and nothing else", s.Action)
	default:
		return nil
	}
}

// Changes gives what one step that has passed [Step.Check] would change.
func (s Step) Changes(w *model.World) ([]state.Change, error) {
	switch s.Action {
	case AddMember:
		return Add(w, s.Member, s.Group)
	case RemoveMember:
		return Remove(w, s.Member, s.Group)
	default:
		return Set(w, s.Who, s.Permission, s.Object, settings[s.Action])
	}
}

// Take gives the world after some steps, each of which sees what those before it have done. A repeated one counts once.
func Take(w *model.World, steps []Step) (*model.World, error) {
	for i, step := range steps {
		if slices.Contains(steps[:i], step) {
			continue
		}
		changes, err := step.Changes(w)
		if err != nil {
			return nil, err
		}
		w, err = w.Apply(changes)
		if err != nil {
			return nil, err
		}
	}
	return w, nil
}

// Add gives the changes that would add someone to a group.
func Add(w *model.World, who, group string) ([]state.Change, error) {
	m, err := findMembership(w, who, group)
	if err != nil {
		return nil, err
	}
	return Join(w, m.member, m.group)
}

// Join is Add for identities.
func Join(w *model.World, member, group evaluator.Identity) ([]state.Change, error) {
	m := membership{w, member, group}
	if len(m.removals()) > 0 {
		return nil, nil
	}
	if security := w.SecurityGroup(m.group); security != nil {
		key := state.MemberKey(security.Key, w.SubjectOf(m.member))
		var rule state.MemberRule
		if !security.Managed {
			rule.Origin = security.Origin // A server's group is edited on the server, unless the policy decides its members.
		}
		return []state.Change{state.RuleChange(key, nil, rule)}, nil
	}
	ref, _ := w.Origin(m.group)
	if _, p := w.Origin(m.member); p != nil {
		for _, listed := range []directory.ID{p.ID, directory.ID(p.SID)} {
			if w.Member(ref.Source, listed) == m.member {
				return []state.Change{state.MemberJoins(ref, listed)}, nil
			}
		}
	}
	return nil, names.Bad(fmt.Sprintf("%s cannot hold %s, which its directory does not know", w.Name(m.group), w.Name(m.member)))
}

// Remove gives the changes that would take someone out of a group that they are directly in.
func Remove(w *model.World, who, group string) ([]state.Change, error) {
	m, err := findMembership(w, who, group)
	if err != nil {
		return nil, err
	}
	if removals := m.removals(); len(removals) > 0 {
		return removals, nil
	}
	who, group = w.Name(m.member), w.Name(m.group)
	if path := w.Model.Path(m.member, m.group); len(path) > 2 {
		return nil, names.Bad(fmt.Sprintf("%s is not directly in %s, but in %s; remove them from that group", who, group, w.Name(path[1])))
	}
	return nil, names.Bad(fmt.Sprintf("%s is not in %s", who, group))
}

// Leave is Remove for identities. It gives nothing where the group does not list the member.
func Leave(w *model.World, member, group evaluator.Identity) []state.Change {
	return membership{w, member, group}.removals()
}

// membership is a member and a group, whose tie may or may not exist.
type membership struct {
	*model.World
	member, group evaluator.Identity
}

func findMembership(w *model.World, who, group string) (membership, error) {
	memberID, err := w.FindIdentity(who)
	if err != nil {
		return membership{}, err
	}
	groupID, err := w.FindGroup(group)
	if err != nil {
		return membership{}, err
	}
	if security := w.SecurityGroup(groupID); security != nil && security.Role == state.ValidUsers {
		return membership{}, names.Bad(security.FullName + " is computed, and cannot be edited")
	}
	return membership{w, memberID, groupID}, nil
}

// removals undo each of the ways in which the group itself lists the member.
func (m membership) removals() (changes []state.Change) {
	if security := m.SecurityGroup(m.group); security != nil {
		for _, subject := range security.Members {
			if m.Subject(subject) == m.member {
				key := state.MemberKey(security.Key, subject)
				changes = append(changes, state.RuleChange(key, m.Rules[key], nil))
			}
		}
		return changes
	}
	ref, group := m.Origin(m.group)
	for _, listed := range group.Members {
		if m.Member(ref.Source, listed) == m.member {
			changes = append(changes, state.MemberLeaves(ref, listed))
		}
	}
	return changes
}

// Set gives the changes that would set one permission of an identity on an object.
func Set(w *model.World, who, permission, object string, setting evaluator.Setting) ([]state.Change, error) {
	id, err := w.FindIdentity(who)
	if err != nil {
		return nil, err
	}
	target, err := w.FindObject(object)
	if err != nil {
		return nil, err
	}
	p, err := target.Kind.Find(permission)
	if err != nil {
		return nil, err
	}
	var changes []state.Change
	objectKey := target.Key
	if !target.Exact {
		objectKey = target.Asked.Key()
		created := state.ObjectRule{Origin: target.Origin, Name: target.Asked.String(), Parent: target.Key, Scope: target.Scope}
		changes = append(changes, state.RuleChange(state.RuleKey{Kind: state.KindObject, Of: objectKey}, nil, created))
	}
	for _, subject := range subjectsOn(w, target, id) {
		was, _ := w.Rules.Entry(objectKey, subject)
		is := withSetting(was, p.Bit, setting)
		if is != was {
			is.Origin = target.Origin
			key := state.EntryKey(objectKey, subject)
			changes = append(changes, state.RuleChange(key, w.Rules[key], is))
		}
	}
	return changes, nil
}

// subjectsOn gives what an object's entries call an identity, or else what a new entry would.
func subjectsOn(w *model.World, target model.Target, id evaluator.Identity) (subjects []state.Subject) {
	for _, e := range target.Entries {
		if target.Exact && w.Subject(e.Who) == id {
			subjects = append(subjects, e.Who)
		}
	}
	if subjects == nil {
		return []state.Subject{w.SubjectOf(id)}
	}
	return subjects
}

func withSetting(entry state.EntryRule, bit evaluator.Permissions, setting evaluator.Setting) state.EntryRule {
	entry.Allow &^= bit
	entry.Deny &^= bit
	switch setting {
	case evaluator.Allow:
		entry.Allow |= bit
	case evaluator.Deny:
		entry.Deny |= bit
	case evaluator.NotSet:
	}
	return entry
}
