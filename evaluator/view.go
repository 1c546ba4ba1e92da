package evaluator

import (
	"slices"

	"github.com/RoaringBitmap/roaring/v2"
)

// window numbers a few people from zero, so that sets of them are a few words.
type window struct {
	people []Identity
	bitmap *roaring.Bitmap
	place  []int32 // by identity, plus one
	// whole means that every identity is in the window, each at its own number.
	whole bool
}

// crowded is the share of all identities, as a divisor, from which renumbering
// people costs more than the shorter sets save.
const crowded = 3

func newWindow(people bitset) *window {
	w := &window{place: make([]int32, len(people)*64)}
	if people.count() > len(w.place)/crowded {
		w.whole = true
		people = slices.Repeat(bitset{^uint64(0)}, len(people))
	}
	w.bitmap = roaring.FromDense(people, true)
	for id := range people.all {
		w.people = append(w.people, Identity(id))
		w.place[id] = int32(len(w.people))
	}
	return w
}

// view evaluates a model for many people at once: everyone, or a window. It
// caches what it computes, and serves one goroutine.
type view struct {
	m      *Model
	window *window // nil for everyone
	size   int
	active bitset

	groups map[Identity]bitset
	gates  map[ScopeID]bitset
	hidden []hiddenSet
	// inherited holds the results of one parent, which its children share.
	inherited       []inheritedSet
	inheritedParent ObjectID
	spare           []bitset
}

// hiddenSet is the people who have no more than some level.
type hiddenSet struct {
	levels Levels
	tooLow Level
	set    bitset
}

type inheritedSet struct {
	permission Permissions
	set        bitset
}

func (m *Model) wholeView() *view {
	return &view{m: m, size: len(m.def.Nodes), active: m.active, groups: map[Identity]bitset{}, gates: map[ScopeID]bitset{}}
}

func (m *Model) windowView(w *window) *view {
	v := m.wholeView()
	v.window = w
	v.size = len(w.people)
	v.active = v.newSet()
	for i, id := range w.people {
		if m.active.has(int(id)) {
			v.active.set(i)
		}
	}
	return v
}

func (v *view) newSet() bitset { return newBitset(v.size) }

// borrow gives a set with any content, to hand back to release.
func (v *view) borrow() bitset {
	if n := len(v.spare) - 1; n >= 0 {
		set := v.spare[n]
		v.spare = v.spare[:n]
		return set
	}
	return v.newSet()
}

func (v *view) release(sets ...bitset) { v.spare = append(v.spare, sets...) }

// place gives a person's index in the view's sets, or -1.
func (v *view) place(id Identity) int {
	switch {
	case v.window == nil && id != 0 && int(id) < v.size:
		return int(id)
	case v.window != nil && int(id) < len(v.window.place):
		return int(v.window.place[id]) - 1
	default:
		return -1
	}
}

// numbersLikeModel reports whether each identity's place is its own number.
func (v *view) numbersLikeModel() bool { return v.window == nil || v.window.whole }

// group gives the members of a group, which may be fewer words than a set of the
// view. It gives nil for a person, and for a group so small that walking its
// members is quicker than keeping a set of them.
func (v *view) group(id Identity) bitset {
	all := v.m.below(id)
	if all == nil {
		return nil
	}
	if v.numbersLikeModel() {
		words := v.m.closures[id].words
		return words[:min(len(words), (v.size+63)/64)]
	}
	set, cached := v.groups[id]
	if !cached {
		set = v.newSet()
		roaring.And(all, v.window.bitmap).Iterate(func(member uint32) bool {
			set.set(int(v.window.place[member]) - 1)
			return true
		})
		v.groups[id] = set
	}
	return set
}

// eachPlace visits a person, or the members of a group for which group gives nil.
func (v *view) eachPlace(id Identity, visit func(place int)) {
	all := v.m.below(id)
	if all == nil {
		if place := v.place(id); place >= 0 {
			visit(place)
		}
		return
	}
	all.Iterate(func(member uint32) bool {
		if int(member) < v.size {
			visit(int(member))
		}
		return true
	})
}

func (v *view) include(set bitset, id Identity) {
	if members := v.group(id); members != nil {
		set[:len(members)].or(members)
	} else {
		v.eachPlace(id, set.set)
	}
}

func (v *view) exclude(set bitset, id Identity) {
	if members := v.group(id); members != nil {
		set[:len(members)].andNot(members)
	} else {
		v.eachPlace(id, set.unset)
	}
}

// plain fills set with those whom the entries allow the permission: whoever
// the parent allows, plus those allowed here, minus those denied here.
func (v *view) plain(set bitset, permission Permissions, object ObjectID) {
	if parent := v.m.inheritsFrom(object); parent != 0 {
		copy(set, v.fromParent(permission, parent))
	} else {
		clear(set)
	}
	v.applyEntries(set, permission, object)
}

func (v *view) applyEntries(set bitset, permission Permissions, object ObjectID) {
	entries := v.m.object(object).Entries
	for _, e := range entries {
		if e.Allow&permission != 0 {
			v.include(set, e.Identity)
		}
	}
	for _, e := range entries {
		if e.Deny&permission != 0 {
			v.exclude(set, e.Identity)
		}
	}
}

func (v *view) fromParent(permission Permissions, parent ObjectID) bitset {
	if parent != v.inheritedParent {
		for _, old := range v.inherited {
			v.release(old.set)
		}
		v.inherited = v.inherited[:0]
		v.inheritedParent = parent
	}
	for _, known := range v.inherited {
		if known.permission == permission {
			return known.set
		}
	}
	set := v.borrow()
	clear(set)
	v.applyFromRoot(set, permission, parent)
	v.inherited = append(v.inherited, inheritedSet{permission, set})
	return set
}

func (v *view) applyFromRoot(set bitset, permission Permissions, object ObjectID) {
	if object != 0 {
		v.applyFromRoot(set, permission, v.m.inheritsFrom(object))
		v.applyEntries(set, permission, object)
	}
}

// granted is plain with the administrators' exception.
func (v *view) granted(set bitset, permission Permissions, object ObjectID) {
	v.plain(set, permission, object)
	o := v.m.object(object)
	if o.Namespace.AdminExempt&permission == 0 || !v.m.anyDeny(permission, object) {
		return
	}
	admins, allowed := v.borrow(), v.borrow()
	defer v.release(admins, allowed)
	v.administrators(admins, o.Scope)
	if admins.empty() {
		return
	}
	clear(allowed)
	for at := object; at != 0; at = v.m.inheritsFrom(at) {
		for _, e := range v.m.object(at).Entries {
			if e.Allow&permission != 0 {
				v.include(allowed, e.Identity)
			}
		}
	}
	allowed.and(admins)
	set.or(allowed)
}

func (m *Model) anyDeny(permission Permissions, object ObjectID) bool {
	for ; object != 0; object = m.inheritsFrom(object) {
		for _, e := range m.object(object).Entries {
			if e.Deny&permission != 0 {
				return true
			}
		}
	}
	return false
}

func (v *view) administrators(set bitset, scope ScopeID) {
	clear(set)
	for ; scope != 0; scope = v.m.scope(scope).Parent {
		v.include(set, v.m.scope(scope).Administrators)
	}
}

// gate gives the active people who may view a scope and those around it.
func (v *view) gate(scope ScopeID) bitset {
	if scope == 0 {
		return v.active
	}
	set, cached := v.gates[scope]
	if !cached {
		s := v.m.scope(scope)
		set = v.gate(s.Parent)
		if s.Gate != 0 {
			outer := set
			set = v.newSet()
			v.granted(set, s.View, s.Gate)
			set.and(outer)
		}
		if s.Barred != 0 {
			set = slices.Clone(set)
			v.exclude(set, s.Barred)
		}
		v.gates[scope] = set
	}
	return set
}

// hiddenFrom gives the people whose access level hides the permission, or nil.
func (v *view) hiddenFrom(permission Permissions, o *Object) bitset {
	var tooLow Level
	switch {
	case o.Namespace.NeedsTestPlans&permission != 0:
		tooLow = Basic
	case o.Namespace.NeedsBasic&permission != 0:
		tooLow = Stakeholder
	default:
		return nil
	}
	levels := v.m.LevelsIn(o.Scope)
	for _, known := range v.hidden {
		if known.levels == levels && known.tooLow == tooLow {
			return known.set
		}
	}
	set := v.newSet()
	if tooLow == Basic {
		for i := range set {
			set[i] = ^uint64(0)
		}
	} else {
		v.include(set, levels.Stakeholder)
		v.exclude(set, levels.Basic)
	}
	v.exclude(set, levels.TestPlans)
	v.hidden = append(v.hidden, hiddenSet{levels, tooLow, set})
	return set
}

// holders fills set with the people who hold one permission on an object.
func (v *view) holders(set bitset, permission Permissions, object ObjectID) {
	o := v.m.object(object)
	if o.Namespace.All&permission == 0 {
		clear(set)
		return
	}
	gate := v.gate(o.Scope)
	v.granted(set, permission, object)
	set.and(gate)
	if hidden := v.hiddenFrom(permission, o); hidden != nil {
		set.andNot(hidden)
	}
}
