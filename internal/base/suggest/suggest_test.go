package suggest_test

import (
	"slices"
	"testing"

	"permsync/internal/base/suggest"
	"permsync/testenv/expect"
)

func TestOnlyASlipGetsAHint(t *testing.T) {
	known := []string{"ForcePush", "Read", "bob", "ben", "Contribute"}
	for word, want := range map[string]string{"forcepash": "ForcePush", "Raed": "Read", "bon": "ben", "Delete": "", "x": ""} {
		expect.Equal(t, word, suggest.Closest(word, slices.Values(known)), want)
	}
	expect.Equal(t, "a hint", suggest.Hint("Reed", slices.Values(known)), `; did you mean "Read"?`)
	expect.Equal(t, "no hint", suggest.Hint("Delete", slices.Values(known)), "")
}
