package console

import (
	"strconv"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/stages/answer"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

const pageSize = 50

// pager says which part of a list is shown, and links to its neighbours.
type pager struct {
	First, Last, Total int
	Previous, Next     string
}

// paged is one page of a list.
type paged[T any] struct {
	Items []T
	pager
}

func (v *visit) number(name string) int {
	n, _ := strconv.Atoi(v.query(name))
	return n
}

// pageThrough gives the page that the parameter names, or the nearest one that there is.
func pageThrough[T any](v *visit, parameter string, list []T, size int) paged[T] {
	lastPage := (len(list) + size - 1) / size
	page := max(min(v.number(parameter), lastPage), 1)
	offset := (page - 1) * size
	items := answer.Cut(list, answer.Window{Offset: offset, Limit: size})
	p := pager{First: offset + 1, Last: offset + len(items), Total: len(list)}
	if page > 1 {
		p.Previous = v.with(param{parameter, strconv.Itoa(page - 1)})
	}
	if p.Last < p.Total {
		p.Next = v.with(param{parameter, strconv.Itoa(page + 1)})
	}
	return paged[T]{items, p}
}

// described does the costly work only for what is shown.
func described[T, U any](page paged[T], describe func(T) U) paged[U] {
	result := paged[U]{pager: page.pager}
	for _, item := range page.Items {
		result.Items = append(result.Items, describe(item))
	}
	return result
}

func pageOfPeople(v *visit, w *model.World, parameter string, ids []evaluator.Identity) paged[report.Person] {
	return described(pageThrough(v, parameter, ids, pageSize), personIn(w))
}

func personIn(w *model.World) func(evaluator.Identity) report.Person {
	return func(id evaluator.Identity) report.Person { return explain.Person(w, id) }
}
