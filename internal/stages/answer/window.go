package answer

import (
	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// Window picks a part of a long list. The zero value picks all of it.
type Window struct {
	Offset, Limit int
}

// Cut gives the part of a list that a window picks.
func Cut[T any](list []T, w Window) []T {
	list = list[min(w.Offset, len(list)):]
	if w.Limit > 0 {
		list = list[:min(w.Limit, len(list))]
	}
	return list
}

// List is a long list whose items are worked out only for the part that is shown.
type List[T any] struct {
	Total int
	item  func(index int) T
}

// ListOf describes each of some keys when it is asked for.
func ListOf[K, T any](keys []K, describe func(K) T) List[T] {
	return List[T]{len(keys), func(index int) T { return describe(keys[index]) }}
}

// Part gives the items that a window picks.
func (l List[T]) Part(w Window) []T {
	items := []T{}
	for i := w.Offset; i < l.Total && (w.Limit == 0 || len(items) < w.Limit); i++ {
		items = append(items, l.item(i))
	}
	return items
}

// PeopleList describes some identities, in the order given.
func PeopleList(w *model.World, ids []evaluator.Identity) List[report.Person] {
	return ListOf(ids, func(id evaluator.Identity) report.Person { return explain.Person(w, id) })
}
