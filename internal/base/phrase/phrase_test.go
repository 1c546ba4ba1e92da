package phrase_test

import (
	"testing"
	"time"

	"permsync/internal/base/phrase"
	"permsync/testenv/expect"
)

func TestNumbersAndLists(t *testing.T) {
	letters := []string{"a", "b", "c"}
	for _, c := range []struct{ got, want string }{
		{phrase.Number(999), "999"},
		{phrase.Number(1234567), "1,234,567"},
		{phrase.Count(1, "person", "people"), "1 person"},
		{phrase.Count(0, "person", "people"), "0 people"},
		{phrase.Verb(1, "gain"), "gains"},
		{phrase.Verb(2, "gain"), "gain"},
		{phrase.Few(letters, 3), "a, b, c"},
		{phrase.Few(letters, 2), "a, b and 1 more"},
		{phrase.FewOf(letters, 1003), "a, b, c and 1,000 more"},
	} {
		expect.Equal(t, "phrase", c.got, c.want)
	}
}

func TestADurationHasAtLeastTwoOfItsUnit(t *testing.T) {
	for d, want := range map[time.Duration]string{
		time.Millisecond: "under a second", time.Second: "1 second", 119 * time.Second: "119 seconds", 2 * time.Minute: "2 minutes",
		47 * time.Hour: "47 hours", 48 * time.Hour: "2 days",
	} {
		expect.Equal(t, d.String(), phrase.Duration(d), want)
	}
}
