package cycle_test

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"permsync/internal/stages/history"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
)

func (m *machine) status() *history.Status {
	status, err := store.View(m.t.Context(), m.runner.Store, func(tx *store.Tx) (*history.Status, error) {
		return history.StatusOf(tx, nil), nil
	})
	m.must(err)
	return status
}

func keepsNothingOut(s *history.Status) bool { return len(s.Holds)+len(s.Rejected)+s.Waiting == 0 }

// publish saves the directory and the policy, and notes what a run will see.
func (m *machine) publish() {
	if m.broken {
		m.write("corp.ldif", "dn: CN=cut off in the mid")
		m.meet("failed source")
		return // a policy could name a group that only the next good read brings
	}
	// A name that has never resolved is an error, so each group of a new version must exist.
	text := m.policy.text(m.source)
	if m.seenPolicy.roles == nil || !m.policy.same(m.seenPolicy) {
		for _, team := range teams {
			m.liveGroup([]string{team})
		}
	}
	m.must(m.domain.Save(filepath.Join(m.folder, "corp.ldif")))
	m.write("policy.yaml", text)
	m.seen, m.seenPolicy, m.seenEligible = m.company(), m.policy, maps.Clone(m.eligible)
}

func (p policy) same(other policy) bool { return fmt.Sprint(p) == fmt.Sprint(other) }

func (m *machine) run() *report.Report {
	m.t.Helper()
	return m.runAs("")
}

// runAs gives nil for a run that is put off.
func (m *machine) runAs(trigger string) *report.Report {
	m.t.Helper()
	pause := time.Minute
	if trigger == cycle.WatchTrigger {
		pause = 5 * time.Second
	}
	failing := m.broken && m.accepted != nil
	m.broken = failing
	s, remembered := m.beginAfter(pause), m.memory
	m.publish()
	m.seenOps, m.broken = m.ops, false
	r, err := m.runner.Run(m.t.Context(), cycle.Options{Trigger: trigger})
	if trigger == cycle.WatchTrigger && errors.Is(err, cycle.ErrPremature) {
		m.memory = remembered
		m.checkPutOff(s)
		return nil
	}
	m.must(err)
	if failing != (len(r.Errors) > 0) {
		m.t.Fatalf("the source fails: %t; errors: %q", failing, r.Errors)
	}
	m.end(s, r)
	if !r.Baseline {
		m.checkJudgement(s)
		m.checkEndedAccounts(s)
	}
	m.remember(s)
	return r
}

func (m *machine) decide(verdict report.HoldStatus) {
	m.t.Helper()
	if holds := m.status().Holds; len(holds) > 0 {
		m.decideOn(holds[m.IntN(len(holds))].ID, verdict)
	}
}

func (m *machine) reopen() {
	m.t.Helper()
	if rejected := m.status().Rejected; len(rejected) > 0 {
		m.decideOn(rejected[m.IntN(len(rejected))].Hold, report.Reopened)
	}
}

func (m *machine) decideOn(id report.HoldID, verdict report.HoldStatus) {
	m.t.Helper()
	s := m.beginAfter(time.Minute)
	decision := report.Decision{Hold: id, Status: verdict, By: "test", Match: "0123456789"}
	if _, err := m.runner.Decide(m.t.Context(), decision); !errors.Is(err, cycle.ErrClosed) {
		m.t.Fatalf("law 6: another hold's code gave %v", err)
	}
	decision.Match = m.messages[id].match
	r, err := m.runner.Decide(m.t.Context(), decision)
	m.must(err)
	m.meet(string(verdict))
	m.end(s, r)
	switch verdict {
	case report.Reopened:
		m.checkJudgement(s)
	case report.Approved:
		m.checkApproval(s, m.messages[id])
	default:
		if len(s.gained)+len(s.lost) > 0 {
			m.t.Fatalf("law 6: rejecting hold %d gave %v and took %v", id, s.gained, s.lost)
		}
	}
	m.remember(s)
}

// renameSource must change nothing, whether or not the policy follows.
func (m *machine) renameSource() {
	m.t.Helper()
	m.broken = false
	m.run()
	m.run()
	m.run() // whatever waited has had its turn
	before, status := m.grantsAt(m.now.Add(time.Minute)), m.status()
	if !maps.Equal(before, m.accepted) {
		return // someone is about to expire
	}
	m.source = map[string]string{"corp": "hq", "hq": "main", "main": "corp"}[m.source]
	m.restart()
	r := m.run()
	after := m.status()
	if !maps.Equal(m.seenAt(m.now.Add(-time.Minute)), m.seenAt(m.now)) {
		return
	}
	holdsChanged := len(r.Closed) > 0 || len(after.Holds) != len(status.Holds) || len(after.Rejected) != len(status.Rejected)
	if len(r.Renamed) != 1 || !maps.Equal(before, m.accepted) || holdsChanged {
		m.t.Fatalf("renaming the source changed something: %+v", r)
	}
	m.meet("renamed")
}

// innocentBesideGuilty is law 3: a joiner passes in the run that holds a nesting.
func (m *machine) innocentBesideGuilty() {
	m.t.Helper()
	m.settle()
	joiner := fmt.Sprint("quiet", len(m.domain.Entry("quiet").Members))
	m.domain.Group("quiet", joiner)
	m.domain.SetMember("floor", "crowd", true)
	r := m.run()
	if len(r.Holds) != 1 || !m.accepted[grant{joiner, viewsMain}] || m.accepted[grant{"crowd0", viewsMain}] {
		joinerIsIn := m.accepted[grant{joiner, viewsMain}]
		crowdIsIn := m.accepted[grant{"crowd0", viewsMain}]
		m.t.Fatalf("law 3: the joiner is in: %t; the crowd is in: %t", joinerIsIn, crowdIsIn)
	}
	m.domain.SetMember("floor", "crowd", false)
	m.meet("innocent")
}

// rejectedRemovalUndone is law 7: the one real leaver of a rejected removal leaves.
func (m *machine) rejectedRemovalUndone() {
	m.t.Helper()
	m.settle()
	floor := m.domain.Entry("floor")
	everyone := floor.Members
	floor.Members = nil
	m.decideOn(m.run().Hold, report.Rejected)
	m.run()
	stayed := m.accepted[grant{"floor0", viewsMain}]
	floor.Members = slices.Clone(everyone[1:])
	m.run()
	if !stayed || m.accepted[grant{"floor0", viewsMain}] || !m.accepted[grant{"floor1", viewsMain}] {
		m.t.Fatalf("law 7: the rejection held: %t; the leaver is still in: %t", stayed, m.accepted[grant{"floor0", viewsMain}])
	}
	floor.Members = everyone
	m.meet("undone removal")
}

// settle approves and reopens until nothing is kept out. The answers must then be the naive model's.
func (m *machine) settle() {
	m.t.Helper()
	m.broken = false
	for range 30 {
		m.run()
		if keepsNothingOut(m.status()) {
			m.now = m.now.Add(watchInterval) // Nothing that has passed counts any longer.
			return                           // the run has compared the answers
		}
		m.reopen()
		m.decide(report.Approved)
	}
	m.t.Fatalf("changes are kept out although everything is approved: %+v", m.status())
}

func (m *machine) checkThePast() {
	m.t.Helper()
	for _, at := range slices.SortedFunc(maps.Keys(m.past), time.Time.Compare) {
		if m.IntN(8) > 0 {
			continue
		}
		w, err := m.runner.Store.ViewAt(m.t.Context(), at, m.now.Add(time.Hour))
		m.must(err)
		if then := m.grantsIn(w.Own); !maps.Equal(then, m.past[at]) {
			m.t.Fatalf("the state at %s has %v too many and lacks %v", at, then.without(m.past[at]), m.past[at].without(then))
		}
	}
}
