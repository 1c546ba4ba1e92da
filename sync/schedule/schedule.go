// Package schedule runs a job again and again, with jitter and back-off, and
// never twice at once.
package schedule

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/robfig/cron/v3"
)

const (
	maxJitter  = 30 * time.Second
	firstRetry = time.Minute
	maxRetry   = 30 * time.Minute
	// glance is how often a sleeping worker looks at the clock, which may have jumped.
	glance = time.Minute
)

// Schedule says when something is next due.
type Schedule struct {
	times cron.Schedule
}

// Parse reads a cron line of five fields or a word such as @daily or
// "@every 5m". CRON_TZ=Europe/Berlin in front sets the time zone.
func Parse(text string) (Schedule, error) {
	const examples = `write "@every 5m", "0 7 * * *" or "CRON_TZ=Europe/Berlin 0 7 * * 1-5"`
	text = strings.TrimSpace(text)
	// The library panics on a zone with nothing after it.
	if strings.Contains(text, "TZ=") && !strings.Contains(text, " ") {
		return Schedule{}, fmt.Errorf("the schedule %q has only a time zone; %s", text, examples)
	}
	times, err := cron.ParseStandard(text)
	if err != nil {
		return Schedule{}, fmt.Errorf("the schedule %q is not valid (%w); %s", text, err, examples)
	}
	if times.Next(time.Now()).IsZero() {
		return Schedule{}, fmt.Errorf("the schedule %q never comes due; %s", text, examples)
	}
	return Schedule{times}, nil
}

// Next gives the first due time after t. A line without a zone is in local time.
// A time that the spring clock change skips is due as the clocks change.
func (s Schedule) Next(t time.Time) time.Time {
	next := s.times.Next(t.In(time.Local))
	if spec, byTheClock := s.times.(*cron.SpecSchedule); byTheClock {
		if change, skipped := skippedBetween(spec, t, next); skipped {
			return change
		}
	}
	return next
}

// Worker runs one job.
type Worker struct {
	schedule Schedule
	wake     chan struct{}
}

// NewWorker gives a worker for a schedule.
func NewWorker(s Schedule) *Worker { return &Worker{s, make(chan struct{}, 1)} }

// Wake has the job run as soon as it is not running.
func (w *Worker) Wake() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

// Run runs the job at once and then when it is due, until the context ends.
// The job reports whether it succeeded.
func (w *Worker) Run(ctx context.Context, job func(context.Context) bool) {
	for failures := 0; ctx.Err() == nil; {
		failures++
		if job(ctx) {
			failures = 0
		}
		w.sleep(ctx, w.pause(failures))
	}
}

// pause gives the time until the next run. Retries come sooner than a slow
// schedule, and thin out to a quarter of a quick one.
func (w *Worker) pause(failures int) time.Duration {
	now := time.Now()
	next := w.schedule.Next(now)
	pause, interval := next.Sub(now), w.schedule.Next(next).Sub(next)
	if failures > 0 {
		pause = min(min(interval, firstRetry)<<min(failures-1, 10), 4*interval, maxRetry)
	}
	return pause + rand.N(min(interval/10, maxJitter))
}

// sleep ends when either clock says that it is time: the monotonic one stands
// still while a machine is suspended, and the wall clock may be set back.
func (w *Worker) sleep(ctx context.Context, pause time.Duration) {
	due := time.Now().Add(pause)
	for {
		left := min(time.Until(due), time.Until(due.Round(0)))
		if left <= 0 {
			return
		}
		select {
		case <-ctx.Done():
			return
		case <-w.wake:
			return
		case <-time.After(min(left, glance)):
		}
	}
}
