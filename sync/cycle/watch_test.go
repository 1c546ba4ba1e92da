package cycle_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"go.uber.org/zap"

	"permsync/directory/export"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
	"permsync/sync/guard"
	"permsync/sync/schedule"
	"permsync/testenv/site"
)

// watched is a site whose source counts as watched, with a clock that the test sets.
type watched struct {
	*site.Site
	t      *testing.T
	runner *cycle.Runner
	now    time.Time
}

func newWatched(t *testing.T) *watched {
	w := &watched{Site: site.New(t, "sources: [{name: corp, type: file, paths: [corp.ldif]}]\nguard: {max_people: 5}"), t: t, now: time.Now()}
	file, err := export.New(export.Config{Paths: []string{w.Path("corp.ldif")}})
	w.Must(err)
	every, err := schedule.Parse("@every 5m")
	w.Must(err)
	kept, err := store.Open(t.Context(), w.Path("permsync.db"), store.Create)
	w.Must(err)
	t.Cleanup(func() { _ = kept.Close() })
	source := cycle.Source{Name: "corp", Source: file, Schedule: every, TimeLimit: time.Hour}
	source.Watch = func(context.Context, func()) error { return nil }
	w.runner = &cycle.Runner{
		Store: kept, Sources: []cycle.Source{source}, PolicyFile: w.Path("policy.yaml"), Limits: guard.Limits{MaxPeople: 5, MaxPercent: 100},
		Log: zap.NewNop(), Now: func() time.Time { return w.now },
	}
	w.run("schedule", report.Applied)
	return w
}

// run wants "" for one that is put off.
func (w *watched) run(trigger string, want report.Status) {
	w.t.Helper()
	w.Publish()
	w.now = w.now.Add(time.Second)
	r, err := w.runner.Run(w.t.Context(), cycle.Options{Trigger: trigger})
	if want == "" && !errors.Is(err, cycle.ErrPremature) || want != "" && (err != nil || r.Status != want) {
		w.t.Fatalf("want %q: %+v, %v", want, r, err)
	}
}

func TestGainsAddUpForOneInterval(t *testing.T) {
	w := newWatched(t)
	staff := site.Names("staff", 40)
	add := func(count int) {
		w.Group("Devs", staff[:count]...)
		staff = staff[count:]
	}
	add(4)
	w.run(cycle.WatchTrigger, report.Applied)
	w.now = w.now.Add(5 * time.Minute)
	add(4)
	w.run(cycle.WatchTrigger, report.Applied)
	add(2)
	w.run(cycle.WatchTrigger, report.Held)
	add(2)
	w.run(cycle.WatchTrigger, "")
	w.run("schedule", report.Held)
	w.now = w.now.Add(time.Hour)
	w.run("schedule", report.Held)
	w.Run(2, "check", "staff9", "GenericContribute", "git:Main/Web")
}

func TestGainsAddUpAcrossARenameOfTheSource(t *testing.T) {
	w := newWatched(t)
	staff := site.Names("staff", 8)
	w.Group("Devs", staff[:4]...)
	w.run(cycle.WatchTrigger, report.Applied)
	w.runner.Sources[0].Name = "hq"
	w.run("schedule", report.Unchanged)
	w.Group("Devs", staff[4:]...)
	w.run(cycle.WatchTrigger, report.Held)
}

func TestAccountsCannotEndOneByOne(t *testing.T) {
	w := newWatched(t)
	for _, name := range site.Names("staff", 5) {
		w.SetDisabled(name, true)
		w.run(cycle.WatchTrigger, report.Applied)
	}
	w.SetDisabled("staff6", true)
	w.run(cycle.WatchTrigger, "")
	w.SetDisabled("staff7", true)
	w.run(cycle.WatchTrigger, report.Held)
	w.now = w.now.Add(time.Hour)
	w.run("schedule", report.Held)
	w.Run(0, "check", "staff7", "GENERIC_READ", "project:Main/Web")

	w.SetDisabled("staff8", true)
	w.run("schedule", report.Held)
	w.Run(2, "check", "staff8", "GENERIC_READ", "project:Main/Web")
}

func TestASliceThatIsPutOffDelaysNothingElse(t *testing.T) {
	w := newWatched(t)
	staff := site.Names("staff", 40)
	w.Group("Devs", staff[:6]...)
	w.run(cycle.WatchTrigger, report.Held)
	w.Group("Devs", staff[6:12]...)
	w.run(cycle.WatchTrigger, "")
	w.SetDisabled("dev1", true)
	w.run(cycle.WatchTrigger, report.Held)
	w.Run(2, "check", "dev1", "GenericContribute", "git:Main/Web")

	for _, name := range staff[30:] {
		w.SetMember("Staff", name, false)
	}
	w.run(cycle.WatchTrigger, report.Held)
	w.Group("Devs", staff[12:18]...)
	w.run(cycle.WatchTrigger, "")
	w.now = w.now.Add(time.Minute)
	w.run(cycle.WatchTrigger, report.Held)
}

func TestOneEndedAccountWaitsOnlyBehindOthersAndAlone(t *testing.T) {
	w := newWatched(t)
	for _, name := range site.Names("dev", 5) {
		w.SetMember("Devs", name, false)
	}
	w.run(cycle.WatchTrigger, report.Applied)
	for _, name := range site.Names("staff", 5) {
		w.SetDisabled(name, true)
		w.run(cycle.WatchTrigger, report.Applied)
	}
	w.SetDisabled("staff6", true)
	w.run(cycle.WatchTrigger, "")
	w.SetMember("Writers", "staff30", true)
	w.run(cycle.WatchTrigger, report.Applied)
}

func TestExpiryDatesAddUpToAnAlert(t *testing.T) {
	w := newWatched(t)
	var alerted []int
	for i, name := range site.Names("staff", 12) {
		w.Entry(name).Expires = w.now.Add(time.Hour)
		w.Publish()
		r, err := w.runner.Run(t.Context(), cycle.Options{Trigger: cycle.WatchTrigger})
		w.Must(err)
		if len(r.Alerts) > 0 {
			alerted = append(alerted, i+1)
		}
	}
	if !slices.Equal(alerted, []int{6, 12}) {
		t.Errorf("alerts after %v dates", alerted)
	}
}
