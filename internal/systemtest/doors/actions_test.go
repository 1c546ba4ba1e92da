package doors_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"permsync/testenv/site"
)

func TestAWhatIfIsTheSameAtEveryDoor(t *testing.T) {
	t.Parallel()
	s := newStory(t, 0, "")
	s.getIntoTrouble()
	s.open()
	type step struct {
		Action     string `json:"action"`
		Member     string `json:"member,omitempty"`
		Group      string `json:"group,omitempty"`
		Who        string `json:"who,omitempty"`
		Permission string `json:"permission,omitempty"`
		Object     string `json:"object,omitempty"`
	}
	entry := func(action, who, object string) step {
		return step{Action: action, Who: who, Permission: "ForcePush", Object: object}
	}
	for proposed, want := range map[step]string{
		{Action: "add", Member: "corp:Devs", Group: "corp:Release"}: "6 people would gain",
		{Action: "remove", Member: "dev1", Group: "corp:Devs"}:      "1 person would lose",
		{Action: "add", Member: "corp:Devz", Group: "corp:Release"}: "did you mean",
		entry("allow", "corp:Devs", "git:Main/Web"):                 "7 people would gain",
		entry("deny", "rel", site.Branch):                           "1 person would lose",
		entry("deny", "rel", "git:Main/Web/sight"):                  "Nobody's permissions would change",
		entry("unset", "Web/Release Managers", site.Branch):         "1 person would lose",
	} {
		command := []string{"plan", "--" + proposed.Action, proposed.Who, "--permission", proposed.Permission, "--object", proposed.Object}
		if preposition := map[string]string{"add": "--to", "remove": "--from"}[proposed.Action]; preposition != "" {
			command = []string{"plan", "--" + proposed.Action, proposed.Member, preposition, proposed.Group}
		}
		body, err := json.Marshal(map[string][]step{"steps": {proposed}})
		s.Must(err)
		status, reply := s.Call(site.ReaderToken, http.MethodPost, "/api/v1/what-if", string(body))
		var given answer
		s.Must(json.Unmarshal([]byte(reply), &given))
		if status == http.StatusOK {
			s.expectOfTheCommand(command, reply, given)
		}

		_, stdout, stderr := s.Try(command...)
		texts := []string{stdout + stderr}
		page := address("/what-if", "do", proposed.Action, "who", proposed.Who+proposed.Member, "group", proposed.Group,
			"permission", proposed.Permission, "object", proposed.Object)
		for _, visitor := range s.visitors {
			texts = append(texts, visitor.Get(page).Text())
		}
		for _, text := range texts {
			for _, part := range append(given.caveats(), given.Error, want) {
				if !says(text, part) {
					t.Errorf("%+v: %q is not in: %s", proposed, part, text)
				}
			}
		}
	}
}

// deciders reject a hold through each door, and give what was said.
func (s *story) deciders() map[string]func(hold, reason string) string {
	deciders := map[string]func(hold, reason string) string{
		"the command": func(hold, reason string) string {
			_, stdout, stderr := s.Try("reject", hold, "--reason", reason)
			return stdout + stderr
		},
		"the API": func(hold, reason string) string {
			body, err := json.Marshal(map[string]string{"reason": reason})
			s.Must(err)
			_, reply := s.Call(site.ApproverToken, http.MethodPost, "/api/v1/holds/"+hold+"/reject", string(body))
			return reply
		},
	}
	for way, visitor := range s.visitors {
		deciders[way] = func(hold, reason string) string {
			form := url.Values{"decision": {"rejected"}, "reason": {reason}, "csrf": {visitor.CSRF()}}
			return visitor.Send(http.MethodPost, "/holds/"+hold, form).Text()
		}
	}
	return deciders
}

func TestAReasonHasTheSameRulesAtEveryDoor(t *testing.T) {
	t.Parallel()
	for _, required := range []bool{false, true} {
		s := newStory(t, 0, map[bool]string{true: "guard: {approval: {reason: required}}"}[required])
		s.open()
		newAdministrators := site.Names("staff", 4)
		for door, reject := range s.deciders() {
			s.Group("Admins", newAdministrators[0])
			newAdministrators = newAdministrators[1:]
			hold := fmt.Sprint(s.Resync(3).Holds[0].ID)
			if said := reject(hold, strings.Repeat("é", 2001)); !says(said, "at most 2000 characters") {
				t.Errorf("%s takes too long a reason: %.300s", door, said)
			}
			if said := reject(hold, " "); says(said, "give a reason") != required {
				t.Errorf("%s, where a reason is required (%t): %s", door, required, said)
			}
			if !required {
				continue
			}
			reject(hold, " too\r\nwide ")
			if stored := s.Run(0, "report", "--hold", hold, "--json"); !strings.Contains(stored, `"too\nwide"`) {
				t.Errorf("%s has stored %s", door, stored)
			}
		}
	}
}

func TestAnAccountIsForgottenWithItsHistory(t *testing.T) {
	t.Parallel()
	s := newStory(t, 0, "retention: 48h")
	s.Delete("dev8")
	s.run()
	s.open()
	for _, want := range []bool{true, false} {
		q := searchQuestion("dev8")
		s.ask(q)
		if found := strings.Contains(s.Run(0, q.command...), "corp:dev8"); found != want {
			t.Errorf("the deleted account is found: %t", found)
		}
		for range 4 {
			s.Group("Writers", fmt.Sprint("writer", s.random.Uint32()))
			s.Pass(24 * time.Hour)
			s.run()
		}
		s.signIn()
	}
}

// TestEveryRouteIsAsked fails when a route is added that no test here compares with the other doors.
func TestEveryRouteIsAsked(t *testing.T) {
	t.Parallel()
	s := newStory(t, 0, "")
	s.open()
	asked := map[string]bool{"/what-if": true, "/holds/{id}/reject": true}
	for _, q := range slices.Concat(s.questions(), recordQuestions) {
		path, _, _ := strings.Cut(q.route, "?")
		asked[regexp.MustCompile(`/\d+`).ReplaceAllString(path, "/{id}")] = true
	}
	notCompared := map[string]string{
		"/holds/{id}/approve": "it shares all with reject", "/holds/{id}/reopen": "it shares all with reject",
		"/holds":    "it has no command; status lists the open ones",
		"/resync":   "it gives the report that /runs/{id} gives",
		"/lint":     "the command checks the file, and the route the policy in force",
		"/evidence": "the tests of evidence compare the download with the folder", "/openapi.yaml": "it is no question",
	}
	_, description := s.Call(site.ReaderToken, http.MethodGet, "/api/v1/openapi.yaml", "")
	paths := regexp.MustCompile(`(?m)^  (/\S+):$`).FindAllStringSubmatch(description, -1)
	for _, path := range paths {
		if !asked[path[1]] && notCompared[path[1]] == "" {
			t.Errorf("no question asks %s; add one to questions_test.go", path[1])
		}
	}
	if len(paths) < len(asked) {
		t.Errorf("only %d routes were found", len(paths))
	}
}
