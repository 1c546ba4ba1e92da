package evaluator

import (
	"fmt"
	"math/bits"
	"slices"
	"sync"

	"github.com/RoaringBitmap/roaring/v2"
)

// maxDepth bounds group nesting and object trees. Memory for closures grows
// with the square of the depth, and real directories stay under 50.
const maxDepth = 1000

// DepthError reports a group with more than 1,000 levels of groups below it.
// A cycle counts as one level.
type DepthError struct {
	Group Identity
}

func (e *DepthError) Error() string {
	return fmt.Sprintf("groups are nested more than %d deep", maxDepth)
}

// Model answers questions about one [Definition]. It never changes, and is
// safe for concurrent use.
type Model struct {
	def Definition
	// closures holds, for each group, itself and every identity below it.
	closures  []*closure
	people    bitset
	active    bitset
	subjects  []Identity // every identity that an entry names
	groupList []Identity
	// parents is built when a chain of groups is first asked for.
	parents func() parentIndex
}

type closure struct {
	all *roaring.Bitmap
	// words is a large set again, in the form that is quickest to test and to merge.
	words     bitset
	subgroups []Identity
	depth     int
}

// New computes the model of a definition.
func New(def Definition) (*Model, error) { return (&Model{}).Next(def) }

// Next is [New] for a definition that resembles m's own: it recomputes only
// the groups that differ. An index must mean the same thing in both.
func (m *Model) Next(def Definition) (*Model, error) {
	next := &Model{def: def, people: newBitset(len(def.Nodes)), active: newBitset(len(def.Nodes))}
	next.parents = sync.OnceValue(next.indexParents)
	for i := 1; i < len(def.Nodes); i++ {
		node := &def.Nodes[i]
		switch {
		case node.Group:
			next.groupList = append(next.groupList, Identity(i))
		case node.State == Active:
			next.active.set(i)
			next.people.set(i)
		case node.State == Inactive:
			next.people.set(i)
		}
	}
	if sameSlice(def.Objects, m.def.Objects) && sameSlice(def.Scopes, m.def.Scopes) {
		next.subjects = m.subjects
	} else if err := next.indexObjects(); err != nil {
		return nil, err
	}
	if err := next.closeGroups(m); err != nil {
		return nil, err
	}
	return next, nil
}

func (m *Model) indexObjects() error {
	for i := range m.def.Objects {
		depth := 0
		for o := ObjectID(i); o != 0; o = m.object(o).Parent {
			depth++
			if depth > maxDepth {
				return fmt.Errorf("object %d is its own ancestor, or has more than %d", i, maxDepth)
			}
		}
		for _, e := range m.def.Objects[i].Entries {
			m.subjects = append(m.subjects, e.Identity)
		}
	}
	for i := range m.def.Scopes {
		depth := 0
		for s := ScopeID(i); s != 0; s = m.scope(s).Parent {
			depth++
			if depth > maxDepth {
				return fmt.Errorf("scope %d is inside itself", i)
			}
		}
	}
	slices.Sort(m.subjects)
	m.subjects = slices.Clone(slices.Compact(m.subjects))
	return nil
}

var (
	absentNode   Node
	absentObject Object
)

func (m *Model) node(id Identity) *Node {
	if id == 0 || int(id) >= len(m.def.Nodes) {
		return &absentNode
	}
	return &m.def.Nodes[id]
}

func (m *Model) object(id ObjectID) *Object {
	if id == 0 || int(id) >= len(m.def.Objects) {
		return &absentObject
	}
	return &m.def.Objects[id]
}

func (m *Model) scope(id ScopeID) Scope {
	if id == 0 || int(id) >= len(m.def.Scopes) {
		return Scope{}
	}
	return m.def.Scopes[id]
}

// inheritsFrom gives the next object of the walk, or 0 where it ends.
func (m *Model) inheritsFrom(id ObjectID) ObjectID {
	if o := m.object(id); !o.NoInherit {
		return o.Parent
	}
	return 0
}

// below gives a group's closure, and nil for anything else.
func (m *Model) below(id Identity) *roaring.Bitmap {
	if int(id) >= len(m.closures) || m.closures[id] == nil {
		return nil
	}
	return m.closures[id].all
}

// Contains reports whether member is group itself or, transitively, in it.
func (m *Model) Contains(group, member Identity) bool {
	if int(group) >= len(m.closures) || m.closures[group] == nil {
		return group == member && group != 0
	}
	c := m.closures[group]
	if c.words != nil {
		return c.words.has(int(member))
	}
	return c.all.Contains(uint32(member))
}

// Members gives the people in a group, transitively, active or not. For a
// person, it gives that person.
func (m *Model) Members(group Identity) People {
	v := m.wholeView()
	set := v.newSet()
	v.include(set, group)
	set.and(m.people)
	return People{set}
}

// Groups lists the other groups that an identity is in, transitively.
func (m *Model) Groups(member Identity) []Identity {
	var groups []Identity
	for _, group := range m.groupList {
		if group != member && m.Contains(group, member) {
			groups = append(groups, group)
		}
	}
	return groups
}

// Active gives the people who are active.
func (m *Model) Active() People { return People{m.active} }

// CountIn counts those of the people who are in a group, transitively.
func (m *Model) CountIn(group Identity, people People) int {
	all := m.below(group)
	if all == nil {
		return 0
	}
	count := 0
	if words := m.closures[group].words; words != nil {
		for i := range min(len(words), len(people.set)) {
			count += bits.OnesCount64(words[i] & people.set[i])
		}
		return count
	}
	all.Iterate(func(member uint32) bool {
		if people.set.has(int(member)) {
			count++
		}
		return true
	})
	return count
}
