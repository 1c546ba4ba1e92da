package console

import (
	"strconv"

	"permsync/evaluator"
	"permsync/internal/answer"
	"permsync/internal/base/phrase"
	"permsync/internal/explain"
	"permsync/internal/model"
	"permsync/internal/report"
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
	page := max(min(v.number(parameter), (len(list)+size-1)/size), 1)
	items := answer.Cut(list, answer.Window{Offset: (page - 1) * size, Limit: size})
	p := pager{First: (page-1)*size + 1, Last: (page-1)*size + len(items), Total: len(list)}
	if page > 1 {
		p.Previous = v.with(parameter, strconv.Itoa(page-1))
	}
	if p.Last < p.Total {
		p.Next = v.with(parameter, strconv.Itoa(page+1))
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

// tab is one view of a page.
type tab struct {
	Label, Link string
	Current     bool
}

// tabs takes pairs of a view's name and label. It gives the name of the one chosen, by default the first.
func (v *visit) tabs(pairs ...string) (tabs []tab, chosen string) {
	chosen = pairs[0]
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i] == v.query("view") {
			chosen = pairs[i]
		}
	}
	for i := 0; i < len(pairs); i += 2 {
		tabs = append(tabs, tab{pairs[i+1], v.with("view", pairs[i], "page", "", "before", ""), pairs[i] == chosen})
	}
	return tabs, chosen
}

func counted(label string, n int) string { return label + " (" + phrase.Number(n) + ")" }

func personIn(w *model.World) func(evaluator.Identity) report.Person {
	return func(id evaluator.Identity) report.Person { return explain.Person(w, id) }
}
