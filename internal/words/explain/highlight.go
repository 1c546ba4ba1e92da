package explain

import (
	"cmp"
	"math/bits"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/kinds"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// headlineTraits rank the permissions for a headline, the weightiest last.
var headlineTraits = []state.PermissionTraits{
	kinds.ReadsCode, kinds.Pushes, state.Sensitive, kinds.PushesPastPolicies, kinds.RewritesHistory, kinds.EditsCollection, kinds.EditsServer,
}

// highlight picks the permission that best tells what a cause did.
func (d *describer) highlight(effect evaluator.Effect, way direction) *report.Highlight {
	var best model.Permission
	var where *describedObject
	top := 0
	for _, row := range effect.Rows[:min(len(effect.Rows), 20)] {
		for _, c := range row.Changes[:min(len(row.Changes), 40)] {
			o, mask := d.object(c.Object), way.of(c)
			for _, p := range o.Kind.Permissions {
				if mask&p.Bit != 0 && weight(p) > top {
					best, where, top = p, o, weight(p)
				}
			}
		}
	}
	if where == nil {
		return nil
	}
	h := &report.Highlight{Permission: best.Short(), Object: where.Name, Scope: "the server", Sensitive: best.Traits.Has(state.Sensitive)}
	if scope := cmp.Or(d.After.Scopes[where.Scope], d.Before.Scopes[where.Scope]); scope != nil && scope.Name != "" {
		h.Scope = scope.Label
	}
	isIt := func(c evaluator.ObjectChange) bool { return d.object(c.Object) == where && way.of(c)&best.Bit != 0 }
	for _, row := range effect.Rows {
		if slices.ContainsFunc(row.Changes, isIt) {
			h.People += len(row.People)
		}
	}
	return h
}

// weight puts any permission with one of those traits above the rest, which go by their bits.
func weight(p model.Permission) int {
	const aboveAnyBit = 100
	for rank, trait := range slices.Backward(headlineTraits) {
		if p.Traits.Has(trait) {
			return aboveAnyBit + rank
		}
	}
	return 1 + bits.TrailingZeros64(uint64(p.Bit))
}
