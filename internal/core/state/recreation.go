package state

import (
	"iter"

	"permsync/directory"
)

// Recreation is a principal that was deleted, and a new one of its kind that has its name.
type Recreation struct {
	Old, New Ref
	Kind     directory.Kind
}

// Recreations finds the pairs among some changes. A name that several of the
// deleted or the new principals share makes no pair.
func Recreations(changes iter.Seq[*Change]) []Recreation {
	type name struct {
		source, folded string
		kind           directory.Kind
	}
	deleted, created := map[name][]Ref{}, map[name][]Ref{}
	var order []name
	for c := range changes {
		switch {
		case c.Deletes():
			key := name{c.Source, Fold(c.Was.Name), c.Was.Kind}
			deleted[key] = append(deleted[key], c.Ref())
			order = append(order, key)
		case c.Creates() && c.Is.Status&directory.Deleted == 0:
			key := name{c.Source, Fold(c.Is.Name), c.Is.Kind}
			created[key] = append(created[key], c.Ref())
		}
	}
	var pairs []Recreation
	for _, key := range order {
		if len(deleted[key]) == 1 && len(created[key]) == 1 {
			pairs = append(pairs, Recreation{Old: deleted[key][0], New: created[key][0], Kind: key.kind})
		}
	}
	return pairs
}
