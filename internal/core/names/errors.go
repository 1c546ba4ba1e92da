package names

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"permsync/internal/base/suggest"
	"permsync/internal/core/state"
)

// ErrBad matches the errors of names that fit nothing, or several things.
var ErrBad = errors.New("bad name")

// ErrNoSuch matches those of them that are for a name that nobody has.
var ErrNoSuch = errors.New("no such name")

type badName string

func (e badName) Error() string      { return string(e) }
func (badName) Is(target error) bool { return target == ErrBad }

type noSuchName string

func (e noSuchName) Error() string      { return string(e) }
func (noSuchName) Is(target error) bool { return target == ErrNoSuch || target == ErrBad }

// Bad gives an error that matches ErrBad.
func Bad(message string) error { return badName(message) }

// Unknown gives the error for a name that fits nothing, with the nearest of
// the principals' names and some others.
func (x *Index) Unknown(text string, others iter.Seq[string]) error {
	q := x.parse(text)
	prefix, _, qualified := strings.Cut(text, ":")
	if qualified && q.source == "" && !strings.ContainsAny(prefix, ` =\/`) {
		return noSuchName(fmt.Sprintf("%q names no source that has been read; the sources are: %s", text, strings.Join(x.order, ", ")))
	}
	nearest := suggest.Closest(q.name, q.eligibleNames(others))
	if nearest == "" {
		return noSuchName(fmt.Sprintf(`nobody and no group is named "%s"; check the spelling, and that the source holds it`, text))
	}
	if q.source != "" {
		nearest = q.source + ":" + nearest
	}
	return noSuchName(fmt.Sprintf(`nobody and no group is named "%s"; did you mean "%s"?`, text, nearest))
}

func (q query) eligibleNames(others iter.Seq[string]) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, source := range q.order {
			if q.source != "" && q.source != source {
				continue
			}
			for _, p := range q.sources[source].Principals() {
				if !yield(p.Name) {
					return
				}
			}
		}
		if q.source == "" {
			others(yield)
		}
	}
}

// Ambiguous gives the error for a name that fits several principals and other things.
func (x *Index) Ambiguous(text string, principals []state.Ref, others []string) error {
	const shown = 12
	candidates := slices.Clone(others)
	for _, ref := range principals {
		candidates = append(candidates, x.describe(ref))
	}
	slices.Sort(candidates)
	if len(candidates) > shown {
		candidates = append(candidates[:shown], fmt.Sprintf("and %d more", len(candidates)-shown))
	}
	return badName(fmt.Sprintf(`"%s" is ambiguous; use one of: %s`, text, strings.Join(candidates, "; ")))
}

// describe gives a principal with its kind, and with names that are its alone.
func (x *Index) describe(ref state.Ref) string {
	p := x.sources.Find(ref)
	unique := ref.String()
	switch {
	case p.DN != "" && strings.HasPrefix(string(p.ID), "dn:"):
		unique = ref.Source + ":" + p.DN
	case p.DN != "":
		unique = fmt.Sprintf("%s:%s or %s", ref.Source, p.DN, ref)
	}
	return fmt.Sprintf("%s:%s (the %s %s)", ref.Source, p.Name, p.Kind, unique)
}
