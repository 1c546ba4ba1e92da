package cycle_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"permsync/internal/madeup/ldif"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
	"permsync/testenv/azdo"
)

// filledBy gives the two teams that the policy puts into each managed group.
var filledBy = map[string][]string{"Readers": {"team0", "team1"}, "Contributors": {"team2", "team3"}}

const managingPolicy = `collections: {Ops: {projects: {Site: {groups: ` +
	`{Readers: [corp:team0, corp:team1], Contributors: [corp:team2, corp:team3]}}}}}`

// writer is the machine with a server whose members permsync keeps, and law 8.
type writer struct {
	machine
	revert bool
	faults azdo.Faults
	ticks  atomic.Int64
	// lastRead is what the directory wanted at the last good read by any state,
	// and known at the last by this state, which a restore takes back.
	lastRead, known set[membership]
	backup          []byte
	knownAtBackup   set[membership]
	// alerted are the writes whose failure was told, for as long as they keep failing.
	alerted set[membership]
}

// withStateClosed does something to the state's file between two processes.
func (w *writer) withStateClosed(do func()) {
	w.closeRunner()
	do()
	w.openRunner(func() time.Time { return w.now.Add(time.Duration(w.ticks.Add(1)) * time.Millisecond) })
}

func (w *writer) setUp() {
	w.server = azdo.Start(w.t, true)
	w.server.AddProject("Site")
	w.domain.Group("admins", "root")
	w.server.SetMember(w.server.Group("", "Project Collection Administrators"), w.onServer("root"), true)
	for i := range 28 {
		w.users = append(w.users, fmt.Sprint("user", i))
		w.domain.Group(fmt.Sprint("team", i%4), w.users[i])
		w.onServer(w.users[i])
	}
	w.write("token", azdo.Token)
	w.write("policy.yaml", managingPolicy)
	w.write("permsync.yaml", fmt.Sprintf(`sources: [{name: corp, type: file, paths: [corp.ldif]}]
guard: {max_people: %d, max_percent: 100}
devops: [{collection: Ops, url: %q, user: 'CORP\%s', password_file: token, apply: true, revert: %t}]
`, maxPeople, w.server.URL, azdo.NTLMUser, w.revert))
	w.withStateClosed(func() {})
}

func (w *writer) onServer(name string) *azdo.Identity {
	return w.server.Known(name, string(w.domain.SID(name)), false)
}

// wanted is the naive model: the enabled members of each group's teams.
func (w *writer) wanted() set[membership] {
	wanted := set[membership]{}
	for group, teams := range filledBy {
		for _, user := range slices.Concat(w.domain.Entry(teams[0]).Members, w.domain.Entry(teams[1]).Members) {
			if !user.Disabled {
				wanted[membership{group, user.Name}] = true
			}
		}
	}
	return wanted
}

func (w *writer) present() set[membership] {
	present := set[membership]{}
	for group := range filledBy {
		for _, name := range w.server.Members(w.server.Group("Site", group)) {
			if slices.Contains(w.users, name) {
				present[membership{group, name}] = true
			}
		}
	}
	return present
}

func (w *writer) play() {
	w.run()
	for range steps {
		switch n := w.IntN(100); {
		case n < 22:
			w.editDirectory()
		case n < 30:
			w.editByHand()
		case n < 62:
			w.run()
		case n < 72:
			w.decideAny(report.Approved)
		case n < 75:
			w.decideAny(report.Rejected)
		case n < 82:
			w.faults = []azdo.Faults{{}, {}, {RefuseMember: w.pick(w.users)}, {ForbidAt: "/Members/"}}[w.IntN(4)]
			w.server.SetFaults(w.faults)
		case n < 87:
			w.broken = !w.broken && w.known != nil
		case n < 92:
			w.takeBackup()
		case n < 96:
			w.restore()
		case n < 98:
			w.loseState()
		default:
			w.settle()
		}
	}
	w.settle()
}

func (w *writer) editDirectory() {
	team, user := fmt.Sprint("team", w.IntN(4)), w.pick(w.users)
	switch n := w.IntN(10); {
	case n < 5:
		w.domain.SetMember(team, user, w.IntN(2) == 0)
	case n < 8:
		w.domain.SetDisabled(user, !w.domain.Entry(user).Disabled)
	case n < 9:
		w.domain.Entry(team).Members = nil
	default:
		for range 2 * maxPeople {
			w.domain.SetMember(team, w.pick(w.users), true)
		}
	}
}

func (w *writer) editByHand() {
	group, present := w.server.Group("Site", w.pick([]string{"Readers", "Contributors"})), w.IntN(2) == 0
	for range []int{1, 1, 4 * maxPeople}[w.IntN(3)] {
		w.server.SetMember(group, w.onServer(w.pick(w.users)), present)
	}
}

func (w *writer) takeBackup() {
	w.withStateClosed(func() {
		content, err := os.ReadFile(w.state)
		w.must(err)
		w.backup, w.knownAtBackup = content, w.known
	})
}

func (w *writer) restore() {
	if w.backup == nil {
		return
	}
	w.withStateClosed(func() { w.must(os.WriteFile(w.state, w.backup, 0o600)) })
	w.known, w.alerted = w.knownAtBackup, nil
	w.meet(fmt.Sprint("restore, with the directory down: ", w.broken))
	w.run()
}

func (w *writer) loseState() {
	w.withStateClosed(func() { w.must(os.Remove(w.state)) })
	w.broken, w.alerted = false, nil
	w.meet("lost state")
	w.run()
}

func (w *writer) run() {
	w.t.Helper()
	if w.broken {
		w.write("corp.ldif", "dn: CN=cut off in the mid")
	} else {
		w.must(w.domain.Save(filepath.Join(w.folder, "corp.ldif")))
		w.lastRead, w.known = w.wanted(), w.wanted()
	}
	w.step(func() (*report.Report, error) { return w.runner.Run(w.t.Context(), cycle.Options{}) })
}

func (w *writer) decideAny(verdict report.HoldStatus) {
	w.t.Helper()
	if holds := w.status().Holds; len(holds) > 0 {
		w.decide(holds[w.IntN(len(holds))].ID, verdict)
	}
}

func (w *writer) decide(hold report.HoldID, verdict report.HoldStatus) {
	w.t.Helper()
	w.step(func() (*report.Report, error) {
		return w.runner.Decide(w.t.Context(), report.Decision{Hold: hold, Status: verdict, By: "test"})
	})
}

// step does what a command does: it decides, and then writes.
func (w *writer) step(decide func() (*report.Report, error)) {
	w.t.Helper()
	w.now = w.now.Add([]time.Duration{time.Minute, time.Hour}[w.IntN(2)])
	before, backlog := w.present(), len(w.status().Writes) > 0
	r, err := decide()
	w.must(err)
	w.runner.PushInto(w.t.Context(), r)
	changes := w.server.TakeChanges()
	w.checkEachWrite(changes)
	w.checkTheLimits(r, before, changes, backlog)
	w.checkFailures(r)
	w.checkAnswers()
	for _, write := range r.Writes {
		w.meet("write " + string(write.State))
	}
	for _, alert := range r.Alerts {
		w.meet(string(alert.Kind))
	}
}

// settle mends and approves everything. With revert, the server must then have the naive model's members.
func (w *writer) settle() {
	w.t.Helper()
	w.broken, w.faults = false, azdo.Faults{}
	w.server.SetFaults(w.faults)
	for quiet, round := 0, 0; quiet < 3; round++ {
		w.now = w.now.Add(time.Hour)
		w.run()
		status := w.status()
		quiet++
		switch {
		case round > 40:
			w.t.Fatalf("changes are kept out although everything is approved: %+v", status)
		case len(status.Rejected) > 0:
			w.decide(status.Rejected[0].Hold, report.Reopened)
		case len(status.Holds) > 0:
			w.decide(status.Holds[0].ID, report.Approved)
		case status.Waiting+status.WritesFailed == 0:
			continue
		}
		quiet = 0
	}
	missing, extra, status := w.wanted().without(w.present()), w.present().without(w.wanted()), w.status()
	if w.revert && len(missing)+len(extra) > 0 || len(missing) != status.WritesWaiting || status.WritesFailed > 0 {
		w.t.Fatalf("law 8: the server lacks %v and has %v too many: %+v", missing, extra, status.Writes)
	}
}

func TestNoWriteDoesHarm(t *testing.T) {
	count := *seeds / 3
	if testing.Short() {
		count = 2
	}
	met := &events{counts: map[string]int{}}
	t.Run("seed", func(t *testing.T) {
		for seed := range count {
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				t.Parallel()
				w := &writer{revert: seed%3 > 0}
				w.machine = machine{
					Rand:   rand.New(rand.NewPCG(seed, 8)),
					t:      t,
					folder: t.TempDir(),
					now:    time.Unix(1e9, 0),
					met:    met,
					domain: ldif.New("corp"),
				}
				w.state = filepath.Join(w.folder, "state.db")
				w.setUp()
				defer w.closeRunner()
				w.play()
			})
		}
	})
	t.Log(met.counts)
	for _, event := range []string{
		"restore, with the directory down: true", "restore, with the directory down: false", "lost state", "baseline with writes held", "caveat",
		"write sent", "write failed", "write held", "write waiting", "write confirmed", "write_failed", "write_waiting", "out_of_band_edit",
	} {
		if met.counts[event] == 0 && !testing.Short() {
			t.Errorf("no history met the case %q", event)
		}
	}
}
