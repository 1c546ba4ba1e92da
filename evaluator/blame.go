package evaluator

import (
	"maps"
	"slices"
)

// side is one model's version of the object under comparison.
type side struct {
	*view
	object ObjectID
}

// passage is the gates of a scope, in the model that lets people through them.
type passage struct {
	with  *view
	scope ScopeID
}

// blame finds the edits behind each changed permission. A gain and a loss are
// the same question: why does one model give what the other does not?
type blame struct {
	label func(Edit) Label
	log   *effectLog
	// sole is the label of every edit, if they share one. Then there is nothing to find.
	sole  Label
	joins map[*view]*joins
	// switched were disabled, enabled or deleted, which explains everything.
	switched suspects
	// created did not exist, which explains only what nothing else does.
	created suspects

	byGate map[passage]suspects
	// found, if set, gathers the suspects of view in place of the log.
	found *suspects
	view  *view

	flip        flip
	unexplained bitset
	scratch     bitset
	hits        []int32
	// looked counts the steps spent on suspects.
	looked int
}

// stepsPerKeptWord makes the budget bound the memory of the suspects too.
const stepsPerKeptWord = 16

func (b *blame) steps() int { return b.looked + b.log.steps }

func newBlame(before, after *view, label func(Edit) Label) *blame {
	b := &blame{
		sole:        NoLabel,
		log:         newEffectLog(),
		byGate:      map[passage]suspects{},
		unexplained: after.newSet(),
		scratch:     after.newSet(),
	}
	// The labels are noted while the edits to identities are found, to see whether there is only one.
	labels := map[Label]bool{}
	b.label = func(e Edit) Label {
		cause := label(e)
		labels[cause] = true
		return cause
	}
	b.joins = map[*view]*joins{}
	b.joins[after] = b.findJoins(after, before, MemberAdded)
	b.joins[before] = b.findJoins(before, after, MemberRemoved)
	b.findStateChanges(before, after)
	b.label = label
	if len(labels) == 1 && sameRules(before.m, after.m) {
		b.sole = slices.Collect(maps.Keys(labels))[0]
	}
	return b
}

// findStateChanges fills switched and created.
func (b *blame) findStateChanges(before, after *view) {
	byLabel := map[Label]*suspect{}
	var order []Label
	for i, id := range after.window.people {
		if before.active.has(i) == after.active.has(i) {
			continue
		}
		cause := b.label(Edit{Kind: StateChanged, Identity: id})
		switch {
		case cause == NoLabel:
		case before.m.node(id).State == Absent:
			b.created.of(cause).add(after, int32(i))
		default:
			if byLabel[cause] == nil {
				byLabel[cause] = &suspect{label: cause}
				order = append(order, cause)
			}
			byLabel[cause].add(after, int32(i))
		}
	}
	for _, cause := range order {
		b.switched = append(b.switched, *byLabel[cause])
	}
}

func sameRules(a, b *Model) bool {
	if a.def.Levels != b.def.Levels || !slices.Equal(a.def.Scopes, b.def.Scopes) {
		return false
	}
	sameObject := func(x, y Object) bool { return sameShape(&x, &y) && slices.Equal(x.Entries, y.Entries) }
	return sameSlice(a.def.Objects, b.def.Objects) || slices.EqualFunc(a.def.Objects, b.def.Objects, sameObject)
}

// assign books a changed permission under each edit that is behind it.
func (b *blame) assign(f flip, changed bitset, with, without side) {
	if b.sole != NoLabel {
		b.log.add(b.sole, f, changed)
		return
	}
	b.flip = f
	people := with.borrow()
	defer with.release(people)
	copy(b.unexplained, changed)
	b.accuse(b.switched, changed)
	copy(people, b.unexplained)
	if people.empty() {
		return
	}
	permission := f.permissions.lowest()
	b.entries(people, permission, with, without)
	b.gates(people, with, without)
	b.levels(people, permission, with, without)
	if b.unexplained.empty() {
		return
	}
	copy(people, b.unexplained)
	b.accuse(b.created, people)
	copy(people, b.unexplained)
	b.credit(Edit{Kind: OtherChange, Object: f.object}, people)
}

// accuse credits each suspect with those of the people whom it moved.
func (b *blame) accuse(list suspects, people bitset) {
	for i := range list {
		s := &list[i]
		if s.many == nil {
			b.accuseFew(s, people)
			continue
		}
		b.looked += len(s.many)
		anyMoved := b.scratch.intersect(s.many, people)
		if anyMoved {
			b.book(s.label, b.scratch)
		}
	}
}

func (b *blame) accuseFew(s *suspect, people bitset) {
	b.looked += len(s.few)
	b.hits = s.among(people, b.hits[:0])
	for _, place := range b.hits {
		b.unexplained.unset(int(place))
	}
	if b.found != nil {
		if len(b.hits) > 0 {
			b.found.of(s.label).add(b.view, b.hits...)
		}
		return
	}
	if len(b.hits) <= fewPeople {
		for _, place := range b.hits {
			b.log.addPerson(s.label, b.flip, place)
		}
		return
	}
	clear(b.scratch)
	for _, place := range b.hits {
		b.scratch.set(int(place))
	}
	b.log.add(s.label, b.flip, b.scratch)
}

func (b *blame) credit(edit Edit, people bitset) {
	if people.empty() {
		return
	}
	if cause := b.label(edit); cause != NoLabel {
		b.book(cause, people)
	}
}

func (b *blame) book(cause Label, people bitset) {
	b.unexplained.andNot(people)
	if b.found == nil {
		b.log.add(cause, b.flip, people)
		return
	}
	b.looked += 2 * len(people)
	b.found.of(cause).addSet(b.view, people)
}

// entries explains the people whom the entries grant the permission on one
// side only: by the Allow that decides there, and by each Deny that stood
// before it on the other side.
func (b *blame) entries(people bitset, permission Permissions, with, without side) {
	open, reached := with.borrow(), with.borrow()
	defer with.release(open, reached)
	without.granted(open, permission, without.object)
	anyOpen := open.subtract(people, open)
	if !anyOpen {
		return
	}
	b.exception(open, permission, with, without)
	var passed []ObjectID
	for at := with.object; at != 0 && !open.empty(); at = with.m.inheritsFrom(at) {
		// The other side may have objects of its own between this one and the last.
		for _, other := range without.chainTo(at, with.m, passed) {
			passed = append(passed, other)
			b.settings(open, permission, Deny, other, without.view, with.view)
			if without.m.object(other).NoInherit && other != at {
				b.credit(Edit{Kind: InheritanceChanged, Object: other}, open)
			}
		}
		b.settings(open, permission, Allow, at, with.view, without.view)
		clear(reached)
		for _, e := range with.m.object(at).Entries {
			if e.Allow&permission != 0 {
				with.include(reached, e.Identity)
			}
		}
		open.andNot(reached)
		if without.m.object(at).NoInherit && !with.m.object(at).NoInherit {
			b.credit(Edit{Kind: InheritanceChanged, Object: at}, open)
		}
	}
}

// chainTo lists the objects of s's walk that have not been passed, as far as
// the given object of the other model.
func (s side) chainTo(stop ObjectID, other *Model, passed []ObjectID) []ObjectID {
	var chain []ObjectID
	for at := s.object; at != 0; at = s.m.inheritsFrom(at) {
		if slices.Contains(passed, at) {
			continue
		}
		if at != stop && other.has(at) {
			break
		}
		chain = append(chain, at)
		if at == stop {
			break
		}
	}
	return chain
}

// settings credits what makes an object's Allow or Deny entries cover people
// in one model only: the entry is not in the other, or they are not in its group.
func (b *blame) settings(people bitset, permission Permissions, setting Setting, object ObjectID, in, out *view) {
	sets := func(e Entry) bool {
		if setting == Allow {
			return e.Allow&permission != 0
		}
		return e.Deny&permission != 0
	}
	entries, others := in.m.object(object).Entries, out.m.object(object).Entries
	for _, e := range entries {
		if !sets(e) {
			continue
		}
		b.membership(people, e.Identity, in, out)
		if sameSlice(entries, others) || slices.ContainsFunc(others, func(o Entry) bool { return o.Identity == e.Identity && sets(o) }) {
			continue
		}
		covered := in.borrow()
		clear(covered)
		in.include(covered, e.Identity)
		covered.and(people)
		b.credit(Edit{Kind: EntryChanged, Object: object, Identity: e.Identity}, covered)
		in.release(covered)
	}
}

// exception credits becoming an administrator, for those who need it.
func (b *blame) exception(people bitset, permission Permissions, with, without side) {
	o := with.m.object(with.object)
	if o.Namespace.AdminExempt&permission == 0 || !with.m.anyDeny(permission, with.object) {
		return
	}
	needy := with.borrow()
	defer with.release(needy)
	with.plain(needy, permission, with.object)
	anyNeedy := needy.subtract(people, needy)
	if !anyNeedy {
		return
	}
	for scope := o.Scope; scope != 0; scope = with.m.scope(scope).Parent {
		b.membership(needy, with.m.scope(scope).Administrators, with.view, without.view)
	}
}

func (b *blame) gates(people bitset, with, without side) {
	key := passage{with.view, with.m.object(with.object).Scope}
	list, known := b.byGate[key]
	if !known {
		list = b.gateSuspects(key.scope, with.view, without.view)
		b.byGate[key] = list
	}
	b.accuse(list, people)
}

// gateSuspects finds what lets people into a scope in one model only. That is
// the same for every permission in the scope, so it is found once.
func (b *blame) gateSuspects(scope ScopeID, with, without *view) suspects {
	shut := with.borrow()
	defer with.release(shut)
	anyShut := shut.subtract(with.gate(scope), without.gate(scope))
	if !anyShut {
		return nil
	}
	inquiry := &blame{
		label:       b.label,
		joins:       b.joins,
		log:         newEffectLog(),
		found:       &suspects{},
		view:        with,
		unexplained: with.newSet(),
		scratch:     b.scratch,
	}
	for ; scope != 0; scope = with.m.scope(scope).Parent {
		if s := with.m.scope(scope); s.Gate != 0 && without.m.scope(scope).Gate == s.Gate {
			inquiry.entries(shut, s.View, side{with, s.Gate}, side{without, s.Gate})
		}
		if barred := without.m.scope(scope).Barred; barred != 0 {
			inquiry.membership(shut, barred, without, with)
		}
	}
	b.looked += inquiry.looked
	return inquiry.found.joinedByLabel(with)
}

func (b *blame) levels(people bitset, permission Permissions, with, without side) {
	o := without.m.object(without.object)
	hidden := without.hiddenFrom(permission, o)
	if hidden == nil {
		return
	}
	tooLow := with.borrow()
	defer with.release(tooLow)
	anyTooLow := tooLow.intersect(people, hidden)
	if !anyTooLow {
		return
	}
	levels := with.m.LevelsIn(with.m.object(with.object).Scope)
	b.membership(tooLow, levels.TestPlans, with.view, without.view)
	if o.Namespace.NeedsTestPlans&permission == 0 {
		b.membership(tooLow, levels.Basic, with.view, without.view)
		b.membership(tooLow, levels.Stakeholder, without.view, with.view)
	}
}
