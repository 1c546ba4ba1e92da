package model

import (
	"permsync/internal/state"
)

import "permsync/evaluator"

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
			reached[id], queue = true, append(queue, id)
		}
	}
	for key, rule := range w.Rules {
		if _, isGroup := key.Who.Group(); (key.Kind == state.MemberRule || key.Kind == state.EntryRule) && !isGroup && !w.Rules.Dormant(key, rule) && chosen(key, rule) {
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
