package cycle

import (
	"fmt"
	"maps"
	"slices"

	"permsync/internal/state"
	"permsync/internal/writes"
)

// imported gives the rules that an import last brought.
func (m memory) imported(source string) state.Rules {
	rules := state.Rules{}
	if m.state != nil {
		for key, rule := range m.state.Observed().Rules {
			if rule.Source == source {
				rules[key] = rule
			}
		}
	}
	return rules
}

// imports gathers the newest rules of each import, and marks the memberships
// that are on a server by the policy's wish.
func (r *Runner) imports(before memory, reads []*read) (rules state.Rules, managed map[string]state.Flags) {
	rules, managed = state.Rules{}, map[string]state.Flags{}
	for _, source := range r.Sources {
		if source.Import == nil {
			continue
		}
		if i := slices.IndexFunc(reads, func(rd *read) bool { return rd.source.Name == source.Name && rd.err == nil }); i >= 0 {
			maps.Copy(rules, reads[i].rules)
		} else {
			maps.Copy(rules, before.imported(source.Name))
		}
		if how, applied := source.Import.Management(); applied {
			managed[state.ScopeKey(source.Import.Collection)] = how
		}
	}
	for _, m := range before.members {
		key := state.RuleKey{Kind: state.MemberRule, Of: m.Group, Who: m.Who}
		if rule, found := rules[key]; found && m.Stage != writes.Foreign {
			rule.Flags |= state.Managed
			rules[key] = rule
		}
	}
	return rules, managed
}

// withImports puts fresh imports into the previous rules, for when the policy cannot be read.
func withImports(previous, imported state.Rules) state.Rules {
	if len(imported) == 0 {
		return previous
	}
	rules := maps.Clone(imported)
	for key, rule := range previous {
		// The policy has a say in what permissions mean, so those stay as they were.
		if !rule.Flags.Has(state.Imported) || key.Kind == state.PermissionRule {
			rules[key] = rule
		}
	}
	return rules
}

// awaitsImport fails until each import has been read once. Before that, the
// policy's part for its collection would be taken for a collection of its own.
func (r *Runner) awaitsImport(imported state.Rules) error {
	for _, source := range r.Sources {
		if source.Import == nil {
			continue
		}
		if _, read := imported[state.RuleKey{Kind: state.ScopeRule, Of: state.ScopeKey(source.Import.Collection)}]; !read {
			return fmt.Errorf("the policy is not used until %s has been read", source.Name)
		}
	}
	return nil
}
