package released_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"permsync/testenv/expect"
	"permsync/testenv/must"
)

var (
	release       = flag.String("release", "", "have this released `program` play the story of -format, and keep its state")
	releaseFormat = flag.Int("format", 0, "the `version` of the format that -release writes")
)

// firstApprover decides in the stories. A command takes the name from sudo's variable.
const firstApprover = "dev2"

// recordsAsked are the commands that print what a busy state has on record.
func recordsAsked() (commands []string) {
	const runs, holds = 11, 4
	for run := 1; run <= runs; run++ {
		commands = append(commands, fmt.Sprint("report ", run))
	}
	for hold := 1; hold <= holds; hold++ {
		commands = append(commands, fmt.Sprint("report --hold ", hold))
	}
	return append(commands, "history --limit 0", "history --who dev1", "outbox", "members Web/Readers --all", "access op3")
}

// recordBusyState has a released program play a story, and keeps its state with what the program printed of it.
func recordBusyState(t *testing.T, f format) {
	s := newBusySite(t, f)
	output := func(code int, args ...string) []byte {
		s.Publish()
		var stderr bytes.Buffer
		program := exec.Command(*release, s.Args(args...)...)
		program.Env = append(os.Environ(), "SUDO_USER="+firstApprover)
		program.Stderr = &stderr
		stdout, err := program.Output()
		if err != nil && !errors.As(err, new(*exec.ExitError)) || program.ProcessState.ExitCode() != code {
			t.Fatalf("%q: %v, want exit code %d\n%s%s", args, err, code, stdout, &stderr)
		}
		return stdout
	}
	s.play(func(code int, args ...string) { output(code, args...) })

	printed := map[string]json.RawMessage{}
	for _, asked := range recordsAsked() {
		printed[asked] = output(0, strings.Fields(asked+" --json")...)
	}
	encoded, err := json.Marshal(printed)
	must.Succeed(t, err)
	output(0, "backup", s.Path("busy.db"))

	keep := func(suffix, content string) { must.Succeed(t, os.WriteFile(f.file(suffix), []byte(content), 0o600)) }
	keep(".db", must.Read(t, s.Path("busy.db")))
	keep(".json", string(encoded)+"\n")
	if f >= withAuthors {
		keep("-events.xml", s.events)
	}
}

// values gives each value of a JSON document, with the path to it.
func values(node *yaml.Node, path string) (lines []string) {
	switch node.Kind {
	case yaml.ScalarNode:
		return []string{path + " = " + node.Value}
	case yaml.MappingNode:
		for i := 0; i < len(node.Content); i += 2 {
			lines = append(lines, values(node.Content[i+1], path+"."+node.Content[i].Value)...)
		}
	default:
		for i, item := range node.Content {
			lines = append(lines, values(item, fmt.Sprintf("%s[%d]", path, i))...)
		}
	}
	return lines
}

func valuesOf(t *testing.T, document []byte) []string {
	var node yaml.Node
	must.Succeed(t, yaml.Unmarshal(document, &node))
	return values(&node, "")
}

// wrongOfOp3 matches what the releases said of op3's access to the server. The write that would have given it had failed.
var wrongOfOp3 = regexp.MustCompile(`^\[0]\.(total|caveat|access_level_assumed|objects\[(19|20|21)])`)

func isCorrected(asked, value string) bool {
	return asked == "access op3" && wrongOfOp3.MatchString(value)
}

func TestAFailedWriteGivesNoAccessAfterAnUpgrade(t *testing.T) {
	s := openBusyState(t, withAuthors)
	s.says(t, 2, "check op3 GenericRead git:Server/Ops", "the accepted state allows this", "add corp:op3 to [Ops]\\Readers (failed)")
	s.says(t, 0, "check op1 GenericRead git:Server/Ops")
	s.says(t, 0, "history --who op3", "up to the upgrade of permsync this history is of the accepted state")
	s.says(t, 3, "resync", "Answers about the server are corrected")
	expect.NoText(t, s.Run(3, "resync"), "corrected")
}

func TestABusyStatePrintsAllThatItsReleasePrinted(t *testing.T) {
	if *release != "" {
		recordBusyState(t, format(*releaseFormat))
		return
	}
	for _, f := range []format{withRenames, withAuthors} {
		s := openBusyState(t, f)
		var printed map[string]json.RawMessage
		must.Succeed(t, json.Unmarshal([]byte(must.Read(t, f.file(".json"))), &printed))
		for _, asked := range recordsAsked() {
			_, stdout, _ := s.Try(strings.Fields(asked + " --json")...)
			today := valuesOf(t, []byte(stdout))
			for _, value := range valuesOf(t, printed[asked]) {
				// A sentence may have gained a clause.
				isKept := func(now string) bool { return now == value || strings.HasPrefix(now, value+"; ") }
				if !slices.ContainsFunc(today, isKept) && !isCorrected(asked, value) {
					t.Errorf("format %d, %s: lost %s", f, asked, value)
				}
			}
		}
	}
}
