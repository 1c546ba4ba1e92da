package schedule_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"permsync/sync/schedule"
)

// starts runs a job on a made-up clock, and gives the minutes at which it began.
func starts(t *testing.T, text string, count int, job func(run int) bool) (minutes []float64) {
	s, err := schedule.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithCancel(t.Context())
		began := time.Now() // midnight, UTC
		schedule.NewWorker(s).Run(ctx, func(context.Context) bool {
			minutes = append(minutes, time.Since(began).Minutes())
			if len(minutes) == count {
				stop()
			}
			return job(len(minutes))
		})
	})
	return minutes
}

func wantGaps(t *testing.T, minutes []float64, gaps ...float64) {
	t.Helper()
	jittered := false
	for i, gap := range gaps {
		got := minutes[i+1] - minutes[i]
		jittered = jittered || got != gap
		if got < gap-0.51 || got > gap+0.51 {
			t.Fatalf("began at minutes %v, want gaps of %v", minutes, gaps)
		}
	}
	if !jittered {
		t.Fatal("there is no jitter")
	}
}

func TestFailuresBackOffAndSuccessResets(t *testing.T) {
	wantGaps(t, starts(t, "@every 5m", 9, func(run int) bool { return run > 7 }), 1, 2, 4, 8, 16, 20, 20, 5)
}

func TestASlowJobDoesNotOverlap(t *testing.T) {
	wantGaps(t, starts(t, "@every 5m", 3, func(int) bool { time.Sleep(12 * time.Minute); return true }), 17, 17)
}

func TestTimeZones(t *testing.T) {
	wantGaps(t, starts(t, "CRON_TZ=Asia/Tokyo 0 10 * * *", 3, func(int) bool { return true }), 60, 24*60)
}

func TestBadSchedules(t *testing.T) {
	for _, text := range []string{"", "5m", "TZ=UTC", "CRON_TZ=Nowhere/Land @daily", "0 0 30 2 *"} {
		if _, err := schedule.Parse(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}
