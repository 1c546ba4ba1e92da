package model

import (
	"cmp"
	"fmt"

	"permsync/directory"
	"permsync/evaluator"
	"permsync/internal/state"
)

// SubjectOf gives what a rule can call an identity.
func (w *World) SubjectOf(id evaluator.Identity) state.Subject {
	if group := w.SecurityGroup(id); group != nil {
		return state.GroupSubject(group.Key)
	}
	return state.PrincipalSubject(w.origins[id])
}

func ruleChange(key state.RuleKey, was, is *state.Rule) state.Change {
	return state.Change{Key: state.Key{Facet: state.RuleFacet, Rule: key}, WasRule: was, IsRule: is}
}

// ProposeMember gives the changes that would add someone to a group, or remove them.
func (w *World) ProposeMember(who, group string, add bool) ([]state.Change, error) {
	member, err := w.FindIdentity(who)
	if err != nil {
		return nil, err
	}
	id, err := w.FindGroup(group)
	if err != nil {
		return nil, err
	}
	security := w.SecurityGroup(id)
	if security != nil && security.Flags.Has(state.ValidUsers) {
		return nil, badName(security.FullName + " is computed, and cannot be edited")
	}
	removals := w.directMemberships(id, member)
	switch path := w.Model.Path(member, id); {
	case add && removals != nil:
		return nil, nil
	case !add && removals != nil:
		return removals, nil
	case !add && len(path) > 2:
		return nil, badName(fmt.Sprintf("%s is not directly in %s, but in %s; remove them from that group", w.Name(member), w.Name(id), w.Name(path[1])))
	case !add:
		return nil, badName(fmt.Sprintf("%s is not in %s", w.Name(member), w.Name(id)))
	case security != nil:
		return []state.Change{ruleChange(state.RuleKey{Kind: state.MemberRule, Of: security.Key, Who: w.SubjectOf(member)}, nil, &state.Rule{})}, nil
	}
	ref := w.origins[id]
	if _, p := w.Origin(member); p != nil {
		for _, listed := range []directory.ID{p.ID, directory.ID(p.SID)} {
			if w.Member(ref.Source, listed) == member {
				return []state.Change{{Key: state.Key{Facet: state.MemberFacet, Source: ref.Source, ID: ref.ID, Member: listed}, Added: true}}, nil
			}
		}
	}
	return nil, badName(fmt.Sprintf("%s cannot hold %s, which its directory does not know", w.Name(id), w.Name(member)))
}

func (w *World) directMemberships(group, member evaluator.Identity) (removals []state.Change) {
	if security := w.SecurityGroup(group); security != nil {
		for _, subject := range security.Members {
			if key := (state.RuleKey{Kind: state.MemberRule, Of: security.Key, Who: subject}); w.Subject(subject) == member {
				removals = append(removals, ruleChange(key, new(w.Rules[key]), nil))
			}
		}
		return removals
	}
	ref, p := w.Origin(group)
	for _, listed := range p.Members {
		if w.Member(ref.Source, listed) == member {
			removals = append(removals, state.Change{Key: state.Key{Facet: state.MemberFacet, Source: ref.Source, ID: ref.ID, Member: listed}})
		}
	}
	return removals
}

// ProposeEntry gives the changes that would set one permission of an identity on an object.
func (w *World) ProposeEntry(who, permission, object string, setting evaluator.Setting) ([]state.Change, error) {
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
	key := state.RuleKey{Kind: state.EntryRule, Of: target.Key}
	if !target.Exact {
		key.Of = target.Asked.Key()
		changes = append(changes, ruleChange(state.RuleKey{Kind: state.ObjectRule, Of: key.Of}, nil, &state.Rule{Name: target.Asked.String(), Parent: target.Key, Scope: target.Scope}))
	}
	var subjects []state.Subject
	for _, e := range target.Entries {
		if target.Exact && w.Subject(e.Who) == id {
			subjects = append(subjects, e.Who)
		}
	}
	if subjects == nil {
		subjects = []state.Subject{w.SubjectOf(id)}
	}
	for _, key.Who = range subjects {
		var was *state.Rule
		if rule, exists := w.Rules[key]; exists {
			was = &rule
		}
		is := *cmp.Or(was, &state.Rule{})
		is.Allow, is.Deny = is.Allow&^p.Bit, is.Deny&^p.Bit
		switch setting {
		case evaluator.Allow:
			is.Allow |= p.Bit
		case evaluator.Deny:
			is.Deny |= p.Bit
		case evaluator.NotSet:
		}
		if is != *cmp.Or(was, &state.Rule{}) {
			changes = append(changes, ruleChange(key, was, &is))
		}
	}
	return changes, nil
}
