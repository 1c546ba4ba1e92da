package store

import (
	"strings"
	"time"
)

func fromMillis(ms int64) time.Time {
	if ms == 0 {
		return time.Time{}
	}
	return time.UnixMilli(ms).UTC()
}

// safeText makes text from a directory fit for a TEXT column.
func safeText(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", "\uFFFD")
}

// asInteger is for a column that must be the same in SQLite, which has no booleans.
func asInteger(yes bool) int {
	if yes {
		return 1
	}
	return 0
}
