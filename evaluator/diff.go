package evaluator

import (
	"slices"

	"github.com/RoaringBitmap/roaring/v2"
)

// EditKind tells the ways in which two definitions can differ.
type EditKind uint8

// The kinds of edit, with the fields of [Edit] that each one fills.
const (
	MemberAdded        EditKind = iota + 1 // Group, Identity
	MemberRemoved                          // Group, Identity
	StateChanged                           // Identity
	EntryChanged                           // Object, Identity
	InheritanceChanged                     // Object
	// OtherChange is a change of a namespace or scope, or one whose own edit
	// was given no label. It fills Object.
	OtherChange
)

// Edit is one difference between two definitions.
type Edit struct {
	Kind     EditKind
	Group    Identity
	Identity Identity
	Object   ObjectID
}

// Label names a cause. Edits that share a label are reported as one.
type Label int32

// NoLabel keeps an edit from being named as a cause.
const NoLabel Label = -1

// CompareOptions adjusts [Compare]. The zero value finds who gained and who
// lost, without causes.
type CompareOptions struct {
	// Label gives the cause that an edit belongs to.
	Label func(Edit) Label
	// Watches each pick permissions whose people are tallied apart.
	Watches []func(ObjectID) Permissions
	// Only, if set, picks the objects to compare. The others are passed over.
	Only func(ObjectID) bool
	// Unless leaves out the gains that people also have in this model.
	//
	// Deprecated: Use [Beyond], which does the same for losses too.
	Unless *Model
	// Budget, if positive, bounds the work of finding causes, in steps that are
	// each about one operation on a machine word.
	Budget int
}

// Tally holds the people whose permissions grew, and those whose shrank.
type Tally struct {
	Gained, Lost People
}

// Diff is the difference between the effective permissions of two models.
type Diff struct {
	Tally
	// Watched has a tally for each of [CompareOptions.Watches].
	Watched []Tally
	// Effects has an item for each label that changed a permission, in the
	// labels' order. A change that two causes brought about is under both.
	Effects []Effect
	// OverBudget says that the comparison was given up, and found nothing. Fewer
	// labels make it cheaper.
	OverBudget bool
}

// Compare finds whose effective permissions differ between two models whose
// indexes mean the same. It evaluates only the people and objects that the
// edits can reach. An object that one model lacks is taken there to inherit
// from its parent, if its scope exists.
func Compare(before, after *Model, options CompareOptions) Diff {
	diff := Diff{Watched: make([]Tally, len(options.Watches))}
	c := newComparison(before, after, options)
	if c == nil {
		return diff
	}
	w := c.after.window
	if options.Unless != nil {
		c.unless = options.Unless.windowView(w)
	}
	if options.Label != nil {
		c.blame = newBlame(c.before, c.after, options.Label)
	}
	objects := max(len(before.def.Objects), len(after.def.Objects))
	c.parents = newParents(after, objects)
	for i := 1; i < objects; i++ {
		if options.Only != nil && !options.Only(ObjectID(i)) {
			continue
		}
		if c.mayDiffer(ObjectID(i)) {
			c.compareObject(ObjectID(i))
		}
		c.parents.compared[i] = true
		if c.blame != nil && options.Budget > 0 && c.blame.steps() > options.Budget {
			return Diff{OverBudget: true}
		}
	}
	for i, tally := range c.tallies[1:] {
		diff.Watched[i] = w.tally(tally)
	}
	diff.Tally = w.tally(c.tallies[0])
	if c.blame != nil {
		diff.Effects = c.blame.log.effects(w)
	}
	return diff
}

// newComparison gives nil if the edits reach nobody.
func newComparison(before, after *Model, options CompareOptions) *comparison {
	if before == after {
		return nil
	}
	c := &comparison{options: options, moved: map[Identity]bool{}}
	reach := c.findReach(before, after)
	if reach.empty() {
		return nil
	}
	w := newWindow(reach)
	c.before, c.after = before.windowView(w), after.windowView(w)
	for range len(options.Watches) + 1 {
		c.tallies = append(c.tallies, [2]bitset{c.after.newSet(), c.after.newSet()})
	}
	c.everywhere = c.everywhere || !slices.Equal(c.before.active, c.after.active)
	return c
}

type direction int

const (
	gain direction = iota
	loss
)

type comparison struct {
	options               CompareOptions
	before, after, unless *view
	blame                 *blame
	tallies               [][2]bitset // the total, then each watch; by direction

	moved      map[Identity]bool // subjects whose people differ
	touched    []bool            // objects whose entries, or the people in them, differ
	gateMoved  map[ScopeID]bool
	everywhere bool
	alike      classes
	parents    parents
}

func (w *window) tally(sets [2]bitset) Tally {
	return Tally{Gained: w.peopleAt(sets[gain]), Lost: w.peopleAt(sets[loss])}
}

// peopleAt turns places in the window back into people.
func (w *window) peopleAt(places bitset) People {
	set := newBitset(len(w.place))
	for i := range places.all {
		set.set(int(w.people[i]))
	}
	return People{set}
}

var noMembers = roaring.New()

func orEmpty(b *roaring.Bitmap) *roaring.Bitmap {
	if b == nil {
		return noMembers
	}
	return b
}

func (m *Model) has(id ObjectID) bool { return m.object(id).Namespace.All != 0 }

// standIn gives the object that answers for id in m, where other defines it.
func standIn(m, other *Model, id ObjectID) ObjectID {
	if scope := other.object(id).Scope; !m.has(id) && scope != 0 && m.scope(scope) == (Scope{}) {
		return 0
	}
	for id != 0 && !m.has(id) {
		id = other.object(id).Parent
	}
	return id
}

// definer gives the first of the models that has an object, or else the last.
func definer(id ObjectID, models ...*Model) *Model {
	for _, m := range models {
		if m.has(id) {
			return m
		}
	}
	return models[len(models)-1]
}

func (c *comparison) compareObject(id ObjectID) {
	before := c.before.m
	after := c.after.m
	was, now := side{c.before, standIn(before, after, id)}, side{c.after, standIn(after, before, id)}
	inherited := c.likeParent(id)
	if c.blame != nil {
		c.blame.log.recording = c.parents.hasChildren[id]
		defer func() { c.parents.parentRecords[id] = c.blame.log.takeRecorded() }()
		c.bookLikeParent(id, inherited)
	}
	allowed := before.allowedSomewhere(was.object) | after.allowedSomewhere(now.object)
	c.alike = c.alike.restart(allowed&^inherited).splitBy(before, was.object).splitBy(after, now.object)
	var third ObjectID
	if c.unless != nil {
		third = standIn(c.unless.m, definer(id, after, before), id)
		c.alike = c.alike.splitBy(c.unless.m, third)
	}
	had, has, changed := c.after.borrow(), c.after.borrow(), c.after.borrow()
	for _, class := range c.alike {
		c.before.holders(had, class.lowest(), was.object)
		c.after.holders(has, class.lowest(), now.object)
		lost := changed.subtract(had, has)
		if lost {
			c.record(flip{id, class, loss}, changed, was, now)
		}
		gained := changed.subtract(has, had)
		if gained && c.unless != nil {
			c.unless.holders(had, class.lowest(), third)
			gained = changed.subtract(changed, had)
		}
		if gained {
			c.record(flip{id, class, gain}, changed, now, was)
		}
	}
	c.after.release(had, has, changed)
}

// flip is some permissions on an object, gained or lost.
type flip struct {
	object      ObjectID
	permissions Permissions
	direction   direction
}

func (c *comparison) record(f flip, people bitset, with, without side) {
	c.tallies[0][f.direction].or(people)
	for i, watch := range c.options.Watches {
		if watch(f.object)&f.permissions != 0 {
			c.tallies[i+1][f.direction].or(people)
		}
	}
	if c.blame != nil {
		c.blame.assign(f, people, with, without)
	}
}
