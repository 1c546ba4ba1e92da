package bench

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"permsync/directory"
	"permsync/directory/ldap"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
	"permsync/testenv/daemon"
	"permsync/testenv/needs"
	"permsync/testenv/samba"
	"permsync/testenv/site"
	"permsync/testenv/smtp"
	"permsync/testenv/workload"
)

// execute runs the built program, and gives its peak resident memory in MB.
// That is read from /proc, since a child's rusage includes its parent's peak.
func execute(configFile string, args ...string) (megabytes int) {
	const denied, held = 2, 3
	cmd := exec.Command(filepath.Join(needs.Checkout(), "bin", "permsync"), append(args, "--config", configFile)...)
	cmd.Stderr = os.Stderr
	check(cmd.Start())
	ended := make(chan error)
	go func() { ended <- cmd.Wait() }()
	for ticker := time.NewTicker(10 * time.Millisecond); ; {
		select {
		case err := <-ended:
			if exit, found := errors.AsType[*exec.ExitError](err); !found || exit.ExitCode() != denied && exit.ExitCode() != held {
				check(err)
			}
			return megabytes
		case <-ticker.C:
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
			_, peak, _ := strings.Cut(string(status), "VmHWM:")
			var kibibytes int
			_, _ = fmt.Sscan(peak, &kibibytes)
			megabytes = max(megabytes, kibibytes*1024/1e6)
		}
	}
}

func stateFile(configFile string) string {
	return filepath.Join(filepath.Dir(configFile), "permsync.db")
}

func firstResync(configFile string, rounds int) (took time.Duration, megabytes int) {
	return median(rounds, func(int) {
		_ = os.Remove(stateFile(configFile))
		megabytes = max(megabytes, execute(configFile, "resync"))
	}), megabytes
}

func BenchmarkProgram(b *testing.B) {
	shape := workload.New(1, 1, false)
	configFile := save(b, shape)
	first, memory := firstResync(configFile, 5)
	row("Peak memory of a first resync", fmt.Sprint(memory, " MB"), "", "", "300 MB", memory <= 300)
	coldCheck := median(9, func(int) { execute(configFile, "check", "corp:u77", "P3", shape.ObjectName(77)) })
	faster("check from a cold start / first resync", coldCheck, first, 4)
	for _, command := range []string{"lint", "audit"} {
		within(command+" / first resync", median(5, func(int) { execute(configFile, command) }), first, 1)
	}

	const runs = 201
	before := must(os.Stat(stateFile(configFile))).Size()
	state := must(store.Open(b.Context(), stateFile(configFile), store.Existing))
	service := runner(configFile, state)
	quiet := median(runs, func(int) {
		scheduled := cycle.Options{Only: []string{"corp"}, Trigger: "schedule", Gather: true}
		if r := must(service.Run(b.Context(), scheduled)); r.Status != report.Unchanged {
			b.Fatal(r.Status)
		}
	})
	check(state.Close())
	faster("A service run with no change / first resync", quiet, first, 50)
	growth := (must(os.Stat(stateFile(configFile))).Size() - before) / runs
	row("Growth of the state in such a run", fmt.Sprint(growth, " bytes"), "", "", "its record", growth < 1024)

	worstNights(b, "", shape, configFile, first, memory, 3)

	if testing.Short() {
		return
	}
	shape = workload.New(1, 10, false)
	configFile = save(b, shape)
	large, largeMemory := firstResync(configFile, 1)
	within("10x: first resync / that at 1x", large, first, 11)
	ratio := fmt.Sprintf("%.1fx", float64(largeMemory)/float64(memory))
	row("10x: peak memory / that at 1x", fmt.Sprint(largeMemory, " MB"), fmt.Sprint(memory, " MB"), ratio, "10x", largeMemory <= 10*memory)
	worstNights(b, "10x: ", shape, configFile, large, largeMemory, 1)
}

// worstNights empties half of the groups, and then also puts people into the other
// half. Each night is judged against the baseline that the state holds.
func worstNights(b *testing.B, prefix string, shape *workload.Workload, configFile string, first time.Duration, firstMemory, rounds int) {
	baseline := must(os.ReadFile(stateFile(configFile)))
	night := func(label string) {
		check(shape.Domain().Save(filepath.Join(filepath.Dir(configFile), "corp.ldif")))
		debug.FreeOSMemory()
		var times []time.Duration
		memory := 0
		for range rounds {
			check(os.WriteFile(stateFile(configFile), baseline, 0o600))
			times = append(times, median(1, func(int) { memory = max(memory, execute(configFile, "resync")) }))
		}
		within(prefix+label+" / first resync", percentile(times, 50), first, 3)
		ratio := fmt.Sprintf("%.1fx", float64(memory)/float64(firstMemory))
		row(prefix+label+": peak memory", fmt.Sprint(memory, " MB"), fmt.Sprint(firstMemory, " MB"), ratio, "3x", memory <= 3*firstMemory)
		requireHold(b, configFile, shape.Users/2)
	}
	half := len(shape.Members) / 2
	moved := slices.Clone(shape.Members[:half])
	clear(shape.Members[:half])
	night("Half the groups emptied")
	if prefix != "" {
		return
	}
	for i, people := range moved[:half/10] {
		shape.Members[half+i] = slices.Compact(slices.Sorted(slices.Values(slices.Concat(shape.Members[half+i], people))))
	}
	night("The same, with a tenth of those people put into other groups")
}

// requireHold keeps a night that went unnoticed from counting as a fast one.
func requireHold(b *testing.B, configFile string, leastPeople int) {
	state := must(store.Open(b.Context(), stateFile(configFile), store.Existing))
	defer state.Close()
	holds := must(store.View(b.Context(), state, func(tx *store.Tx) ([]store.HoldOutline, error) { return tx.OpenHoldOutlines(), nil }))
	if len(holds) != 1 || holds[0].PeopleLost < leastPeople {
		b.Fatalf("the holds are %+v", holds)
	}
}

func BenchmarkSamba(b *testing.B) {
	shape := workload.New(1, 0.05, false)
	var text []byte
	for user := range shape.Users {
		const entry = "dn: CN=u%d,CN=Users,%s\nobjectClass: user\nsAMAccountName: u%[1]d\nuserAccountControl: 544\n\n"
		text = fmt.Appendf(text, entry, user, samba.Base)
	}
	for group, members := range shape.Members {
		text = fmt.Appendf(text, "dn: CN=g%d,CN=Users,%s\nobjectClass: group\nsAMAccountName: g%[1]d\n", group, samba.Base)
		for _, user := range members[:len(members)/5] {
			text = fmt.Appendf(text, "member: CN=u%d,CN=Users,%s\n", user, samba.Base)
		}
		text = append(text, '\n')
	}
	server := samba.Start(b, string(text))
	source := must(ldap.New(ldap.Config{
		URLs:     []string{server.URL()},
		BindUser: samba.Reader,
		Password: func() (string, error) { return samba.Password, nil },
		RootCAs:  server.Cert.Pool(),
	}))
	search := strings.Fields("(|(objectClass=user)(objectClass=group)(objectClass=contact)(objectClass=foreignSecurityPrincipal)) " +
		"objectClass objectGUID objectSid sIDHistory " +
		"sAMAccountName userPrincipalName displayName name userAccountControl accountExpires primaryGroupID groupType member")
	// The two take turns, so that a busy moment falls on both.
	var ours, theirs []time.Duration
	for range 9 {
		theirs = append(theirs, median(1, func(int) { daemon.Run(b, server.Search(search...)) }))
		ours = append(ours, median(1, func(int) {
			if n := len(must(source.Read(b.Context(), directory.Request{})).Snapshot.Principals()); n < shape.Users {
				b.Fatal(n)
			}
		}))
	}
	within("Full read of Samba, 5,000 users / ldapsearch", percentile(ours, 50), percentile(theirs, 50), 1.2)
	timeWatch(b, server)
}

// timeWatch makes one administrator after another, each of which opens a hold.
func timeWatch(b *testing.B, server *samba.Server) {
	const limit = 10 * time.Second
	mail, s := smtp.Start(b, "none"), site.New(b, "")
	edit := samba.Editor{T: b, Server: server, Container: "CN=Users," + samba.Base}
	edit.Create("Admins", directory.Group)
	s.Write("password", samba.Password)
	s.Write("policy.yaml", "collections: {Main: {groups: {Project Collection Administrators: 'corp:Admins'}}}")
	s.Configure(fmt.Sprintf("sources: [{name: corp, type: ad, urls: [%q], bind_user: %s, password_file: password, "+
		"ca_file: %q, watch: true}]\n"+
		"email: {host: 127.0.0.1, port: %d, tls: none, from: a@example.com, to: [b@example.com]}",
		server.URL(), samba.Reader, server.CAFile, mail.Port))
	s.Serve()
	s.Await("/api/v1/runs", "Baseline")

	var times []time.Duration
	for round := range 5 {
		times = append(times, median(1, func(int) {
			edit.SetMember("Admins", fmt.Sprint("u", round), true)
			daemon.Await(b, "the mail", func() bool { return len(mail.Subjects()) > round })
		}))
	}
	slowest := slices.Max(times)
	row("From an edit in Samba to the hold's mail, slowest of five", short(slowest), "", "", short(limit), slowest <= limit)
}
