package schedule_test

import (
	"testing"
	"time"

	"permsync/sync/schedule"
)

func TestATimeThatTheSpringClockChangeSkips(t *testing.T) {
	s, err := schedule.Parse("CRON_TZ=Europe/Berlin 30 2 * * *")
	if err != nil {
		t.Fatal(err)
	}
	at := time.Date(2027, time.March, 26, 12, 0, 0, 0, time.UTC)
	for _, want := range []string{"Mar 27 01:30:00", "Mar 28 01:00:00", "Mar 29 00:30:00"} {
		at = s.Next(at)
		if at.UTC().Format(time.Stamp) != want {
			t.Fatalf("due at %s, want %s UTC", at.UTC(), want)
		}
	}
}
