package evaluator

import "slices"

// placing gives a number to some places of a window. It is a list for a crowd, where a map would be most of the work.
type placing struct {
	few  map[int]int32
	many []int32
}

func (l *effectLog) newPlacing(w *window, refs []setRef) placing {
	const share = 32
	isACrowd := func(ref setRef) bool { return ref > 0 && l.sets[ref].count() > len(w.people)/share }
	if slices.ContainsFunc(refs, isACrowd) {
		return placing{many: make([]int32, len(w.people))}
	}
	return placing{few: map[int]int32{}}
}

func (p placing) get(place int) int32 {
	if p.many != nil {
		return p.many[place]
	}
	return p.few[place]
}

func (p placing) set(place int, number int32) {
	if p.many != nil {
		p.many[place] = number
	} else {
		p.few[place] = number
	}
}

// all yields the places whose number is not 0.
func (p placing) all(yield func(int, int32) bool) {
	for place, number := range p.few {
		if !yield(place, number) {
			return
		}
	}
	for place, number := range p.many {
		if number != 0 && !yield(place, number) {
			return
		}
	}
}
