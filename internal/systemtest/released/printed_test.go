package released_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"permsync/cmd/permsync/testenv/program"
	"permsync/testenv/must"
	"permsync/testenv/site"
)

var flagInHelp = regexp.MustCompile(`(?m)^\s+(?:-\w, )?(--[\w-]+)( \S+)?  `)

// commands lists each command and flag, as the program's own completion and help give them.
func commands(t *testing.T) []string { return commandsBelow(t, nil) }

func commandsBelow(t *testing.T, path []string) (lines []string) {
	output := func(args ...string) string {
		var stdout, stderr strings.Builder
		program.Run(t.Context(), args, &stdout, &stderr)
		return stdout.String()
	}
	name := strings.Join(append([]string{"command permsync"}, path...), " ")
	help := output(append(path, "--help")...)
	lines = append(lines, name)
	for _, match := range flagInHelp.FindAllStringSubmatch(help, -1) {
		lines = append(lines, fmt.Sprintf("%s %s, takes a value: %t", name, match[1], match[2] != ""))
	}
	if !strings.Contains(help, "Available Commands:") && len(path) > 0 {
		return lines
	}
	completions := output(append(append([]string{"__complete"}, path...), "")...)
	for line := range strings.Lines(completions) {
		if command, _, described := strings.Cut(line, "\t"); described {
			lines = append(lines, commandsBelow(t, append(path[:len(path):len(path)], command))...)
		}
	}
	return lines
}

// printedJSON plays a few nights, and lists each command's exit code and the fields that it prints.
func printedJSON(t *testing.T) (lines []string) {
	s := site.New(t, site.Source)
	step := func(label string, args ...string) {
		s.Publish()
		lines = append(lines, printedBy(t, s, label, args...)...)
	}
	step("check without a state", "check", "rel", "ForcePush", site.Branch)
	step("first plan", "plan")
	step("baseline", "resync")
	step("quiet resync", "resync")
	s.SetDisabled("dev1", true)
	s.Group("Release", "dev2")
	step("resync", "resync")
	s.Group("Release", "Staff")
	step("plan of a hold", "plan")
	step("held resync", "resync")
	step("status", "status")
	step("report of a hold", "report", "--hold", "1")
	step("approve", "approve", "1")
	step("approve again", "approve", "1")
	s.Group("Admins", "dev3")
	s.Resync(3)
	step("reject", "reject", "2")
	step("resync after a rejection", "resync")
	step("what-if", "plan", "--add", "staff1", "--to", "corp:Devs")
	step("allowed check", "check", "rel", "ForcePush", site.Branch)
	step("denied check", "check", "dev1", "ForcePush", site.Branch)
	step("why", "why", "dev2", "Read", site.Branch)
	step("who", "who", "ForcePush", site.Branch)
	step("members", "members", "Web/Contributors", "--all")
	step("access", "access", "rel")
	step("groups", "groups", "rel")
	step("history", "history")
	step("history of a person", "history", "--who", "staff1")
	step("report", "report", "3")
	step("backup", "backup", s.Path("backup.db"))
	for _, command := range []string{"lint", "doctor", "health"} {
		step(command, command)
	}
	step("who below", "who", "ForcePush", "git:Main/Web", "--below")
	step("an answer beside a rejection", "check", "dev3", "GENERIC_WRITE", "collection:Main")
	step("a list beside a rejection", "members", "corp:Admins")
	step("status with a rejection", "status")
	step("reopen", "reopen", "2")
	step("evidence", "evidence", s.Path("evidence"))
	return lines
}

// printedOfABusyState does the same for what needs a server, a log or a group's controls.
func printedOfABusyState(t *testing.T) (lines []string) {
	s := openBusyState(t, withAuthors)
	for _, command := range []string{
		"status", "outbox", "audit", "report --hold 4", "history --who dev1", "who ForcePush " + site.Branch + " --could",
		"why root GenericContribute git:Server/Ops/site/refs/heads/main", "check op3 GenericRead git:Server/Ops", "devops verify", "resync",
	} {
		lines = append(lines, printedBy(t, s.Site, "busy "+command, strings.Fields(command)...)...)
	}
	return lines
}

func printedBy(t *testing.T, s *site.Site, label string, args ...string) []string {
	code, stdout, _ := s.Try(append(args, "--json")...)
	var document yaml.Node
	must.Succeed(t, yaml.Unmarshal([]byte(stdout), &document))
	exit := fmt.Sprintf("printed %s: exit code %d", label, code)
	return append(fields(&document, "printed "+label+": "), exit)
}

// fields gives the path and the type of each value.
func fields(node *yaml.Node, path string) (lines []string) {
	switch node.Kind {
	case yaml.ScalarNode:
		return []string{path + " " + strings.TrimPrefix(node.Tag, "!!")}
	case yaml.MappingNode:
		for i := 0; i < len(node.Content); i += 2 {
			lines = append(lines, fields(node.Content[i+1], path+"."+node.Content[i].Value)...)
		}
	case yaml.SequenceNode:
		lines = append(lines, path+" list")
		for _, item := range node.Content {
			lines = append(lines, fields(item, path+"[]")...)
		}
	default:
		return fields(node.Content[0], path)
	}
	return lines
}
