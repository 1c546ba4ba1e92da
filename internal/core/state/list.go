package state

import "strings"

// List holds some texts in a form that can be compared, as every field of a rule must be. The zero List is empty.
type List[T ~string] string

const listSeparator = "\n"

// ListOf makes a list.
func ListOf[T ~string](items []T) List[T] {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = string(item)
	}
	return List[T](strings.Join(texts, listSeparator))
}

// Items gives the texts, without any that are empty.
func (l List[T]) Items() (items []T) {
	for text := range strings.SplitSeq(string(l), listSeparator) {
		if text != "" {
			items = append(items, T(text))
		}
	}
	return items
}
