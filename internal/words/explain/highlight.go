package explain

import (
	"cmp"
	"math/bits"
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/words/report"
)

// weights rank permissions for a headline; others count by whether they are sensitive.
var weights = map[string]int{
	"git ForcePush":            9,
	"git PolicyExempt":         8,
	"collection GENERIC_WRITE": 10,
	"server GenericWrite":      11,
	"git GenericContribute":    3,
	"git GenericRead":          2,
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
				if mask&p.Bit != 0 && weight(o, p) > top {
					best, where, top = p, o, weight(o, p)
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

func weight(o *describedObject, p model.Permission) int {
	if o.Kind.Name == "git" || o.Kind.Name == "collection" || o.Kind.Name == "server" {
		if w := weights[o.Kind.Name+" "+p.Name]; w != 0 {
			return 100 * w
		}
	}
	if p.Traits.Has(state.Sensitive) {
		return 500
	}
	return 1 + bits.TrailingZeros64(uint64(p.Bit))
}
