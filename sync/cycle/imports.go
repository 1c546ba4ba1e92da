package cycle

import (
	"fmt"
	"maps"

	"permsync/internal/core/state"
	"permsync/internal/stages/writes"
)

// imports gathers the newest rules of each import, and marks the memberships
// that are on a server by the policy's wish.
func (all sources) imports(before memory, reads reads) state.Rules {
	rules := state.Rules{}
	for _, server := range all.servers() {
		if fresh := reads.good(server.Source()); fresh != nil {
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
func (all sources) management() map[string]state.Management {
	managed := map[string]state.Management{}
	for _, server := range all.servers() {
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
func (all sources) awaitsImport(imported state.Rules) error {
	for _, server := range all.servers() {
		if _, read := imported.Scope(state.ScopeKey(server.Collection())); !read {
			return fmt.Errorf("the policy is not used until %s has been read", server.Source())
		}
	}
	return nil
}
