//go:build unix

// Package faults_test breaks things around a running permsync.
package faults_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"permsync/cmd/permsync/testenv/program"
	"permsync/internal/stages/store"
	"permsync/testenv/daemon"
	"permsync/testenv/site"
	"permsync/testenv/smtp"
)

// TestMain lets the test binary be permsync. It says when it has started, so
// that no kill is wasted on loading it.
func TestMain(m *testing.M) {
	if os.Getenv("BE_PERMSYNC") != "" {
		fmt.Print(".")
		os.Exit(program.Main())
	}
	os.Exit(m.Run())
}

func start(t *testing.T, s *site.Site, args ...string) *exec.Cmd {
	cmd, log := exec.Command(os.Args[0], s.Args(args...)...), &site.Log{}
	cmd.Env, cmd.Stderr = append(os.Environ(), "BE_PERMSYNC=1", "GORACE=atexit_sleep_ms=0"), log
	output, err := cmd.StdoutPipe()
	s.Must(err)
	s.Must(cmd.Start())
	_, err = output.Read(make([]byte, 1))
	s.Must(err)
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		if t.Failed() && args[0] == "serve" {
			t.Log(log)
		}
	})
	return cmd
}

func allowed(t *testing.T, s *site.Site, question ...string) bool {
	code, _, problem := s.Try(append([]string{"check"}, question...)...)
	if code == 1 {
		t.Fatal(problem)
	}
	return code == 0
}

func TestKilledAtAnyPoint(t *testing.T) {
	mail := smtp.Start(t, "none")
	email := fmt.Sprintf("email: {host: 127.0.0.1, port: %d, tls: none, from: a@example.com, to: b@example.com}\ndigest: off", mail.Port)
	s := site.New(t, site.Source+email)
	s.Resync(0)
	random, spans, outcomes := rand.New(rand.NewPCG(6, 6)), map[string]time.Duration{}, map[string]int{}
	// The first of each command runs to its end, and gives the span in which later ones are killed.
	interrupt := func(args ...string) {
		cmd, began := start(t, s, args...), time.Now()
		span, measured := spans[args[0]]
		if measured {
			time.Sleep(time.Duration(1.2 * random.Float64() * float64(span)))
			_ = cmd.Process.Kill()
		}
		_ = cmd.Wait()
		if !measured {
			spans[args[0]] = time.Since(began)
		}
		state, err := store.Open(t.Context(), s.Path("permsync.db"), store.Existing)
		s.Must(err)
		defer state.Close()
		s.Must(state.Verify(t.Context()))
	}
	for round := range map[bool]int{true: 6, false: 101}[testing.Short()] {
		hold := fmt.Sprint(round + 1)
		s.SetMember("Admins", "dev1", true)
		s.SetDisabled("dev2", true)
		s.Publish()
		interrupt("resync")
		status := s.Run(0, "status")
		held := strings.Contains(status, "Hold "+hold+",")
		outcomes[fmt.Sprint("held ", held, ", unsent ", strings.Contains(status, "outbox"))]++
		if held == allowed(t, s, "dev2", "Read", site.Branch) {
			t.Fatalf("round %d: half of the run was stored", round)
		}
		s.Run(3, "resync")

		interrupt("approve", hold)
		approved := !strings.Contains(s.Run(0, "status"), "Hold "+hold+",")
		outcomes[fmt.Sprint("approved ", approved)]++
		if approved != allowed(t, s, "dev1", "GENERIC_WRITE", "collection:Main") {
			t.Fatalf("round %d: half of the approval was stored", round)
		}
		s.Run(map[bool]int{true: 1}[approved], "approve", hold)
		if !slices.ContainsFunc(mail.Mailbox(), func(m smtp.Mail) bool { return strings.Contains(m.Parts["text/plain"], "approve "+hold+" ") }) {
			t.Fatalf("the mail about hold %s was lost", hold)
		}
		s.SetMember("Admins", "dev1", false)
		s.SetDisabled("dev2", false)
		s.Resync(0)
	}
	t.Log(outcomes)
	if len(outcomes) < 3 && !testing.Short() {
		t.Error("the kills all fell in the same place")
	}
}

func TestSignals(t *testing.T) {
	s := site.New(t, site.Source)
	cmd := start(t, s, "serve")
	s.Await("/readyz", "ready")
	// No file that is watched changes, so only the signal can bring this about.
	s.Write("reader", "another-made-up-token")
	s.Must(cmd.Process.Signal(syscall.SIGHUP))
	daemon.Await(t, "the new token", func() bool {
		status, _ := s.Call("another-made-up-token", "GET", "/api/v1/status", "")
		return status == 200
	})
	s.Must(cmd.Process.Signal(syscall.SIGTERM))
	s.Must(cmd.Wait())
}
