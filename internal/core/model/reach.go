package model

import (
	"permsync/evaluator"
	"permsync/internal/core/state"
)

// Mapped gives a test of whether the rules reach an identity: it is in a
// security group or a level, or it or one of its groups has an entry.
func (w *World) Mapped() func(evaluator.Identity) bool {
	return w.Reach(func(state.RuleKey, state.Rule) bool { return true })
}

// Reach gives a test of whether an identity is, or is inside, a directory
// principal that one of the chosen memberships and entries names.
func (w *World) Reach(chosen func(state.RuleKey, state.Rule) bool) func(evaluator.Identity) bool {
	reached := make([]bool, len(w.def.Nodes))
	var queue []evaluator.Identity
	visit := func(id evaluator.Identity) {
		if id != 0 && !reached[id] {
			reached[id] = true
			queue = append(queue, id)
		}
	}
	for key, rule := range w.Rules {
		if w.confersOnPrincipal(key, rule) && chosen(key, rule) {
			visit(w.Subject(key.Who))
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, member := range w.def.Nodes[queue[0]].Members {
			visit(member)
		}
	}
	return func(id evaluator.Identity) bool { return int(id) < len(reached) && reached[id] }
}

// confersOnPrincipal tells the memberships and entries that count, and whose subject is no security group.
func (w *World) confersOnPrincipal(key state.RuleKey, rule state.Rule) bool {
	if _, isGroup := key.Who.Group(); isGroup {
		return false
	}
	if member, isMember := rule.(state.MemberRule); isMember {
		return !w.Rules.Dormant(key.Of, member)
	}
	return key.Kind == state.KindEntry
}
