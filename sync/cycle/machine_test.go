package cycle_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"

	"permsync/cmd/permsync/testenv/doors"
	"permsync/directory"
	"permsync/internal/madeup/ldif"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
	"permsync/testenv/azdo"
	"permsync/testenv/postgres"
)

var seeds = flag.Uint64("seeds", 24, "how many histories the state machine plays")

const (
	maxPeople = 5
	// Some histories have tighter limits, for the project Other and for force.
	maxInOther, maxForcing = 3, 2
	steps                  = 90
)

// machine plays a random history of edits, runs and decisions, and checks every law after each.
type machine struct {
	*rand.Rand
	t      *testing.T
	folder string
	state  string
	runner *cycle.Runner
	now    time.Time
	met    *events

	source  string
	tighter bool
	watched bool
	// eligible and owners are nil unless the history has controls.
	eligible  set[membership]
	owners    map[string]string
	server    *azdo.Server
	domain    *ldif.Domain
	users     []string
	untouched []string
	hired     int
	policy    policy
	ops       []string
	// broken makes the next read of the directory fail.
	broken bool

	memory
}

// events counts what the histories met, to show that the checks had something to check.
type events struct {
	sync.Mutex
	counts map[string]int
}

func (m *machine) meet(event string) {
	m.met.Lock()
	defer m.met.Unlock()
	m.met.counts[event]++
}

func (m *machine) must(err error) {
	m.t.Helper()
	if err != nil {
		m.t.Fatal(err)
	}
}

func (m *machine) write(name, content string) {
	m.must(os.WriteFile(filepath.Join(m.folder, name), []byte(content), 0o600))
}

// closeRunner ends the process, if there is one.
func (m *machine) closeRunner() {
	if m.runner != nil {
		m.must(m.runner.Store.Close())
	}
}

// openRunner starts a process from the config file and the state, with a clock of the test's.
func (m *machine) openRunner(clock func() time.Time) {
	c, err := doors.LoadConfig(filepath.Join(m.folder, "permsync.yaml"))
	m.must(err)
	state, err := store.Open(m.t.Context(), m.state, store.Create)
	m.must(err)
	m.runner, err = c.Runner(state, zap.NewNop())
	m.must(err)
	m.runner.Now = clock
}

func (m *machine) restart() {
	m.closeRunner()
	text := fmt.Sprintf("sources: [{name: %s, type: file, paths: [corp.ldif]}]\npolicy: policy.yaml\n", m.source)
	text += fmt.Sprintf("guard:\n  max_people: %d\n  max_percent: 100\n", maxPeople)
	if m.tighter {
		text += fmt.Sprintf("  limits: [{project: Other, max_people: %d}, {permissions: [force], max_people: %d}]\n", maxInOther, maxForcing)
	}
	if m.server != nil {
		text += fmt.Sprintf("devops: [{collection: Ops, url: %q, token_file: token}]\n", m.server.URL)
	}
	m.write("permsync.yaml", text)
	m.openRunner(func() time.Time { return m.now })
	source := &m.runner.Sources[0]
	if m.watched {
		m.watch(source)
	}
	if m.eligible != nil {
		source.Source, source.ControlsEvery = &controlled{source.Source, m, map[string]directory.ID{}}, time.Hour
	}
}

func (m *machine) setUp(withImport bool) {
	for _, group := range slices.Concat(editedGroups, pimGroups, []string{"quiet", "crowd", "floor", "anchor"}) {
		m.domain.Create(group, directory.Group)
	}
	for range 36 {
		m.hire(m.pick(teams))
	}
	for range 2 * maxPeople {
		m.hire(m.pick(opsGroups))
	}
	m.domain.Group("admins", m.pick(m.users), m.pick(m.users))
	if m.eligible != nil {
		m.domain.Group("admins", pimGroups[0])
	}
	// No random edit touches these, so that a step can know what must become of them.
	for i := range maxPeople + 3 {
		for _, group := range []string{"crowd", "floor"} {
			m.untouched = append(m.untouched, fmt.Sprint(group, i))
			m.domain.Group(group, fmt.Sprint(group, i))
		}
	}
	m.policy = firstPolicy()
	if withImport {
		m.server = azdo.Start(m.t, true)
		m.server.AddProject("Site")
		m.write("token", azdo.Token)
		m.editServer()
	}
	m.restart()
}

func (m *machine) play() {
	m.run()
	for range steps {
		switch n := m.IntN(100); {
		case n < 20 && m.eligible != nil:
			m.editControls()
		case n < 48:
			m.edit()
		case n < 60 && m.watched:
			m.changeInSlices()
		case n < 78:
			m.run()
		case n < 85:
			m.decide(report.Approved)
		case n < 91:
			m.decide(report.Rejected)
		case n < 93:
			m.reopen()
		case n < 95:
			m.now = m.now.Add(time.Hour)
		case n < 97:
			m.restart()
		case n < 98:
			m.renameSource()
		case n < 99:
			m.innocentBesideGuilty()
		default:
			m.rejectedRemovalUndone()
		}
	}
	m.settle()
	m.checkThePast()
}

func TestTheGuardKeepsItsLaws(t *testing.T) {
	count := *seeds
	if testing.Short() {
		count = 3
	}
	met := playHistories(t, count, func(t *testing.T) string { return filepath.Join(t.TempDir(), "state.db") })
	t.Log(met)
	for _, event := range []string{
		"hold", "approved", "rejected", "reopened", "withdrawn", "superseded", "waiting", "several holds", "losses added up", "mass ending held",
		"expired on time", "failed source", "renamed", "group_recreated", "in_force", "held policy", "innocent", "undone removal",
		"new_administrator", "danger", "broken_expectation", "mass_expiry", "observed_allowed",
		"activation", "held eligibility", "put off", "added up in an interval",
	} {
		if met[event] == 0 && !testing.Short() {
			t.Errorf("no history met the case %q", event)
		}
	}
}

func TestTheSameOnPostgreSQL(t *testing.T) {
	server := postgres.Start(t)
	if met := playHistories(t, 3, func(t *testing.T) string { return server.NewDatabase(t) }); met["approved"] == 0 {
		t.Error("nothing was approved")
	}
}

func playHistories(t *testing.T, count uint64, newState func(*testing.T) string) map[string]int {
	met := &events{counts: map[string]int{}}
	t.Run("seed", func(t *testing.T) {
		for seed := range count {
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				m := newMachine(t, seed, newState(t), met)
				t.Parallel()
				m.setUp(seed%4 == 2)
				defer m.closeRunner()
				m.play()
			})
		}
	})
	return met.counts
}

// newMachine picks by the seed which features a history has.
func newMachine(t *testing.T, seed uint64, state string, met *events) *machine {
	m := &machine{
		Rand: rand.New(rand.NewPCG(seed, 4)), t: t, folder: t.TempDir(), state: state, now: time.Unix(1e9, 0), met: met,
		source: "corp", tighter: seed%2 == 1, watched: seed%3 == 1, domain: ldif.New("corp"), memory: newMemory(),
	}
	if seed%5 >= 3 {
		m.eligible, m.owners = set[membership]{}, map[string]string{}
	}
	return m
}
