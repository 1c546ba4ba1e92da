package cycle_test

import (
	"maps"
	"slices"
	"strings"
)

// This file is a naive Azure DevOps. It shares no code with the product.

const (
	siteRoot = "git:Ops/Site"
	siteRepo = "git:Ops/Site/site"
	// projectAdmins is a group like any other here: only a collection's administrators beat a Deny.
	projectAdmins = "Project Administrators"
)

var gitBits = map[string]int{"GenericRead": 2, "GenericContribute": 4, "ForcePush": 8}

func serverProbes() (probes []probe) {
	for _, permission := range slices.Sorted(maps.Keys(gitBits)) {
		probes = append(probes, probe{permission, siteRoot}, probe{permission, siteRepo})
	}
	return probes
}

type entryKey struct{ object, who string }

type bits struct{ allow, deny int }

// naiveServer is a directory and a server together. No two groups of theirs have one name.
type naiveServer struct {
	// enabled has each account.
	enabled               map[string]bool
	inDirectory, onServer set[membership]
	entries               map[entryKey]bits
	repoInherits          bool
}

func (n naiveServer) clone() naiveServer {
	n.enabled, n.entries = maps.Clone(n.enabled), maps.Clone(n.entries)
	n.inDirectory, n.onServer = maps.Clone(n.inDirectory), maps.Clone(n.onServer)
	return n
}

// identitiesOf gives a name with each group that it is in.
func (n naiveServer) identitiesOf(name string) set[string] {
	found, all := set[string]{name: true}, n.inDirectory.with(n.onServer)
	for size := 0; size != len(found); {
		size = len(found)
		for m := range all {
			if found[m.member] {
				found[m.group] = true
			}
		}
	}
	return found
}

func (n naiveServer) peopleIn(group string) set[string] {
	return set[string](n.enabled).where(func(who string) bool { return n.enabled[who] && n.identitiesOf(who)[group] })
}

// allows lets the nearest object decide that says anything. There a Deny beats an Allow.
func (n naiveServer) allows(identities set[string], asked probe) bool {
	objects := []string{asked.object}
	if asked.object == siteRepo && n.repoInherits {
		objects = append(objects, siteRoot)
	}
	for _, object := range objects {
		var sum bits
		for who := range identities {
			sum.allow |= n.entries[entryKey{object, who}].allow
			sum.deny |= n.entries[entryKey{object, who}].deny
		}
		if bit := gitBits[asked.permission]; (sum.allow|sum.deny)&bit != 0 {
			return sum.deny&bit == 0
		}
	}
	return false
}

// grants gives what the server enforces. Only someone in one of its groups gets past the gate.
func (n naiveServer) grants() grants {
	all := grants{}
	for who, enabled := range n.enabled {
		identities := n.identitiesOf(who)
		if !enabled || !slices.ContainsFunc(serverGroups, func(group string) bool { return identities[group] }) {
			continue
		}
		for _, asked := range serverProbes() {
			if n.allows(identities, asked) {
				all[grant{who, asked}] = true
			}
		}
	}
	return all
}

// asWished gives the server with just the policy's members in each group that the policy fills.
func (n naiveServer) asWished(wishes set[membership]) naiveServer {
	n.onServer = n.onServer.where(func(m membership) bool { return !slices.Contains(filledGroups, m.group) }).with(wishes)
	return n
}

// toggle puts an item in or takes it out.
func (s set[T]) toggle(item T, present bool) {
	if present {
		s[item] = true
	} else {
		delete(s, item)
	}
}

// bareName takes the source or the project off a name.
func bareName(name string) string { return name[strings.LastIndexAny(name, `:\`)+1:] }
