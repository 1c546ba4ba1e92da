// Package site is a small installation in a test's folder: a made-up domain, a
// policy, a config, and ways to run commands and the service on them.
package site

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"permsync/cmd/permsync/testenv/program"
	"permsync/internal/madeup/ldif"
	"permsync/internal/words/report"
	"permsync/testenv/daemon"
)

// The made-up tokens, and the branch that Release may force-push.
const (
	ReaderToken   = "made-up-reader-token"
	ApproverToken = "made-up-approver-token"
	Branch        = "git:Main/Web/site/refs/heads/main"
)

// Policy maps Admins, Devs, Staff and Release.
const Policy = `collections:
  Main:
    groups: {Project Collection Administrators: "corp:Admins"}
    projects:
      Web:
        groups: {Contributors: "corp:Devs", Readers: "corp:Staff", Release Managers: "corp:Release"}
        permissions: [{object: "git:site/refs/heads/main", allow: {Release Managers: ForcePush}}]
      Docs:
        groups: {Contributors: "corp:Writers"}
`

// Source is the config's line for the domain.
const Source = "sources:\n  - {name: corp, type: file, paths: [corp.ldif], schedule: '@every 1s'}\n"

// Site is the installation.
type Site struct {
	*ldif.Domain
	// URL is where Serve listens.
	URL    string
	t      testing.TB
	folder string
	// ahead is how far the site's clock has been moved.
	ahead atomic.Int64
}

// New makes a site with root in Admins, rel in Release, dev1 to dev8 in Devs
// and staff1 to staff40 in Staff.
func New(t testing.TB, config string) *Site {
	s := &Site{Domain: ldif.New("corp"), t: t, folder: t.TempDir(), URL: "http://" + daemon.FreeAddress(t)}
	s.Group("Admins", "root")
	s.Group("Release", "rel")
	s.Group("Writers")
	s.Group("Devs", Names("dev", 8)...)
	s.Group("Staff", Names("staff", 40)...)
	s.Publish()
	s.Write("policy.yaml", Policy)
	s.Write("reader", ReaderToken)
	s.Write("approver", ApproverToken)
	s.Configure(config)
	return s
}

// Names gives prefix1, prefix2 and so on.
func Names(prefix string, count int) (names []string) {
	for i := range count {
		names = append(names, fmt.Sprint(prefix, i+1))
	}
	return names
}

// Configure writes the config after an http section, which it may go on with.
func (s *Site) Configure(config string) {
	_, address, _ := strings.Cut(s.URL, "://")
	s.Write("permsync.yaml", "http:\n  listen: "+address+
		"\n  tokens: [{name: viewer, role: reader, token_file: reader}, {name: boss, role: approver, token_file: approver}]\n"+config)
}

// Now is the clock of the site's commands and of its service.
func (s *Site) Now() time.Time { return time.Now().Add(time.Duration(s.ahead.Load())) }

// Pass moves the clock on.
func (s *Site) Pass(d time.Duration) { s.ahead.Add(int64(d)) }

// Moment gives a time, as --at takes it, that is after all that has happened and before all that will.
func (s *Site) Moment() string {
	s.Pass(time.Second)
	defer s.Pass(time.Second)
	return s.Now().UTC().Format(time.RFC3339Nano)
}

// Must fails the test on an error.
func (s *Site) Must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// Path gives a file of the site.
func (s *Site) Path(name string) string { return filepath.Join(s.folder, name) }

// Write replaces a file in one step.
func (s *Site) Write(name, content string) {
	s.t.Helper()
	s.Must(os.WriteFile(s.Path(name+".new"), []byte(content), 0o600))
	s.Must(os.Rename(s.Path(name+".new"), s.Path(name)))
}

// Publish saves the domain where the source reads it.
func (s *Site) Publish() { s.t.Helper(); s.Must(s.Save(s.Path("corp.ldif"))) }

// Args adds the site's config to a command line.
func (s *Site) Args(args ...string) []string {
	return append(args, "--config", s.Path("permsync.yaml"))
}

// Try runs a command.
func (s *Site) Try(args ...string) (code int, stdout, stderr string) {
	var out, errs strings.Builder
	code = program.RunWithClock(s.t.Context(), s.Now, s.Args(args...), &out, &errs)
	return code, out.String(), errs.String()
}

// Run runs a command that must end with a code, and gives stdout and then stderr.
func (s *Site) Run(want int, args ...string) string {
	s.t.Helper()
	code, stdout, stderr := s.Try(args...)
	if code != want {
		s.t.Fatalf("%q: exit code %d, want %d\n%s%s", args, code, want, stdout, stderr)
	}
	return stdout + stderr
}

// Resync publishes the domain and runs once.
func (s *Site) Resync(want int) (r report.Report) {
	s.t.Helper()
	s.Publish()
	s.Must(json.NewDecoder(strings.NewReader(s.Run(want, "resync", "--json"))).Decode(&r))
	return r
}

// Log is the output of a running service.
type Log struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// Await waits until the log holds some text.
func (l *Log) Await(t testing.TB, text string) {
	t.Helper()
	daemon.Await(t, text, func() bool { return strings.Contains(l.String(), text) })
}

// Serve runs the service in this process until the test ends.
func (s *Site) Serve() *Log {
	s.t.Helper()
	ctx, stop := context.WithCancel(context.Background())
	log, ended := &Log{}, make(chan int, 1)
	go func() { ended <- program.RunWithClock(ctx, s.Now, s.Args("serve"), log, log) }()
	s.t.Cleanup(func() {
		stop()
		if <-ended != 0 || s.t.Failed() {
			s.t.Errorf("the service's log:\n%s", log)
		}
	})
	daemon.Await(s.t, "the service", func() bool { return len(ended) > 0 || strings.Contains(log.String(), "listening") })
	return log
}

// Call sends a request, with a token unless that is empty. The status is 0 if nothing answers.
func (s *Site) Call(token, method, path, body string) (status int, reply string) {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.URL+path, strings.NewReader(body))
	s.Must(err)
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	content, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(content)
}

// Await waits until a GET succeeds and its reply holds some text.
func (s *Site) Await(path, text string) {
	s.t.Helper()
	daemon.Await(s.t, text+" at "+path, func() bool {
		status, reply := s.Call(ReaderToken, http.MethodGet, path, "")
		return status == http.StatusOK && strings.Contains(reply, text)
	})
}
