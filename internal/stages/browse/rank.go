package browse

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"permsync/internal/core/state"
)

// rank says how well a name fits the text, the best first.
type rank int

const (
	wholeName rank = iota
	startOfName
	partOfName
	// allWords is for a name that has each word of the text, in any order and with any accents.
	allWords
	noMatch
)

// sought is the text of a search, as names are compared with it.
type sought struct {
	folded string
	words  []string
}

func seek(text string) sought {
	isBetweenWords := func(r rune) bool { return unicode.IsSpace(r) || r == ',' }
	return sought{state.Fold(text), strings.FieldsFunc(withoutAccents(state.Fold(text)), isBetweenWords)}
}

// plainLetters are for the letters that Unicode does not take apart into a base and a mark.
var plainLetters = strings.NewReplacer("ø", "o", "ł", "l", "đ", "d", "ı", "i", "ß", "ss", "æ", "ae", "œ", "oe")

func withoutAccents(lower string) string {
	if !strings.ContainsFunc(lower, func(r rune) bool { return r > unicode.MaxASCII }) {
		return lower
	}
	dropMarks := func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}
	return plainLetters.Replace(strings.Map(dropMarks, norm.NFD.String(lower)))
}

// rankOf gives the rank of the name that fits best.
func (s sought) rankOf(names ...string) rank {
	best := noMatch
	for _, name := range names {
		name = state.Fold(name)
		switch {
		case name == s.folded:
			return wholeName
		case strings.HasPrefix(name, s.folded):
			best = min(best, startOfName)
		case strings.Contains(name, s.folded):
			best = min(best, partOfName)
		case s.hasAllWordsIn(withoutAccents(name)):
			best = min(best, allWords)
		}
	}
	return best
}

func (s sought) hasAllWordsIn(name string) bool {
	for _, word := range s.words {
		if !strings.Contains(name, word) {
			return false
		}
	}
	return len(s.words) > 0
}

// hit is a result. Those of one rank are ordered by name.
type hit[T any] struct {
	rank  rank
	name  string
	value T
}

type hits[T any] []hit[T]

func (h hits[T]) ranked() []T {
	slices.SortStableFunc(h, func(a, b hit[T]) int { return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(a.name, b.name)) })
	values := make([]T, len(h))
	for i := range h {
		values[i] = h[i].value
	}
	return values
}
