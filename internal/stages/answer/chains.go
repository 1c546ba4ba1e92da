package answer

import (
	"slices"

	"permsync/evaluator"
	"permsync/internal/core/model"
)

// mostChains bounds the other chains that one entry shows.
const mostChains = 10

func (x *Explanation) addOtherChains(w *model.World) {
	if x.Winner != nil {
		x.Winner.addOtherChains(w)
	}
	for _, entries := range [][]Entry{x.Agreeing, x.Beaten, x.Skipped} {
		for i := range entries {
			entries[i].addOtherChains(w)
		}
	}
	if x.Gate != nil {
		x.Gate.addOtherChains(w)
	}
}

// addOtherChains adds a chain for each membership that leads to the entry's identity, and is in no chain so far.
func (e *Entry) addOtherChains(w *model.World) {
	type membership struct{ member, group evaluator.Identity }
	shown := map[membership]bool{}
	show := func(path []evaluator.Identity) {
		for i := range len(path) - 1 {
			shown[membership{path[i], path[i+1]}] = true
		}
	}
	show(e.path)
	who, goal := e.path[0], e.path[len(e.path)-1]
	reached := map[evaluator.Identity]bool{who: true, goal: true}
	for queue := []evaluator.Identity{who}; len(queue) > 0 && who != goal; queue = queue[1:] {
		for _, group := range w.Model.Parents(queue[0]) {
			if !w.Model.Contains(goal, group) {
				continue
			}
			if !reached[group] {
				reached[group], queue = true, append(queue, group)
			}
			if shown[membership{queue[0], group}] {
				continue
			}
			path := slices.Concat(w.Model.Path(who, queue[0]), w.Model.Path(group, goal))
			if goesRound(path) {
				continue
			}
			if len(e.OtherChains) == mostChains {
				e.MoreChains = true
				return
			}
			show(path)
			e.OtherChains = append(e.OtherChains, chain(w, path))
		}
	}
}

// goesRound tells a chain that passes through a cycle of groups.
func goesRound(path []evaluator.Identity) bool {
	return len(slices.Compact(slices.Sorted(slices.Values(path)))) < len(path)
}
