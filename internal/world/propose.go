package world

import (
	"cmp"
	"fmt"

	"permsync/directory"
	"permsync/evaluator"
)

// SubjectOf gives what a rule can call an identity.
func (w *World) SubjectOf(id evaluator.Identity) Subject {
	if group := w.SecurityGroup(id); group != nil {
		return GroupSubject(group.Key)
	}
	return PrincipalSubject(w.origins[id])
}

func ruleChange(key RuleKey, was, is *Rule) Change {
	return Change{Key: Key{Facet: RuleFacet, Rule: key}, WasRule: was, IsRule: is}
}

// ProposeMember gives the changes that would add someone to a group, or remove them.
func (w *World) ProposeMember(who, group string, add bool) ([]Change, error) {
	member, err := w.FindIdentity(who)
	if err != nil {
		return nil, err
	}
	id, err := w.FindGroup(group)
	if err != nil {
		return nil, err
	}
	security := w.SecurityGroup(id)
	if security != nil && security.Flags.Has(ValidUsers) {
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
		return []Change{ruleChange(RuleKey{MemberRule, security.Key, w.SubjectOf(member)}, nil, &Rule{})}, nil
	}
	ref := w.origins[id]
	if _, p := w.Origin(member); p != nil {
		for _, listed := range []directory.ID{p.ID, directory.ID(p.SID)} {
			if w.Member(ref.Source, listed) == member {
				return []Change{{Key: Key{Facet: MemberFacet, Source: ref.Source, ID: ref.ID, Member: listed}, Added: true}}, nil
			}
		}
	}
	return nil, badName(fmt.Sprintf("%s cannot hold %s, which its directory does not know", w.Name(id), w.Name(member)))
}

func (w *World) directMemberships(group, member evaluator.Identity) (removals []Change) {
	if security := w.SecurityGroup(group); security != nil {
		for _, subject := range security.Members {
			if key := (RuleKey{MemberRule, security.Key, subject}); w.Subject(subject) == member {
				removals = append(removals, ruleChange(key, new(w.Rules[key]), nil))
			}
		}
		return removals
	}
	ref, p := w.Origin(group)
	for _, listed := range p.Members {
		if w.Member(ref.Source, listed) == member {
			removals = append(removals, Change{Key: Key{Facet: MemberFacet, Source: ref.Source, ID: ref.ID, Member: listed}})
		}
	}
	return removals
}

// ProposeEntry gives the changes that would set one permission of an identity on an object.
func (w *World) ProposeEntry(who, permission, object string, setting evaluator.Setting) ([]Change, error) {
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
	var changes []Change
	key := RuleKey{Kind: EntryRule, Of: target.Key}
	if !target.Exact {
		key.Of = target.Asked.Key()
		changes = append(changes, ruleChange(RuleKey{Kind: ObjectRule, Of: key.Of}, nil, &Rule{Name: target.Asked.String(), Parent: target.Key, Scope: target.Scope}))
	}
	var subjects []Subject
	for _, e := range target.Entries {
		if target.Exact && w.Subject(e.Who) == id {
			subjects = append(subjects, e.Who)
		}
	}
	if subjects == nil {
		subjects = []Subject{w.SubjectOf(id)}
	}
	for _, key.Who = range subjects {
		var was *Rule
		if rule, exists := w.Rules[key]; exists {
			was = &rule
		}
		is := *cmp.Or(was, &Rule{})
		is.Allow, is.Deny = is.Allow&^p.Bit, is.Deny&^p.Bit
		switch setting {
		case evaluator.Allow:
			is.Allow |= p.Bit
		case evaluator.Deny:
			is.Deny |= p.Bit
		case evaluator.NotSet:
		}
		if is != *cmp.Or(was, &Rule{}) {
			changes = append(changes, ruleChange(key, was, &is))
		}
	}
	return changes, nil
}
