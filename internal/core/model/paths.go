package model

import (
	"slices"
	"strings"

	"permsync/evaluator"
)

// Paths finds many chains of membership quickly, by going up from the member. It serves one goroutine.
type Paths struct {
	w *World
	// The groups that list identity i directly are parents[starts[i]:starts[i+1]].
	starts  []int32
	parents []evaluator.Identity

	// below gives, during one search, the member from which each group was reached.
	below []evaluator.Identity
	queue []evaluator.Identity
	names map[evaluator.Identity]string
}

// NewPaths indexes a world's memberships.
func (w *World) NewPaths() *Paths {
	size := len(w.def.Nodes)
	p := &Paths{w: w, starts: make([]int32, size+2), below: make([]evaluator.Identity, size), names: map[evaluator.Identity]string{}}
	for _, node := range w.def.Nodes {
		for _, member := range node.Members {
			p.starts[member+2]++
		}
	}
	for i := 2; i < len(p.starts); i++ {
		p.starts[i] += p.starts[i-1]
	}
	p.parents = make([]evaluator.Identity, p.starts[size+1])
	for group, node := range w.def.Nodes {
		for _, member := range node.Members {
			p.parents[p.starts[member+1]] = evaluator.Identity(group)
			p.starts[member+1]++
		}
	}
	return p
}

// Parents gives the groups that list an identity directly.
func (p *Paths) Parents(id evaluator.Identity) []evaluator.Identity {
	return p.parents[p.starts[id]:p.starts[id+1]]
}

// Into gives the groups of a shortest chain from a member up to a group, without the member.
func (p *Paths) Into(member, group evaluator.Identity) []evaluator.Identity {
	isInside := func(id evaluator.Identity) bool { return p.w.Model.Contains(group, id) }
	return p.search(member, isInside, func(id evaluator.Identity) bool { return id == group })
}

// Until is Into for the nearest group that fits.
func (p *Paths) Until(member evaluator.Identity, fits func(evaluator.Identity) bool) []evaluator.Identity {
	return p.search(member, func(evaluator.Identity) bool { return true }, fits)
}

func (p *Paths) search(member evaluator.Identity, mayLead, fits func(evaluator.Identity) bool) (path []evaluator.Identity) {
	p.queue = append(p.queue[:0], member)
	p.below[member] = member
	for next := 0; next < len(p.queue); next++ {
		at := p.queue[next]
		if fits(at) {
			for ; at != member; at = p.below[at] {
				path = append(path, at)
			}
			break
		}
		for _, parent := range p.Parents(at) {
			if p.below[parent] == 0 && mayLead(parent) {
				p.below[parent] = at
				p.queue = append(p.queue, parent)
			}
		}
	}
	for _, visited := range p.queue {
		p.below[visited] = 0
	}
	slices.Reverse(path)
	return path
}

// Entry finds the nearest Allow that covers someone who holds a permission, and the chain to it.
func (p *Paths) Entry(who evaluator.Identity, permission evaluator.Permissions, object *Object) (on *Object, path []evaluator.Identity) {
	for o := object; o != nil && on == nil; o = p.w.Objects[o.Parent] {
		for _, e := range p.w.Entries(o) {
			if e.Allow&permission == 0 || !p.w.Model.Contains(e.Identity, who) {
				continue
			}
			if chain := p.Into(who, e.Identity); on == nil || len(chain) < len(path) {
				on, path = o, chain
			}
		}
	}
	return on, path
}

// Names gives those of the groups in a chain.
func (p *Paths) Names(path []evaluator.Identity) []string {
	names := make([]string, len(path))
	for i, id := range path {
		if p.names[id] == "" {
			p.names[id] = p.w.Name(id)
		}
		names[i] = p.names[id]
	}
	return names
}

// Words writes a chain as one text.
func (p *Paths) Words(path []evaluator.Identity) string { return strings.Join(p.Names(path), " > ") }
