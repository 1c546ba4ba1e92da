package state

import (
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Fold gives the form in which names compare.
func Fold(name string) string { return norm.NFC.String(strings.ToLower(strings.TrimSpace(name))) }
