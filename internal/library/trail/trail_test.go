package trail_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"permsync/internal/library/trail"
	"permsync/testenv/expect"
)

func TestHandles(t *testing.T) {
	expect.Equal(t, "a foreign principal", trail.ByDN("CN=S-1-5-21-1-2-3-4,CN=ForeignSecurityPrincipals,DC=corp"), "S-1-5-21-1-2-3-4")
	key, _ := trail.ByDN("CN=Ann, DC=Corp").DN()
	expect.Equal(t, "any other", key, "cn=ann,dc=corp")
	expect.Equal(t, "a machine's group", trail.OnMachine("S-1-5-32-544", "BUILD1.example.com"), "S-1-5-32-544@build1")
	expect.Equal(t, "Windows' time", trail.FileTime(116444736000000015), time.Unix(0, 1500).UTC())
}

func TestWhatUndoesWhat(t *testing.T) {
	for action, want := range map[trail.Action]trail.Action{
		trail.Joined: trail.Left, trail.Left: trail.Joined, trail.Disabled: trail.Enabled, trail.Enabled: trail.Disabled, trail.Created: "",
	} {
		expect.Equal(t, string(action), action.Opposite(), want)
	}
	first, second := trail.Settings{Allow: 0b011, Deny: 0b100}, trail.Settings{Allow: 0b100, Deny: 0b001}
	expect.Equal(t, "one edit after another", first.Then(second), trail.Settings{Allow: 0b110, Deny: 0b001})
	expect.Equal(t, "what the second leaves", first.Then(second).Without(second), trail.Settings{Allow: 0b010})
}

func TestFollowingALogInPages(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		since := began.Add(-24 * time.Hour)
		var asked []string
		var fault error
		pager := trail.Pager(func(_ context.Context, from time.Time, next string) ([]trail.Event, string, error) {
			asked = append(asked, fmt.Sprint(began.Sub(from), " ", next))
			if next == "" {
				return []trail.Event{{ID: "1"}}, "second", nil
			}
			return []trail.Event{{ID: "2"}}, "", fault
		})

		fault = errors.New("throttled")
		failed := pager.Follow(t.Context(), "", since)
		expect.Equal(t, "what was read before the fault", failed.Events, []trail.Event{{ID: "1"}})
		expect.Text(t, strings.Join(failed.Warnings, ""), "changes may have no author: throttled")

		fault = nil
		whole := pager.Follow(t.Context(), failed.Place, since)
		expect.Equal(t, "the events", len(whole.Events), 2)
		pager.Follow(t.Context(), whole.Place, since)
		expect.Equal(t, "how far back each request reached", asked,
			[]string{"24h0m0s ", "24h0m0s second", "24h0m0s ", "24h0m0s second", "30m0s ", "30m0s second"})
	})
}
