// Package phrase writes numbers and lists as a sentence needs them.
package phrase

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Number writes 1234567 as 1,234,567.
func Number(n int) string {
	text := strconv.Itoa(n)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

// Count writes "1 person" or "2 people".
func Count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return Number(n) + " " + many
}

// Few lists the first items and counts the rest.
func Few(items []string, most int) string { return FewOf(items[:min(most, len(items))], len(items)) }

// FewOf lists some items, and counts those of a total that are not shown.
func FewOf(shown []string, total int) string {
	if total == len(shown) {
		return strings.Join(shown, ", ")
	}
	return fmt.Sprintf("%s and %s more", strings.Join(shown, ", "), Number(total-len(shown)))
}

// Duration writes a length of time in the largest unit of which it has two.
func Duration(d time.Duration) string {
	const day = 24 * time.Hour
	switch {
	case d < time.Second:
		return "under a second"
	case d < 2*time.Minute:
		return Count(int(d.Round(time.Second)/time.Second), "second", "seconds")
	case d < 2*time.Hour:
		return Count(int(d.Round(time.Minute)/time.Minute), "minute", "minutes")
	case d < 2*day:
		return Count(int(d.Round(time.Hour)/time.Hour), "hour", "hours")
	default:
		return Count(int(d.Round(day)/day), "day", "days")
	}
}

// Verb gives a regular verb's present tense for so many subjects.
func Verb(subjects int, verb string) string {
	if subjects == 1 {
		return verb + "s"
	}
	return verb
}
