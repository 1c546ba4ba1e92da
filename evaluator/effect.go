package evaluator

import (
	"cmp"
	"encoding/binary"
	"maps"
	"slices"
)

// Past these sizes an effect is summarised, so that locking out a million
// people with a million different sets of permissions still fits in memory.
const (
	maxLedgerWords = 8 << 20
	maxRowChanges  = 1 << 20 // for one effect
)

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

// setRef is a set in the ledger or, below zero, the single person ^ref.
type setRef int32

type posting struct {
	flip
	people setRef
}

type account struct {
	postings []posting
	overflow [2]bitset // by direction: the people of sets that the ledger had no room for
}

// ledger books changes by cause, and stores each distinct set of people once.
type ledger struct {
	accounts map[Label]*account
	sets     []bitset // sets[0] stands for any set that was not stored
	byHash   map[uint64][]setRef
	words    int
	// steps counts the work so far, with what each posting will yet cost in a report.
	steps int
	// recorded holds the postings that were made while recording was set.
	recording bool
	recorded  []booking
}

func (l *ledger) takeRecorded() []booking {
	recorded := l.recorded
	l.recording, l.recorded = false, nil
	return recorded
}

const stepsPerPosting = 40

func newLedger() *ledger {
	return &ledger{accounts: map[Label]*account{}, sets: make([]bitset, 1), byHash: map[uint64][]setRef{}}
}

func (l *ledger) post(label Label, p posting) *account {
	a := l.accounts[label]
	if a == nil {
		a = &account{}
		l.accounts[label] = a
	}
	if l.recording {
		l.recorded = append(l.recorded, booking{label, p})
	}
	n := len(a.postings) - 1
	if n >= 0 && a.postings[n].people == p.people && a.postings[n].object == p.object && a.postings[n].direction == p.direction {
		a.postings[n].permissions |= p.permissions
	} else {
		a.postings = append(a.postings, p)
		l.steps += stepsPerPosting
	}
	return a
}

func (l *ledger) addPerson(label Label, f flip, place int32) {
	l.post(label, posting{f, setRef(^place)})
}

func (l *ledger) add(label Label, f flip, people bitset) {
	// An effect that has overflowed will be summarised, so its sets need not be told apart.
	var ref setRef
	l.steps += len(people)
	if a := l.accounts[label]; a == nil || a.overflow[gain] == nil && a.overflow[loss] == nil {
		ref = l.intern(people)
		l.steps += 3 * len(people)
	}
	a := l.post(label, posting{f, ref})
	if ref == 0 {
		if a.overflow[f.direction] == nil {
			a.overflow[f.direction] = make(bitset, len(people))
		}
		a.overflow[f.direction].or(people)
	}
}

func (l *ledger) intern(people bitset) setRef {
	var hash uint64
	for _, word := range people {
		hash = (hash ^ word ^ hash>>29) * 0x9e3779b97f4a7c15
	}
	for _, ref := range l.byHash[hash] {
		if slices.Equal(l.sets[ref], people) {
			return ref
		}
	}
	l.words += len(people)
	if l.words > maxLedgerWords {
		return 0
	}
	ref := setRef(len(l.sets))
	l.sets = append(l.sets, slices.Clone(people))
	l.byHash[hash] = append(l.byHash[hash], ref)
	return ref
}

func (l *ledger) effects(w *window) []Effect {
	var effects []Effect
	for _, label := range slices.Sorted(maps.Keys(l.accounts)) {
		a := l.accounts[label]
		e := Effect{Label: label}
		var refs []setRef
		bySet := map[setRef][]posting{}
		for _, p := range a.postings {
			if bySet[p.people] == nil {
				refs = append(refs, p.people)
			}
			bySet[p.people] = append(bySet[p.people], p)
		}
		e.Gained, e.Lost = l.people(w, a, bySet, gain), l.people(w, a, bySet, loss)
		if bySet[0] == nil {
			e.Rows = l.rows(w, refs, bySet)
		}
		e.Summarised = e.Rows == nil
		if e.Summarised {
			for d, people := range [][]Identity{gain: e.Gained, loss: e.Lost} {
				if len(people) > 0 {
					oneWay := slices.DeleteFunc(slices.Clone(a.postings), func(p posting) bool { return p.direction != direction(d) })
					e.Rows = append(e.Rows, Row{people, mergePostings(oneWay)})
				}
			}
		}
		effects = append(effects, e)
	}
	return effects
}

func (l *ledger) people(w *window, a *account, bySet map[setRef][]posting, d direction) []Identity {
	var people []Identity
	many := a.overflow[d]
	for ref, postings := range bySet {
		switch {
		case ref == 0 || !slices.ContainsFunc(postings, func(p posting) bool { return p.direction == d }):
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
func (l *ledger) rows(w *window, refs []setRef, bySet map[setRef][]posting) []Row {
	if len(refs) == 1 && refs[0] < 0 {
		return []Row{{[]Identity{w.people[^refs[0]]}, mergePostings(bySet[refs[0]])}}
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
	at := map[int32]int32{}
	for round, ref := range refs {
		step := func(place int) bool {
			from := at[int32(place)]
			if tree[from].round != round+1 {
				tree = append(tree, branch{parent: from, ref: ref, size: tree[from].size + len(bySet[ref])})
				tree[from].round, tree[from].child = round+1, int32(len(tree)-1)
			}
			at[int32(place)] = tree[from].child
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
	leaves, total := map[int32][]Identity{}, 0
	for place, leaf := range at {
		if leaves[leaf] == nil {
			total += tree[leaf].size
		}
		leaves[leaf] = append(leaves[leaf], w.people[place])
	}
	if total > maxRowChanges {
		return nil
	}
	var rows []Row
	var postings []posting
	for leaf, people := range leaves {
		for postings = postings[:0]; leaf != 0; leaf = tree[leaf].parent {
			postings = append(postings, bySet[tree[leaf].ref]...)
		}
		rows = append(rows, Row{people, mergePostings(postings)})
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
			key = binary.AppendUvarint(binary.AppendUvarint(binary.AppendUvarint(key, uint64(c.Object)), uint64(c.Gained)), uint64(c.Lost))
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

func mergePostings(postings []posting) []ObjectChange {
	slices.SortFunc(postings, func(a, b posting) int { return cmp.Compare(a.object, b.object) })
	changes := make([]ObjectChange, 0, len(postings))
	for _, p := range postings {
		if n := len(changes); n == 0 || changes[n-1].Object != p.object {
			changes = append(changes, ObjectChange{Object: p.object})
		}
		if last := &changes[len(changes)-1]; p.direction == gain {
			last.Gained |= p.permissions
		} else {
			last.Lost |= p.permissions
		}
	}
	return changes
}
