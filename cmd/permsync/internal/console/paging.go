package console

import (
	"strconv"

	"permsync/internal/stages/answer"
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

// pageOfParts gives the page that the parameter names, or the nearest one that there is, of a list that is asked for in parts.
func pageOfParts[T any](v *visit, parameter string, size, total int, part func(answer.Window) []T) paged[T] {
	lastPage := (total + size - 1) / size
	page := max(min(v.number(parameter), lastPage), 1)
	offset := (page - 1) * size
	items := part(answer.Window{Offset: offset, Limit: size})
	p := pager{First: offset + 1, Last: offset + len(items), Total: total}
	if page > 1 {
		p.Previous = v.with(param{parameter, strconv.Itoa(page - 1)})
	}
	if p.Last < p.Total {
		p.Next = v.with(param{parameter, strconv.Itoa(page + 1)})
	}
	return paged[T]{items, p}
}

func pageThrough[T any](v *visit, parameter string, list []T, size int) paged[T] {
	return pageOfParts(v, parameter, size, len(list), func(w answer.Window) []T { return answer.Cut(list, w) })
}

func pageOfList[T any](v *visit, parameter string, list answer.List[T], size int) paged[T] {
	return pageOfParts(v, parameter, size, list.Total, list.Part)
}

// described does the costly work only for what is shown.
func described[T, U any](page paged[T], describe func(T) U) paged[U] {
	result := paged[U]{pager: page.pager}
	for _, item := range page.Items {
		result.Items = append(result.Items, describe(item))
	}
	return result
}
