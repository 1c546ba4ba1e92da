package cycle_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"permsync/directory"
	"permsync/internal/madeup/ldif"
	"permsync/internal/stages/history"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
	"permsync/testenv/azdo"
	"permsync/testenv/must"
)

var (
	// A group of the directory holds only those after it, so that there is no cycle.
	directoryGroups = []string{"Devs", "Sales", "Leads", "Vendors", "Temps"}
	// The policy fills some of the server's groups, and the others are kept by hand.
	filledGroups = []string{"Contributors", "Readers", "Release", "Blocked"}
	handGroups   = []string{"Support", "Embargo", projectAdmins}
	serverGroups = slices.Concat(filledGroups, handGroups)
)

// mode is one way to set permsync up beside a server.
type mode struct {
	name string
	// keys are those of the server's entry in the config. The history goes on to each of the later ones in turn.
	keys []string
	// fills says that the policy lists members for the server's groups, and ownCollection that it has a collection beside the import.
	fills, ownCollection bool
	// nested says that the server begins with the policy's groups nested in its own.
	nested bool
}

const (
	byPeople = "apply: true"
	byGroups = "apply: true, members: groups"
	reverts  = ", revert: true"
)

var modes = []mode{
	{name: "import alone", keys: []string{""}, nested: true},
	{name: "a policy beside an import", keys: []string{""}, ownCollection: true, nested: true},
	{name: "people", keys: []string{byPeople}, fills: true},
	{name: "people with revert", keys: []string{byPeople + reverts}, fills: true, ownCollection: true},
	{name: "groups", keys: []string{byGroups}, fills: true},
	{name: "groups with revert", keys: []string{byGroups + reverts}, fills: true, nested: true},
	{name: "groups left nested", keys: []string{byPeople}, fills: true, nested: true},
	{name: "turned on in steps", keys: []string{"", byPeople, byPeople + reverts}, fills: true, nested: true},
}

// witness is the machine that holds every answer about a server against what that server would do: law 9, and the wider law 1.
type witness struct {
	machine
	mode
	live   naiveServer
	wishes set[membership]
	ticks  atomic.Int64
	// careless histories have failing writes, and edits by hand in the groups that the policy fills.
	careless bool
	answered map[time.Time]string
	// alerted is what the server was said to give against both states.
	alerted grants
}

func (w *witness) clock() time.Time {
	return w.now.Add(time.Duration(w.ticks.Add(1)) * time.Millisecond)
}

func (w *witness) applies() bool { return w.keys[0] != "" }

func (w *witness) onServer(name string) *azdo.Identity {
	if slices.Contains(serverGroups, name) {
		return w.server.Group("Site", name)
	}
	return w.server.Known(name, string(w.domain.SID(name)), slices.Contains(directoryGroups, name))
}

func (w *witness) setInDirectory(group, member string, present bool) {
	w.live.inDirectory.toggle(membership{group, member}, present)
	w.domain.SetMember(group, member, present)
}

func (w *witness) setInPortal(group, member string, present bool) {
	w.live.onServer.toggle(membership{group, member}, present)
	w.server.SetMember(w.onServer(group), w.onServer(member), present)
}

func tokenOf(object string) string {
	if object == siteRoot {
		return "repoV2/" + azdo.GUID("Site")
	}
	return "repoV2/" + azdo.GUID("Site") + "/" + azdo.GUID("site")
}

func (w *witness) setEntry(object, who string, b bits) {
	w.live.entries[entryKey{object, who}] = b
	w.server.Set(azdo.Git, tokenOf(object), w.onServer(who), b.allow, b.deny)
}

func (w *witness) setUpDirectory() {
	w.domain.Group("admins", "root")
	for _, group := range directoryGroups {
		w.domain.Create(group, directory.Group)
	}
	for i := range 16 {
		user := fmt.Sprint("u", i)
		w.users, w.live.enabled[user] = append(w.users, user), true
		w.domain.Create(user, directory.User)
		w.setInDirectory(directoryGroups[i%len(directoryGroups)], user, true)
		w.setInDirectory(w.pick(directoryGroups), user, true)
	}
}

func (w *witness) setUpServer() {
	w.server = azdo.Start(w.t, true)
	w.server.AddProject("Site")
	repository := azdo.Item{"id": azdo.GUID("site"), "name": "site", "project": azdo.Item{"id": azdo.GUID("Site")}}
	w.server.SetList("Site", "git/repositories", repository)
	w.server.SetMember(w.server.Group("", "Project Collection Administrators"), w.onServer("root"), true)
	for _, group := range []string{"Release", "Blocked", "Support", "Embargo"} {
		w.server.AddGroup("Site", group)
	}
	for _, name := range slices.Concat(w.users, directoryGroups) {
		w.onServer(name)
	}
	for who, allow := range map[string]int{"Contributors": 6, "Readers": 2, projectAdmins: 14} {
		w.setEntry(siteRoot, who, bits{allow: allow})
	}
	for who, b := range map[string]bits{"Release": {allow: 8}, "Blocked": {deny: 12}, "Embargo": {deny: 4}, "Support": {allow: 2}} {
		w.setEntry(siteRepo, who, b)
	}
	w.setInPortal("Embargo", "Vendors", true)
	w.setInPortal(projectAdmins, "Leads", true)
	for _, m := range []membership{
		{"Contributors", "Devs"}, {"Contributors", "Vendors"}, {"Readers", "Sales"}, {"Release", "Leads"}, {"Blocked", "Temps"},
	} {
		w.wishes[m] = true
		if w.nested {
			w.setInPortal(m.group, m.member, true)
		}
	}
}

// restart writes the config, and starts a process.
func (w *witness) restart() {
	w.closeRunner()
	entry := fmt.Sprintf(`collection: Ops, url: %q, user: 'CORP\%s', password_file: token, kinds: [git]`, w.server.URL, azdo.NTLMUser)
	text := "sources: [{name: corp, type: file, paths: [corp.ldif]}]\nguard: {max_people: 3, max_percent: 100}\n"
	w.write("permsync.yaml", text+"devops: [{"+strings.TrimSuffix(entry+", "+w.keys[0], ", ")+"}]\n")
	w.publish()
	w.openRunner(w.clock)
}

func (w *witness) publish() {
	w.must(w.domain.Save(filepath.Join(w.folder, "corp.ldif")))
	var collections, groups []string
	for _, group := range filledGroups {
		isWished := func(member string) bool { return w.wishes[membership{group, member}] }
		members := slices.Sorted(maps.Keys(setOf(directoryGroups).where(isWished)))
		groups = append(groups, fmt.Sprintf("%s: [%s]", group, strings.Join(members, ", ")))
	}
	if w.fills && w.applies() {
		collections = append(collections, "Ops: {projects: {Site: {groups: {"+strings.Join(groups, ", ")+"}}}}")
	}
	if w.ownCollection {
		collections = append(collections, "Main: {projects: {Web: {groups: {Contributors: [Devs, Vendors], Readers: [Sales, Temps]}}}}")
	}
	text := "collections: {" + strings.Join(collections, ", ") + "}"
	for _, group := range directoryGroups {
		text = strings.ReplaceAll(text, group, "corp:"+group)
	}
	w.write("policy.yaml", text)
}

func setOf(names []string) set[string] {
	all := set[string]{}
	for _, name := range names {
		all[name] = true
	}
	return all
}

func (w *witness) editDirectory() {
	i := w.IntN(len(directoryGroups))
	group, user := directoryGroups[i], w.pick(w.users)
	switch n := w.IntN(12); {
	case n < 4:
		w.setInDirectory(group, user, !w.live.inDirectory[membership{group, user}])
	case n < 5:
		w.live.enabled[user] = !w.live.enabled[user]
		w.domain.SetDisabled(user, !w.live.enabled[user])
	case n < 8 && i+1 < len(directoryGroups):
		inner := w.pick(directoryGroups[i+1:])
		w.setInDirectory(group, inner, !w.live.inDirectory[membership{group, inner}])
	case n < 9:
		// The server lifts their Deny by itself, and waits for permsync about their Allow.
		for _, user := range w.users {
			w.setInDirectory("Vendors", user, false)
		}
	default:
		joins := w.IntN(2) == 0
		for _, user := range w.users {
			if w.IntN(4) > 0 != joins {
				w.setInDirectory(group, user, joins)
			}
		}
	}
}

func (w *witness) editPortal() {
	groups := handGroups
	if w.careless || !w.fills {
		groups = serverGroups
	}
	switch n := w.IntN(10); {
	case n < 5:
		group, member := w.pick(groups), w.pick([]string{w.pick(w.users), w.pick(w.users), w.pick(directoryGroups)})
		w.setInPortal(group, member, !w.live.onServer[membership{group, member}])
	case n < 9:
		// Support keeps its entry, so that the repository is always an object of its own.
		who := w.pick([]string{"Contributors", "Release", "Blocked", "Embargo", w.pick(directoryGroups), w.pick(w.users)})
		w.setEntry(w.pick([]string{siteRoot, siteRepo}), who, []bits{{}, {allow: 4}, {allow: 12}, {deny: 4}, {deny: 8}}[w.IntN(5)])
	default:
		w.live.repoInherits = false
		w.server.BreakInheritance(tokenOf(siteRepo))
		w.meet("inheritance off")
	}
}

func (w *witness) editPolicy() {
	wish := membership{w.pick(filledGroups), w.pick(directoryGroups)}
	// Without revert a group that is nested by hand stays, and would give what the policy no longer does.
	if !w.nested || w.careless || !w.wishes[wish] {
		w.wishes.toggle(wish, !w.wishes[wish])
	}
}

func (w *witness) play() {
	w.run()
	if holds := w.status().Holds; len(holds) > 0 && !w.careless {
		w.decide(report.Decision{Hold: holds[0].ID, Status: report.Approved})
	}
	for range 36 {
		switch n := w.IntN(100); {
		case n < 62:
			for range 1 + w.IntN(2) {
				edits := []func(){w.editDirectory, w.editDirectory, w.editDirectory, w.editPortal, w.editPortal, w.editPolicy}
				edits[w.IntN(len(edits))]()
			}
			w.run()
		case n < 68:
			w.run()
		case n < 90:
			w.decideAny()
		case n < 95 && w.careless:
			w.server.SetFaults([]azdo.Faults{{}, {}, {RefuseMember: w.pick(w.users)}, {ForbidAt: "/Members/"}}[w.IntN(4)])
		case len(w.keys) > 1:
			w.keys = w.keys[1:]
			fallthrough
		default:
			w.restart()
			w.run()
		}
	}
	w.checkThePast()
}

func (w *witness) run() {
	w.t.Helper()
	w.publish()
	w.step(func() (*report.Report, error) { return w.runner.Run(w.t.Context(), cycle.Options{}) })
}

func (w *witness) decideAny() {
	w.t.Helper()
	status, decision := w.status(), report.Decision{}
	switch {
	case len(status.Holds) > 0:
		decision.Hold = status.Holds[w.IntN(len(status.Holds))].ID
		decision.Status = []report.HoldStatus{report.Approved, report.Approved, report.Rejected}[w.IntN(3)]
	case len(status.Rejected) > 0:
		decision.Hold, decision.Status = status.Rejected[0].Hold, report.Reopened
	default:
		return
	}
	w.decide(decision)
}

func (w *witness) decide(decision report.Decision) {
	w.t.Helper()
	decision.By = "test"
	w.meet(string(decision.Status))
	shown := must.Have(store.View(w.t.Context(), w.runner.Store, func(tx *store.Tx) (*report.Report, error) {
		return history.HoldReport(tx, decision.Hold)
	}))(w.t)
	before, isInStep := w.live.grants(), len(w.status().Writes) == 0
	s := w.step(func() (*report.Report, error) { return w.runner.Decide(w.t.Context(), decision) })
	if decision.Status == report.Approved && isInStep {
		s.checkApprovalOnServer(shown, before)
	}
}

// step does what a command does, and then checks everything.
func (w *witness) step(decide func() (*report.Report, error)) *scene {
	w.t.Helper()
	w.now = w.now.Add(time.Hour)
	r, err := decide()
	w.must(err)
	w.runner.PushInto(w.t.Context(), r)
	view, err := w.runner.Store.ViewAt(w.t.Context(), time.Time{}, w.clock())
	w.must(err)
	s := &scene{witness: w, Report: r, view: view}
	s.followTheWrites()
	s.check()
	return s
}

func TestAnAnswerAboutAServerIsWhatTheServerDoes(t *testing.T) {
	first, count := uint64(0), *seeds*2/3
	if testing.Short() {
		first, count = 3, 1 // That mode has writes, reverts and a policy's collection.
	}
	met := &events{counts: map[string]int{}}
	t.Run("seed", func(t *testing.T) {
		for seed := first; seed < first+count; seed++ {
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				t.Parallel()
				w := newWitness(t, seed, met)
				defer w.closeRunner()
				w.play()
			})
		}
	})
	t.Log(met.counts)
	for _, event := range []string{
		"approved", "rejected", "reopened", "inheritance off", "write sent", "write failed", "the accepted state differs", "partly in force",
		"held cause", "approved gain", "what-if", "evidence", "finding", "past answer", "written gain",
		"apply_begun", "revert_begun", "out_of_band_edit",
	} {
		if met.counts[event] == 0 && !testing.Short() {
			t.Errorf("no history met the case %q", event)
		}
	}
}

func newWitness(t *testing.T, seed uint64, met *events) *witness {
	count := uint64(len(modes))
	w := &witness{mode: modes[seed%count], careless: seed/count%2 == 1, wishes: set[membership]{}, answered: map[time.Time]string{}}
	w.machine = machine{Rand: rand.New(rand.NewPCG(seed, 9)), t: t, folder: t.TempDir(), now: time.Unix(1e9, 0), met: met}
	w.domain, w.state = ldif.New("corp"), filepath.Join(w.folder, "state.db")
	w.live = naiveServer{
		enabled: map[string]bool{}, inDirectory: set[membership]{}, onServer: set[membership]{}, entries: map[entryKey]bits{}, repoInherits: true,
	}
	w.setUpDirectory()
	w.setUpServer()
	w.write("token", azdo.Token)
	w.restart()
	return w
}
