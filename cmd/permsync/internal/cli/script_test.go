package cli_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/rogpeppe/go-internal/testscript"

	"permsync/cmd/permsync/internal/cli"
	"permsync/directory"
	"permsync/internal/madeup/ldif"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"permsync": func() {
		clock := func() time.Time { return time.Now().Add(aheadIn(os.Getenv)) }
		os.Exit(cli.RunWithClock(context.Background(), clock, os.Args[1:], os.Stdout, os.Stderr))
	}})
}

// clockVariable holds how far a script has moved the clock.
const clockVariable = "CLOCK_AHEAD"

func aheadIn(environment func(string) string) time.Duration {
	ahead, _ := time.ParseDuration(environment(clockVariable)) // It is empty at first.
	return ahead
}

// pass moves a script's clock on, and gives the time after that.
func pass(ts *testscript.TestScript, d time.Duration) time.Time {
	ts.Setenv(clockVariable, (aheadIn(ts.Getenv) + d).String())
	return time.Now().Add(aheadIn(ts.Getenv))
}

const defaultConfig = "sources:\n  - {name: corp, type: file, paths: [corp.ldif]}\n"

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Values["domain"] = ldif.New("corp")
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			env.Setenv("TZ", "UTC")
			if _, err := os.Stat(env.WorkDir + "/permsync.yaml"); err == nil {
				return nil
			}
			return os.WriteFile(env.WorkDir+"/permsync.yaml", []byte(defaultConfig), 0o600)
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits":  exits,
			"ad":     editDomain,
			"narrow": narrow,
			"now":    now,
			"edit":   editFile,
		},
	})
}

// exits CODE ARGS... runs permsync and checks its exit code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	code, err := 0, ts.Exec("permsync", args[1:]...)
	if exit, found := errors.AsType[*exec.ExitError](err); found {
		code = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

// narrow checks that stdout fits 80 columns, but for lines that hold the work folder.
func narrow(ts *testscript.TestScript, _ bool, _ []string) {
	for line := range strings.SplitSeq(ts.ReadFile("stdout"), "\n") {
		if utf8.RuneCountInString(line) > 80 && !strings.Contains(line, ts.Getenv("WORK")) {
			ts.Fatalf("too wide: %s", line)
		}
	}
}

// now NAME puts the present time into a variable.
func now(ts *testscript.TestScript, _ bool, args []string) {
	ts.Setenv(args[0], pass(ts, time.Second).UTC().Format(time.RFC3339Nano))
	pass(ts, time.Second)
}

// edit FILE OLD NEW replaces text.
func editFile(ts *testscript.TestScript, _ bool, args []string) {
	text := ts.ReadFile(args[0])
	if !strings.Contains(text, args[1]) {
		ts.Fatalf("%s does not hold %q", args[0], args[1])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(strings.Replace(text, args[1], args[2], 1)), 0o600))
}

// ad VERB NAME ARGS... edits corp.ldif. A name such as dev1..30 stands for thirty.
func editDomain(ts *testscript.TestScript, _ bool, args []string) {
	d, _ := ts.Value("domain").(*ldif.Domain)
	var names []string
	for _, arg := range args[1:] {
		first, last, many := strings.Cut(arg, "..")
		prefix := strings.TrimRight(first, "0123456789")
		from, _ := strconv.Atoi(first[len(prefix):])
		to, _ := strconv.Atoi(last)
		for i := from; i <= to && many; i++ {
			names = append(names, fmt.Sprint(prefix, i))
		}
		if !many {
			names = append(names, strings.ReplaceAll(arg, `\e`, "\x1b"))
		}
	}
	each := func(names []string, do func(string)) {
		for _, name := range names {
			do(name)
		}
	}
	switch args[0] {
	case "add":
		d.Group(names[0], names[1:]...)
	case "user":
		each(names, func(name string) { d.Create(name, directory.User) })
	case "remove":
		each(names[1:], func(name string) { d.SetMember(names[0], name, false) })
	case "disable", "enable":
		each(names, func(name string) { d.SetDisabled(name, args[0] == "disable") })
	case "delete":
		each(names, d.Delete)
	case "rename":
		d.Rename(names[0], names[1])
	case "expire":
		wait, err := time.ParseDuration(names[len(names)-1])
		ts.Check(err)
		each(names[:len(names)-1], func(name string) { d.Entry(name).Expires = pass(ts, 0).Add(wait) })
	case "await":
		pass(ts, d.Entry(names[0]).Expires.Sub(pass(ts, 0))+time.Second)
	default:
		ts.Fatalf("unknown verb %s", args[0])
	}
	ts.Check(d.Save(ts.MkAbs("corp.ldif")))
}
