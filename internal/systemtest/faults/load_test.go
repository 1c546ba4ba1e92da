//go:build unix

package faults_test

import (
	"fmt"
	"net/http"
	"os"
	"runtime"
	"strings"
	"testing"

	"permsync/testenv/cutter"
	"permsync/testenv/daemon"
	"permsync/testenv/fakeldap"
	"permsync/testenv/site"
)

func TestAThousandRunsLeakNothing(t *testing.T) {
	server := fakeldap.Start(t)
	server.AddGroup("Remote", server.AddUser("traveller"))
	relay := cutter.Start(t, server.Address)
	s := site.New(t, strings.Replace(site.Source, "@every 1s", "@daily", 1)+
		fmt.Sprintf("  - {name: far, type: ad, urls: ['ldaps://%s'], bind_user: svc, "+
			"password_file: password, ca_file: ca.pem, schedule: '@daily'}", relay.Address))
	s.Write("password", fakeldap.Password)
	s.Write("ca.pem", string(server.Cert.CertPEM))
	s.Serve()
	s.Await("/readyz", "ready")
	serial := 0
	churn := func(runs int) (heap uint64, goroutines, files int) {
		for range runs {
			serial++
			if serial > 1 {
				s.Delete(fmt.Sprint("temp", serial-1))
			}
			s.Group("Devs", fmt.Sprint("temp", serial))
			s.Publish()
			// Every tenth read of the far source is cut.
			relay.CutAfter(map[bool]int64{true: 1500, false: -1}[serial%10 == 0])
			status, reply := s.Call(site.ApproverToken, http.MethodPost, "/api/v1/resync", "")
			if status != http.StatusOK || !strings.Contains(reply, `"people_gained":1`) {
				t.Fatal(reply)
			}
		}
		daemon.Await(t, "connections to close", func() bool { return relay.Open() == 0 })
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		open, _ := os.ReadDir("/dev/fd")
		return stats.HeapAlloc, runtime.NumGoroutine(), len(open)
	}
	heap, goroutines, files := churn(50)
	heapAfter, goroutinesAfter, filesAfter := churn(map[bool]int{true: 50, false: 1000}[testing.Short()])
	if heapAfter > heap+512<<10 || goroutinesAfter > goroutines+5 || filesAfter > files+5 {
		t.Fatalf("heap %d to %d, goroutines %d to %d, open files %d to %d", heap, heapAfter, goroutines, goroutinesAfter, files, filesAfter)
	}
}

func TestAHangingDirectoryHitsItsTimeLimit(t *testing.T) {
	server := fakeldap.Start(t)
	server.AddGroup("Remote", server.AddUser("traveller"))
	config := site.Source + fmt.Sprintf("  - {name: far, type: ad, urls: ['ldaps://%s'], bind_user: svc, "+
		"password_file: password, ca_file: ca.pem, time_limit: %%s}", server.Address)
	s := site.New(t, fmt.Sprintf(config, "1m"))
	s.Write("password", fakeldap.Password)
	s.Write("ca.pem", string(server.Cert.CertPEM))
	s.Resync(0)
	server.SetFaults(fakeldap.Faults{Hang: true})
	s.Configure(fmt.Sprintf(config, "1s"))
	wantText(t, s.Run(1, "resync"), "longer than 1s")
	wantText(t, s.Run(0, "members", "far:Remote"), "far:traveller")
}

func TestWhatIsTooDeepOrTooLargeIsRefused(t *testing.T) {
	s := site.New(t, site.Source)
	s.Resync(0)
	bomb := "collections:\n  Main:\n    projects:\n      p0: &project\n        permissions:\n" +
		"          - &acl {object: git, allow: {Readers: [" +
		strings.Repeat("Read, ", 999) + "Read]}}\n" +
		strings.Repeat("          - *acl\n", 1000)
	for i := range 1000 {
		bomb += fmt.Sprintf("      p%d: *project\n", i+1)
	}
	for policy, want := range map[string]string{
		bomb: "aliases expand", "expect: " + strings.Repeat("[", 100_000): "depth", "a: &a {<<: *a}\nserver: *a": "policy.yaml:1",
		strings.Repeat("#", 33<<20): "larger than the limit",
	} {
		s.Write("policy.yaml", policy)
		wantText(t, s.Run(1, "lint"), want)
	}
	s.Write("policy.yaml", site.Policy)
	s.Group("level0", "deep")
	for i := range 100_000 {
		s.Group(fmt.Sprint("level", i+1), fmt.Sprint("level", i))
	}
	wantText(t, s.Resync(1).Errors[0], "nested more than 1000 deep")
	if !allowed(t, s, "dev1", "Read", site.Branch) {
		t.Fatal("the last good read is gone")
	}
}
