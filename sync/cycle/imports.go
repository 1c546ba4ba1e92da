package cycle

import (
	"fmt"
	"maps"
	"slices"

	"permsync/internal/world"
	"permsync/internal/writes"
)

// imported gives the rules that an import last brought.
func (m memory) imported(source string) world.Rules {
	rules := world.Rules{}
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
func (r *Runner) imports(before memory, reads []*read) (rules world.Rules, managed map[string]world.Flags) {
	rules, managed = world.Rules{}, map[string]world.Flags{}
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
			managed[world.ScopeKey(source.Import.Collection)] = how
		}
	}
	for _, m := range before.members {
		key := world.RuleKey{Kind: world.MemberRule, Of: m.Group, Who: m.Who}
		if rule, found := rules[key]; found && m.Stage != writes.Foreign {
			rule.Flags |= world.Managed
			rules[key] = rule
		}
	}
	return rules, managed
}

// withImports puts fresh imports into the previous rules, for when the policy cannot be read.
func withImports(previous, imported world.Rules) world.Rules {
	if len(imported) == 0 {
		return previous
	}
	rules := maps.Clone(imported)
	for key, rule := range previous {
		// The policy has a say in what permissions mean, so those stay as they were.
		if !rule.Flags.Has(world.Imported) || key.Kind == world.PermissionRule {
			rules[key] = rule
		}
	}
	return rules
}

// awaitsImport fails until each import has been read once. Before that, the
// policy's part for its collection would be taken for a collection of its own.
func (r *Runner) awaitsImport(imported world.Rules) error {
	for _, source := range r.Sources {
		if source.Import == nil {
			continue
		}
		if _, read := imported[world.RuleKey{Kind: world.ScopeRule, Of: world.ScopeKey(source.Import.Collection)}]; !read {
			return fmt.Errorf("the policy is not used until %s has been read", source.Name)
		}
	}
	return nil
}
