package evaluator

// Most objects set few permissions themselves. What happens to the others is
// what happened to them on the parent, and is not worked out again.

// parentRecord is a record as it was made on a parent.
type parentRecord struct {
	label Label
	record
}

// parents remembers what was booked on the objects that others inherit from.
type parents struct {
	hasChildren []bool
	// compared marks the objects that have had their turn, with or without a difference.
	compared      []bool
	parentRecords map[ObjectID][]parentRecord
}

func newParents(m *Model, objects int) parents {
	p := parents{hasChildren: make([]bool, objects), compared: make([]bool, objects), parentRecords: map[ObjectID][]parentRecord{}}
	for i := range m.def.Objects {
		if parent := m.def.Objects[i].Parent; int(parent) < objects {
			p.hasChildren[parent] = true
		}
	}
	return p
}

// likeParent gives the permissions of an object that, in both models, its parent alone decides.
func (c *comparison) likeParent(id ObjectID) Permissions {
	was, now := c.before.m.object(id), c.after.m.object(id)
	parent := now.Parent
	if c.unless != nil || now.NoInherit || !sameShape(was, now) || parent == 0 || !c.parents.compared[parent] {
		return 0
	}
	if !sitsLike(now, c.before.m.object(parent)) || !sitsLike(now, c.after.m.object(parent)) {
		return 0
	}
	inherited := now.Namespace.All &^ setBy(was.Entries) &^ setBy(now.Entries)
	for _, watch := range c.options.Watches {
		inherited &^= watch(id) &^ watch(parent)
	}
	return inherited
}

// sitsLike reports whether two objects are in the same namespace and scope.
func sitsLike(a, b *Object) bool { return a.Namespace == b.Namespace && a.Scope == b.Scope }

// setBy gives the permissions that any of the entries allows or denies.
func setBy(entries []Entry) (set Permissions) {
	for _, e := range entries {
		set |= e.Allow | e.Deny
	}
	return set
}

// bookLikeParent repeats on an object what was booked on its parent for some permissions.
func (c *comparison) bookLikeParent(id ObjectID, inherited Permissions) {
	for _, b := range c.parents.parentRecords[c.after.m.object(id).Parent] {
		b.object = id
		b.permissions &= inherited
		if b.permissions != 0 {
			c.blame.log.post(b.label, b.record)
		}
	}
}
