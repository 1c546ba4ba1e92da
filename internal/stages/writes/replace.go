package writes

import "permsync/evaluator"

// place is one person in one managed group, directly or through a group.
type place struct {
	group  string
	person evaluator.Identity
}

// putReplacedAfterAdditions keeps people in a group while one member is exchanged
// for another that holds them too, such as a directory group for its people.
func (p *planner) putReplacedAfterAdditions() {
	coming, stuck := map[place]bool{}, map[place]bool{}
	for _, m := range p.due {
		if m.Action != Add {
			continue
		}
		for person := range p.Accepted.ActiveMembers(m.id).All() {
			coming[place{m.Group, person}] = true
			if !m.isClear() || m.Failure != "" {
				stuck[place{m.Group, person}] = true
			}
		}
	}
	for _, m := range p.due {
		m.Replaced = false
		if m.Action != Remove || !m.isClear() || len(coming) == 0 {
			continue
		}
		for person := range p.Accepted.ActiveMembers(m.id).All() {
			m.Replaced = m.Replaced || coming[place{m.Group, person}]
			if stuck[place{m.Group, person}] {
				m.Waits = notReplaced
			}
		}
	}
}
