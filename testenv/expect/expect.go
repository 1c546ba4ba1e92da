// Package expect holds the comparisons that tests make again and again. Each says what was asked, what came and what was due.
package expect

import (
	"reflect"
	"strings"
	"testing"
)

// Equal compares two values. An empty list or map equals none.
func Equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) && (!isEmpty(got) || !isEmpty(want)) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func isEmpty[T any](value T) bool {
	v := reflect.ValueOf(value)
	return (v.Kind() == reflect.Slice || v.Kind() == reflect.Map) && v.Len() == 0
}

// Error wants one that has some text, or none for "".
func Error(t testing.TB, what string, err error, text string) {
	t.Helper()
	switch {
	case text == "" && err != nil:
		t.Errorf("%s: %v", what, err)
	case text != "" && (err == nil || !strings.Contains(err.Error(), text)):
		t.Errorf("%s: got the error %v, want one with %q", what, err, text)
	}
}

// Text wants each of some parts. It passes over where the lines are broken.
func Text(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(inOneLine(text), inOneLine(part)) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

// NoText wants none of some parts.
func NoText(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(inOneLine(text), inOneLine(part)) {
			t.Errorf("%q should not be in:\n%s", part, text)
		}
	}
}

func inOneLine(text string) string { return strings.Join(strings.Fields(text), " ") }
