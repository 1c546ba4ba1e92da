package report

import "testing"

func TestAHeadlineNeverUnderstates(t *testing.T) {
	for people, want := range map[int]string{
		330: "330 people would lose Force push in Web",
		4:   "337 people would lose permissions, 4 of them Force push in Web",
	} {
		cause := Cause{State: CauseHeld, PeopleLost: 337, Loss: &Highlight{Permission: "Force push", Scope: "Web", People: people}}
		if got := cause.Headline(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
