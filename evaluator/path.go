package evaluator

import "slices"

// parentIndex has the groups that list identity i directly in groups[starts[i]:starts[i+1]].
type parentIndex struct {
	starts []int32
	groups []Identity
}

func (m *Model) indexParents() parentIndex {
	starts := make([]int32, len(m.def.Nodes)+1)
	for _, group := range m.groupList {
		for _, member := range m.def.Nodes[group].Members {
			starts[member+1]++
		}
	}
	for i := 1; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
	groups, free := make([]Identity, starts[len(starts)-1]), slices.Clone(starts)
	for _, group := range m.groupList {
		for _, member := range m.def.Nodes[group].Members {
			groups[free[member]] = group
			free[member]++
		}
	}
	return parentIndex{starts, groups}
}

// Parents gives the groups that list an identity directly. The caller must not edit the list.
func (m *Model) Parents(member Identity) []Identity {
	if int(member) >= len(m.def.Nodes) {
		return nil
	}
	index := m.parents()
	return slices.Clip(index.groups[index.starts[member]:index.starts[member+1]])
}

// Path gives a shortest chain of memberships from member up to group, both
// included, or nil if there is none.
func (m *Model) Path(member, group Identity) []Identity {
	if !m.Contains(group, member) {
		return nil
	}
	isInside := func(id Identity) bool { return m.Contains(group, id) }
	return m.climb(member, isInside, func(id Identity) bool { return id == group })
}

// PathUntil is [Model.Path] to the nearest identity that fits, which may be the member itself.
func (m *Model) PathUntil(member Identity, fits func(Identity) bool) []Identity {
	return m.climb(member, func(Identity) bool { return true }, fits)
}

// climb goes up breadth first, through the groups that may lead to one that fits.
func (m *Model) climb(member Identity, mayLead, fits func(Identity) bool) (path []Identity) {
	reachedFrom := map[Identity]Identity{member: 0}
	for queue := []Identity{member}; len(queue) > 0; queue = queue[1:] {
		if fits(queue[0]) {
			for at := queue[0]; at != 0; at = reachedFrom[at] {
				path = append(path, at)
			}
			slices.Reverse(path)
			return path
		}
		for _, parent := range m.Parents(queue[0]) {
			if !mayLead(parent) {
				continue
			}
			if _, isReached := reachedFrom[parent]; !isReached {
				reachedFrom[parent] = queue[0]
				queue = append(queue, parent)
			}
		}
	}
	return nil
}
