package store_test

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"

	"permsync/cmd/permsync/testenv/doors"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
	"permsync/testenv/postgres"
	"permsync/testenv/site"
)

// fixture has a baseline, and a clock that the test moves.
type fixture struct {
	*site.Site
	t        *testing.T
	location string
	empty    func() string
	runner   *cycle.Runner
	now      time.Time
}

func TestSQLite(t *testing.T) {
	suite(t, func(t *testing.T) string { return filepath.Join(t.TempDir(), "a state?#.db") })
}

func TestPostgreSQL(t *testing.T) {
	server := postgres.Start(t)
	suite(t, func(t *testing.T) string { return server.NewDatabase(t) })
}

func suite(t *testing.T, empty func(*testing.T) string) {
	for name, test := range map[string]func(*fixture){
		"a failed write leaves nothing": (*fixture).failedWrite, "one writer at a time": (*fixture).oneWriter,
		"readers neither wait nor see half": (*fixture).readers, "a duty has one holder": (*fixture).duty,
		"history across checkpoints": (*fixture).longHistory, "retention and a clock that jumps": (*fixture).retention,
		"a copy holds everything": (*fixture).copies,
	} {
		t.Run(name, func(t *testing.T) {
			f := &fixture{
				Site:     site.New(t, site.Source+"retention: 30d"),
				t:        t,
				location: empty(t),
				empty:    func() string { return empty(t) },
				now:      time.Unix(1.7e9, 0),
			}
			if _, err := store.Open(t.Context(), f.location, store.Existing); !errors.Is(err, store.ErrNoState) {
				t.Fatalf("opening what is not there: %v", err)
			}
			c, err := doors.LoadConfig(f.Path("permsync.yaml"))
			f.Must(err)
			f.runner, err = c.Runner(f.open(f.location), zap.NewNop())
			f.Must(err)
			f.runner.Now = func() time.Time { return f.now }
			f.run(0)
			test(f)
		})
	}
}

func (f *fixture) open(location string) *store.Store {
	s, err := store.Open(f.t.Context(), location, store.Create)
	f.Must(err)
	f.t.Cleanup(func() { f.Must(s.Close()) })
	return s
}

func (f *fixture) run(later time.Duration) *report.Report {
	f.t.Helper()
	f.Publish()
	f.now = f.now.Add(later)
	r, err := f.runner.Run(f.t.Context(), cycle.Options{})
	f.Must(err)
	return r
}

func (f *fixture) pushers(s *store.Store, at time.Time) int {
	f.t.Helper()
	w, err := s.ViewAt(f.t.Context(), at, f.now.Add(time.Second))
	f.Must(err)
	holders, err := answer.Who(w, "ForcePush", site.Branch, answer.Window{})
	f.Must(err)
	return holders.Total
}

func (f *fixture) runs(s *store.Store) []store.Run {
	runs, err := store.View(f.t.Context(), s, func(tx *store.Tx) ([]store.Run, error) { return tx.Runs(store.RunFilter{}), nil })
	f.Must(err)
	return runs
}

func (f *fixture) failedWrite() {
	f.Group("Release", "dev1")
	f.Publish()
	refused := errors.New("refused")
	f.runner.Announce = func(*store.Tx, *report.Report) error { return refused }
	_, err := f.runner.Run(f.t.Context(), cycle.Options{})
	if !errors.Is(err, refused) || f.pushers(f.runner.Store, time.Time{}) != 1 || len(f.runs(f.runner.Store)) != 1 {
		f.t.Fatalf("after a failed run: %v", err)
	}
	f.runner.Announce = nil
	if f.run(time.Minute).PeopleGained != 1 {
		f.t.Fatal("the next run did not find the change")
	}
}

func (f *fixture) oneWriter() {
	var writers sync.WaitGroup
	for range 4 {
		s := f.open(f.location)
		writers.Go(func() {
			for range 10 {
				if err := s.Write(f.t.Context(), func(tx *store.Tx) error {
					tx.SaveRun(&report.Report{Run: tx.BeginRun(f.now), Time: f.now, Trigger: "nul\x00\xff"}, false)
					return nil
				}); err != nil {
					f.t.Error(err)
				}
			}
		})
	}
	writers.Wait()
	if len(f.runs(f.runner.Store)) != 41 {
		f.t.Fatalf("%d runs", len(f.runs(f.runner.Store)))
	}
}

func (f *fixture) readers() {
	other := f.open(f.location)
	f.Group("Release", "dev1")
	f.runner.Announce = func(*store.Tx, *report.Report) error {
		if f.pushers(f.runner.Store, time.Time{}) != 1 || f.pushers(other, time.Time{}) != 1 || len(f.runs(other)) != 1 {
			f.t.Error("a reader saw a run that is not committed")
		}
		return nil
	}
	f.run(time.Minute)
	if f.pushers(other, time.Time{}) != 2 {
		f.t.Error("another process does not see the run")
	}
}

func (f *fixture) duty() {
	other, nothing := f.open(f.location), func(context.Context) error { return nil }
	f.Must(f.runner.Store.TryDuty(f.t.Context(), store.Syncing, func(ctx context.Context) error {
		if err := other.TryDuty(ctx, store.Syncing, nothing); !errors.Is(err, store.ErrTaken) {
			f.t.Errorf("a second holder: %v", err)
		}
		return other.TryDuty(ctx, store.SendingOn("email"), nothing)
	}))
	f.Must(other.AwaitDuty(f.t.Context(), store.Syncing, nothing))
}

func (f *fixture) longHistory() {
	start := f.now
	for i, name := range site.Names("dev", 6) {
		// Each of these is large enough to call for a new checkpoint.
		f.Group("Release", name)
		if i%2 == 1 {
			f.Group("Unmapped", site.Names(name+"-", 2000)...)
		}
		f.run(time.Hour)
	}
	for hours := range 7 {
		if n := f.pushers(f.open(f.location), start.Add(time.Duration(hours)*time.Hour+time.Minute)); n != 1+hours {
			f.t.Errorf("after %d hours, %d could push", hours, n)
		}
	}
}

func (f *fixture) retention() {
	const day = 24 * time.Hour
	start := f.now
	for _, name := range site.Names("staff", 20) {
		f.Entry(name).Expires = start.Add(1000 * day)
	}
	f.Group("Release", "dev1")
	f.run(day)
	if r := f.run(3650 * day); r.PeopleLost != 20 || len(f.runs(f.runner.Store)) != 3 {
		f.t.Fatalf("ten years ahead: %s, %d runs kept", r.Status, len(f.runs(f.runner.Store)))
	}
	if r := f.run(-3649 * day); r.PeopleGained != 20 || f.pushers(f.runner.Store, start.Add(time.Hour)) != 1 {
		f.t.Fatalf("and back again: %s", r.Status)
	}
	for range 10 {
		f.run(5 * day)
	}
	if _, err := f.runner.Store.ViewAt(f.t.Context(), start, f.now); !errors.Is(err, store.ErrNotFound) || len(f.runs(f.runner.Store)) != 7 {
		f.t.Fatalf("after 50 days: %v, %d runs kept", err, len(f.runs(f.runner.Store)))
	}
	if f.pushers(f.open(f.location), f.now.Add(-20*day)) != 2 {
		f.t.Fatal("what is within the retention was lost")
	}
}

func (f *fixture) copies() {
	f.Group("Release", "Staff")
	f.runner.Announce = func(tx *store.Tx, _ *report.Report) error { tx.Enqueue("email", []byte("{}"), f.now); return nil }
	hold := f.run(time.Hour).Hold
	file, back := f.Path("backup.db"), f.empty()
	f.Must(f.runner.Store.CopyTo(f.t.Context(), file))
	f.Must(f.open(file).CopyTo(f.t.Context(), back))
	err := f.runner.Store.CopyTo(f.t.Context(), back)
	if err == nil || !strings.Contains(err.Error(), "never overwritten") || strings.Contains(err.Error(), "made-up-db-password") {
		f.t.Errorf("copying over a state: %v", err)
	}
	original := f.runs(f.runner.Store)
	f.runner.Store = f.open(back)
	if !slices.Equal(f.runs(f.runner.Store), original) {
		f.t.Fatal("the runs differ")
	}
	_, err = f.runner.Decide(f.t.Context(), report.Decision{Hold: hold, Status: report.Approved})
	unsent, _ := store.View(f.t.Context(), f.runner.Store, func(tx *store.Tx) ([]store.Message, error) { return tx.Unsent(time.Time{}), nil })
	f.Must(err)
	if f.pushers(f.runner.Store, time.Time{}) != 41 || len(unsent) != 2 {
		f.t.Fatal("the hold or the outbox did not come through")
	}
}
