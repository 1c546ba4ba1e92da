package evaluator

import (
	"cmp"
	"encoding/binary"
	"iter"
	"maps"
	"slices"

	"permsync/internal/base/parallel"
)

// maxRowChanges is the size past which one effect is summarised, so that locking out a
// million people with a million different sets of permissions still fits in memory.
const maxRowChanges = 1 << 20

// Effect is what one cause changed.
type Effect struct {
	Label        Label
	Gained, Lost []Identity
	// Rows hold the people with the same change, the largest row first.
	Rows []Row
	// Summarised means that there were too many different changes to list.
	// One row then holds those who gained, with all that any of them gained,
	// and another those who lost.
	Summarised bool
}

// Row is people whose permissions changed in the same way.
type Row struct {
	People  []Identity
	Changes []ObjectChange
}

// ObjectChange is the permissions gained and lost on one object.
type ObjectChange struct {
	Object       ObjectID
	Gained, Lost Permissions
}

func (l *effectLog) effects(w *window) []Effect {
	if len(l.causes) == 0 {
		return nil
	}
	labels := slices.Sorted(maps.Keys(l.causes))
	effects := make([]Effect, len(labels))
	parallel.Over(len(labels), func(indexes iter.Seq[int]) {
		for i := range indexes {
			effects[i] = l.effect(w, labels[i])
		}
	})
	return effects
}

func (l *effectLog) effect(w *window, label Label) Effect {
	a := l.causes[label]
	e := Effect{Label: label}
	refs, bySet := a.bySet()
	e.Gained = l.people(w, a, bySet, gain)
	e.Lost = l.people(w, a, bySet, loss)
	if bySet[0] == nil {
		e.Rows = l.rows(w, refs, bySet)
	}
	e.Summarised = e.Rows == nil
	if e.Summarised {
		e.addSummary(e.Gained, a.records, gain)
		e.addSummary(e.Lost, a.records, loss)
	}
	return e
}

// bySet sorts the records by whom they are for. refs gives those in the order of their first.
func (a *causeLog) bySet() (refs []setRef, bySet map[setRef][]record) {
	isForOthers := func(p record) bool { return p.people != a.records[0].people }
	if !slices.ContainsFunc(a.records, isForOthers) { // as for most causes, and it spares a copy
		only := a.records[0].people
		return []setRef{only}, map[setRef][]record{only: a.records}
	}
	bySet = map[setRef][]record{}
	for _, p := range a.records {
		if bySet[p.people] == nil {
			refs = append(refs, p.people)
		}
		bySet[p.people] = append(bySet[p.people], p)
	}
	return refs, bySet
}

// addSummary adds the one row for all who changed in a direction, if any did.
func (e *Effect) addSummary(people []Identity, records []record, d direction) {
	if len(people) == 0 {
		return
	}
	oneWay := slices.DeleteFunc(slices.Clone(records), func(p record) bool { return p.direction != d })
	e.Rows = append(e.Rows, Row{people, mergeRecords(oneWay)})
}

func (l *effectLog) people(w *window, a *causeLog, bySet map[setRef][]record, d direction) []Identity {
	var people []Identity
	many := a.overflow[d]
	for ref, records := range bySet {
		switch {
		case ref == 0 || !slices.ContainsFunc(records, func(p record) bool { return p.direction == d }):
		case ref < 0:
			people = append(people, w.people[^ref])
		case many == nil:
			many = slices.Clone(l.sets[ref])
		default:
			many.or(l.sets[ref])
		}
	}
	for i := range many.all {
		people = append(people, w.people[i])
	}
	slices.Sort(people)
	return slices.Compact(people)
}

// rows groups people by the sets they are in. It gives nil past maxRowChanges.
func (l *effectLog) rows(w *window, refs []setRef, bySet map[setRef][]record) []Row {
	if len(refs) == 1 && refs[0] < 0 {
		person := w.people[^refs[0]]
		return []Row{{People: []Identity{person}, Changes: mergeRecords(bySet[refs[0]])}}
	}
	// A person's node in this tree is the list of the sets that hold them.
	type branch struct {
		parent int32
		ref    setRef
		size   int
		child  int32 // made for the set numbered round
		round  int
	}
	tree := []branch{{}}
	at := l.newPlacing(w, refs)
	for round, ref := range refs {
		step := func(place int) bool {
			from := at.get(place)
			if tree[from].round != round+1 {
				tree = append(tree, branch{parent: from, ref: ref, size: tree[from].size + len(bySet[ref])})
				tree[from].round = round + 1
				tree[from].child = int32(len(tree) - 1)
			}
			at.set(place, tree[from].child)
			return true
		}
		if ref < 0 {
			step(int(^ref))
		} else {
			l.sets[ref].all(step)
		}
		if len(tree) > maxRowChanges/4 {
			return nil
		}
	}
	leaves := map[int32][]Identity{}
	total := 0
	for place, leaf := range at.all {
		if leaves[leaf] == nil {
			total += tree[leaf].size
		}
		leaves[leaf] = append(leaves[leaf], w.people[place])
	}
	if total > maxRowChanges {
		return nil
	}
	var rows []Row
	var records []record
	for leaf, people := range leaves {
		records = records[:0]
		for ; leaf != 0; leaf = tree[leaf].parent {
			records = append(records, bySet[tree[leaf].ref]...)
		}
		rows = append(rows, Row{people, mergeRecords(records)})
	}
	return joinEqualRows(rows)
}

// joinEqualRows joins people who came to the same change by different routes.
func joinEqualRows(rows []Row) []Row {
	var joined []Row
	var key []byte
	seen := map[string]int{}
	for _, row := range rows {
		key = key[:0]
		for _, c := range row.Changes {
			key = binary.AppendUvarint(key, uint64(c.Object))
			key = binary.AppendUvarint(key, uint64(c.Gained))
			key = binary.AppendUvarint(key, uint64(c.Lost))
		}
		if i, found := seen[string(key)]; found {
			joined[i].People = append(joined[i].People, row.People...)
		} else {
			seen[string(key)] = len(joined)
			joined = append(joined, row)
		}
	}
	for _, row := range joined {
		slices.Sort(row.People)
	}
	slices.SortFunc(joined, func(a, b Row) int {
		return cmp.Or(len(b.People)-len(a.People), cmp.Compare(a.People[0], b.People[0]))
	})
	return joined
}

func mergeRecords(records []record) []ObjectChange {
	slices.SortFunc(records, func(a, b record) int { return cmp.Compare(a.object, b.object) })
	changes := make([]ObjectChange, 0, len(records))
	for _, p := range records {
		if n := len(changes); n == 0 || changes[n-1].Object != p.object {
			changes = append(changes, ObjectChange{Object: p.object})
		}
		last := &changes[len(changes)-1]
		if p.direction == gain {
			last.Gained |= p.permissions
		} else {
			last.Lost |= p.permissions
		}
	}
	return changes
}
