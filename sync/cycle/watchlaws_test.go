package cycle_test

import (
	"context"
	"fmt"
	"maps"
	"reflect"
	"time"

	"permsync/sync/cycle"
	"permsync/sync/schedule"
)

// watchInterval is the schedule of a watched source.
const watchInterval = 10 * time.Minute

func (m *machine) watch(source *cycle.Source) {
	var err error
	source.Schedule, err = schedule.Parse(fmt.Sprint("@every ", watchInterval))
	m.must(err)
	source.Watch = func(context.Context, func()) error { return nil }
}

// changeInSlices has the watch see a script at its work.
func (m *machine) changeInSlices() {
	m.t.Helper()
	script := []func(){m.hirePeople, m.removePeople, m.disablePeople, m.edit}[m.IntN(4)]
	for range 1 + m.IntN(3) {
		script()
		m.runAs(cycle.WatchTrigger)
	}
}

// passing is what one run has let through.
type passing struct {
	at           time.Time
	gained, lost grants
}

// recently adds up what counts towards the limits beside a run's own changes.
func (m *machine) recently() (gained, lost grants) {
	for _, p := range m.passings {
		if m.watched && m.now.Sub(p.at) < watchInterval {
			gained, lost = gained.with(p.gained), lost.with(p.lost)
		}
	}
	return gained, lost
}

// checkPutOff is for a run that a watch has started and that was left for later.
func (m *machine) checkPutOff(s *step) {
	m.t.Helper()
	m.meet("put off")
	if !maps.Equal(m.grantsAt(m.now), s.before) || !reflect.DeepEqual(m.status(), s.statusBefore) {
		m.t.Fatal("a run that was put off has stored something")
	}
	observedBefore := m.seenAt(m.now)
	observed := m.policy.grants(m.company(), m.ops, m.now)
	newAdministrators := holders(observed.without(observedBefore).without(s.before), administers)
	if len(newAdministrators) > 0 && m.eligible == nil {
		m.t.Fatalf("a run was put off although it makes administrators of %v", newAdministrators)
	}
}
