package state

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"permsync/directory"
)

// Renames gives the new name of each source that was renamed in the config.
type Renames map[string]string

// FindRenames pairs sources that have left the config with new ones that hold
// most of their objects.
func FindRenames(left, arrived Sources) Renames {
	renames, taken := Renames{}, map[string]bool{}
	for _, old := range left.Names() {
		best, mostShared := "", 0.5
		for _, name := range arrived.Names() {
			shared := shareHeld(left[old], arrived[name])
			if !taken[name] && shared > mostShared {
				best, mostShared = name, shared
			}
		}
		if best != "" {
			renames[old], taken[best] = best, true
		}
	}
	return renames
}

// shareHeld gives the share of old's principals that fresh has too. Every host
// has the built-in groups, so they count only where there is nothing else.
func shareHeld(old, fresh *directory.Snapshot) float64 {
	telling := slices.DeleteFunc(slices.Clone(old.Principals()), func(p *directory.Principal) bool {
		return p.ID == directory.ID(p.SID) && !p.SID.IsGlobal()
	})
	if len(telling) == 0 {
		telling = old.Principals()
	}
	held := 0
	for _, p := range telling {
		if fresh.Find(p.ID) != nil {
			held++
		}
	}
	return float64(held) / float64(max(len(telling), 1))
}

// Then gives what these renames and some later ones come to.
func (r Renames) Then(later Renames) Renames {
	both := Renames{}
	maps.Copy(both, later)
	for old, name := range r {
		both[old] = cmp.Or(later[name], name)
	}
	return both
}

// Name renames the source in front of source:name or source:id.
func (r Renames) Name(text string) string {
	source, rest, qualified := strings.Cut(text, ":")
	if !qualified {
		return text
	}
	if name, renamed := r[source]; renamed {
		return name + ":" + rest
	}
	for _, old := range slices.Sorted(maps.Keys(r)) {
		if strings.EqualFold(strings.TrimSpace(source), old) {
			return r[old] + ":" + rest
		}
	}
	return text
}

// Subject renames the source of a principal, or of a name in the policy.
func (r Renames) Subject(s Subject) Subject {
	if ref, direct := strings.CutPrefix(string(s), principalPrefix); direct {
		return Subject(principalPrefix + r.Name(ref))
	}
	if name, bound := strings.CutPrefix(string(s), namePrefix); bound {
		return NameSubject(r.Name(name))
	}
	return s
}

// rule renames the sources that a rule itself names. Those in its key are left to the caller.
func (r Renames) rule(rule Rule) Rule {
	switch rule := rule.(type) {
	case ExpectRule:
		rule.Allowed = r.subjects(rule.Allowed)
		return rule
	case ProtectionRule:
		rule.Approvers = r.subjects(rule.Approvers)
		return rule
	case BindingRule:
		rule.Name = r.Name(rule.Name)
		rule.Target, _ = ParseRef(r.Name(rule.Target.String()))
		return rule
	case ScopeRule, GroupRule, MemberRule, ObjectRule, EntryRule, PermissionRule, ManagedRule, SignInRule, WaiverRule,
		ListingRule, LicenceRule, SavedFileRule, ControlRule, EligibleRule, SurveyRule:
	}
	return rule
}

func (r Renames) subjects(list List[Subject]) List[Subject] {
	subjects := list.Items()
	for i, subject := range subjects {
		subjects[i] = r.Subject(subject)
	}
	return ListOf(subjects)
}

// State gives a state as if the sources had always had their new names.
func (r Renames) State(s State) State {
	next := State{Sources: Sources{}, Rules: make(Rules, len(s.Rules))}
	for name, snapshot := range s.Sources {
		if newName, renamed := r[name]; renamed {
			name = newName
		}
		next.Sources[name] = snapshot
	}
	for key, rule := range s.Rules {
		key.Who = r.Subject(key.Who)
		next.Rules[key] = r.rule(rule)
	}
	return next
}

// Change is State for a change.
func (r Renames) Change(c Change) Change {
	if name, renamed := r[c.Source]; renamed {
		c.Source = name
	}
	c.Rule.Who = r.Subject(c.Rule.Who)
	c.WasRule, c.IsRule = r.rule(c.WasRule), r.rule(c.IsRule)
	return c
}
