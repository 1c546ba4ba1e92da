package cycle

import (
	"fmt"
	"maps"

	"permsync/internal/core/state"
	"permsync/internal/stages/writes"
)

// imported gives the rules that an import last brought.
func (m memory) imported(source string) state.Rules {
	rules := state.Rules{}
	if m.state != nil {
		for key, rule := range m.state.Observed().Rules {
			if rule.Source() == source {
				rules[key] = rule
			}
		}
	}
	return rules
}

// imports gathers the newest rules of each import, and marks the memberships
// that are on a server by the policy's wish.
func (r *Runner) imports(before memory, reads []*read) state.Rules {
	rules := state.Rules{}
	for _, server := range r.servers() {
		if fresh := goodRead(reads, server.Source()); fresh != nil {
			maps.Copy(rules, fresh.rules)
		} else {
			maps.Copy(rules, before.imported(server.Source()))
		}
	}
	for _, record := range before.members {
		member, listed := rules.Member(record.Group, record.Who)
		if listed && record.Stage != writes.Foreign {
			member.Managed = true
			rules.PutMember(record.Group, record.Who, member)
		}
	}
	return rules
}

// management says, by the key of each collection that is written to, how its members are kept.
func (r *Runner) management() map[string]state.Management {
	managed := map[string]state.Management{}
	for _, server := range r.servers() {
		if server.Applies() {
			managed[state.ScopeKey(server.Collection())] = *server.Management
		}
	}
	return managed
}

// withImports puts fresh imports into the previous rules, for when the policy cannot be read.
func withImports(previous, imported state.Rules) state.Rules {
	if len(imported) == 0 {
		return previous
	}
	rules := maps.Clone(imported)
	for key, rule := range previous {
		// The policy has a say in what permissions mean, so those stay as they were.
		if rule.Source() == "" || key.Kind == state.KindPermission {
			rules[key] = rule
		}
	}
	return rules
}

// awaitsImport fails until each import has been read once. Before that, the
// policy's part for its collection would be taken for a collection of its own.
func (r *Runner) awaitsImport(imported state.Rules) error {
	for _, server := range r.servers() {
		if _, read := imported.Scope(state.ScopeKey(server.Collection())); !read {
			return fmt.Errorf("the policy is not used until %s has been read", server.Source())
		}
	}
	return nil
}
