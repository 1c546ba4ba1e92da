package wait_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"permsync/internal/base/wait"
	"permsync/testenv/expect"
)

func TestAPauseEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeoutCause(t.Context(), time.Minute, errors.New("stopped"))
		defer cancel()
		began := time.Now()
		expect.Error(t, "no pause", wait.For(ctx, 0), "")
		expect.Error(t, "a short pause", wait.For(ctx, time.Second), "")
		expect.Error(t, "a long pause", wait.For(ctx, time.Hour), "stopped")
		expect.Equal(t, "the time taken", time.Since(began), time.Minute)
	})
}

func TestWorkHasALimitOnlyOnceItIsStopped(t *testing.T) {
	const stopsAfter = time.Hour
	for takes, want := range map[time.Duration]bool{time.Minute: true, stopsAfter + wait.StopLimit/2: true,
		stopsAfter + 2*wait.StopLimit: false} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), stopsAfter)
			defer cancel()
			result, hasEnded := wait.UntilStopped(ctx, func() bool { time.Sleep(takes); return true })
			expect.Equal(t, takes.String(), []bool{result, hasEnded}, []bool{want, want})
			time.Sleep(stopsAfter) // The work must end before the test does.
		})
	}
}
