package state

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Fold gives the form in which names compare.
func Fold(name string) string {
	lower := strings.ToLower(strings.TrimSpace(name))
	for i := range len(lower) {
		if lower[i] >= utf8.RuneSelf {
			return norm.NFC.String(lower)
		}
	}
	return lower
}
