package evaluator

import "slices"

// maxLoggedWords bounds the sets that a log stores. An effect whose sets find no room is summarised.
const maxLoggedWords = 8 << 20

const stepsPerRecord = 40

// setRef is a set in the log or, below zero, the single person ^ref.
type setRef int32

type record struct {
	flip
	people setRef
}

func (p *record) differsOnlyInPermissions(other *record) bool {
	return p.people == other.people && p.object == other.object && p.direction == other.direction
}

type causeLog struct {
	records  []record
	overflow [2]bitset // by direction: the people of sets that the log had no room for
}

// effectLog records changes by cause, and stores each distinct set of people once.
type effectLog struct {
	causes map[Label]*causeLog
	sets   []bitset // sets[0] stands for any set that was not stored
	byHash map[uint64][]setRef
	words  int
	// steps counts the work so far, with what each record will yet cost in a report.
	steps int
	// recorded holds the records that were made while recording was set.
	recording bool
	recorded  []parentRecord
}

func newEffectLog() *effectLog {
	return &effectLog{causes: map[Label]*causeLog{}, sets: make([]bitset, 1), byHash: map[uint64][]setRef{}}
}

func (l *effectLog) takeRecorded() []parentRecord {
	recorded := l.recorded
	l.recording = false
	l.recorded = nil
	return recorded
}

func (l *effectLog) post(label Label, p record) *causeLog {
	a := l.causes[label]
	if a == nil {
		a = &causeLog{}
		l.causes[label] = a
	}
	if l.recording {
		l.recorded = append(l.recorded, parentRecord{label, p})
	}
	n := len(a.records) - 1
	if n >= 0 && a.records[n].differsOnlyInPermissions(&p) {
		a.records[n].permissions |= p.permissions
	} else {
		a.records = append(a.records, p)
		l.steps += stepsPerRecord
	}
	return a
}

func (l *effectLog) addPerson(label Label, f flip, place int32) {
	l.post(label, record{f, setRef(^place)})
}

func (l *effectLog) add(label Label, f flip, people bitset) {
	// An effect that has overflowed will be summarised, so its sets need not be told apart.
	var ref setRef
	l.steps += len(people)
	if a := l.causes[label]; a == nil || a.overflow[gain] == nil && a.overflow[loss] == nil {
		ref = l.intern(people)
		l.steps += 3 * len(people)
	}
	a := l.post(label, record{f, ref})
	if ref == 0 {
		if a.overflow[f.direction] == nil {
			a.overflow[f.direction] = make(bitset, len(people))
		}
		a.overflow[f.direction].or(people)
	}
}

func (l *effectLog) intern(people bitset) setRef {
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
	if l.words > maxLoggedWords {
		return 0
	}
	ref := setRef(len(l.sets))
	l.sets = append(l.sets, slices.Clone(people))
	l.byHash[hash] = append(l.byHash[hash], ref)
	return ref
}
