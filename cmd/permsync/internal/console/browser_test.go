package console_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"permsync/cmd/permsync/internal/cli"
	"permsync/cmd/permsync/internal/demo"
	"permsync/cmd/permsync/internal/demo/company"
	"permsync/testenv/browser"
	"permsync/testenv/daemon"
	"permsync/testenv/site"
	"permsync/testenv/smtp"
)

func TestFromTheMailToAnApproval(t *testing.T) {
	mail := smtp.Start(t, "none")
	config := fmt.Sprintf("email: {host: 127.0.0.1, port: %d, tls: none, from: a@example.com, to: b@example.com}\ndigest: off", mail.Port)
	s, provider := heldSite(t, config)
	s.Group("Devs", hostile)
	s.Resync(3)
	s.Serve()
	provider.Vouch(`{"upn": "root@corp.example.com"}`, false)
	inbox := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, mail.Mailbox()[0].Parts["text/html"])
	}))
	defer inbox.Close()

	b := browser.Start(t)
	b.Open(strings.Replace(inbox.URL, "127.0.0.1", "localhost", 1))
	b.Review("mail")
	b.Follow("Review and decide")
	b.Review("sign-in")
	b.Follow("work account")
	b.Expect("Hold 1", "40 people would gain Force push in Web", "corp:staff1")
	b.Type("textarea", "agreed with the team")
	b.Follow("Approve")
	b.Expect("Hold 1 approved: 40 people gained", "corp:root", "agreed with the team")
	if history := s.Run(0, "history", "--who", "staff1"); !strings.Contains(history, "corp:root") {
		t.Error(history)
	}

	b.Follow("corp:staff1")
	b.Follow(site.Branch)
	b.Follow("Why? corp:staff1, Force push")
	b.Expect("Allowed", "The entry that won", "corp:staff1", "corp:Staff", "corp:Release", "Release Managers", "Allow on")

	b.Type("[name=q]", "<script>")
	b.Follow("Search")
	b.Expect(hostile)
	if found := b.Eval("document.scripts.length + document.cookie"); found != "0" {
		t.Error(found)
	}
	b.Follow("Sign out")
	b.Type("[name=token]", site.ReaderToken)
	b.Follow("with the token")
	b.Expect("Nothing is held", "token:viewer")
}

func TestATourOfTheDemo(t *testing.T) {
	b := browser.Start(t)
	ctx, stop := context.WithCancel(t.Context())
	output, log, ended := &site.Log{}, &site.Log{}, make(chan int, 1)
	go func() {
		ended <- cli.Run(ctx, []string{"demo", "--serve", "--json", "--listen", "127.0.0.1:0", "--dir", t.TempDir()}, output, log)
	}()
	defer func() {
		stop()
		if <-ended != 0 || log.String() != "" {
			t.Error(log)
		}
	}()
	var story demo.Story
	daemon.Await(t, "the link", func() bool { return json.Unmarshal([]byte(output.String()), &story) == nil || len(ended) > 0 })
	b.Open(story.Link)
	if b.Eval("getComputedStyle(document.body).margin") != "0px" {
		t.Error("the style sheet was not applied")
	}
	for _, step := range []struct{ follow, name, shows string }{
		{"Overview", "overview", "healthy"},
		{"Review hold 1", "hold", "Approve and apply"},
		{"Holds", "holds", "88 people would gain"},
		{"Runs", "runs", "Baseline"},
		{"Run 2", "run", "3 causes"},
		{"Show all of these", "cause", "All causes"},
		{company.Supporter, "person", "Force push"},
		{"History", "person-history", "Hotfix Rota"},
		{"Groups", "person-groups", "through"},
		{`[Web]\Release Managers`, "group", "corp:Support"},
		{"What it confers", "group-confers", "Force push"},
		{demo.Branch, "object-for-one", "Not set"},
		{"Entries", "object-entries", "inherited from"},
		{"Who holds what", "object-for-one", "Why?"},
		{"Projects", "projects", "Main/Payments"},
		{"Main/Web", "project", "View project-level information"},
		{"git", "project-git", "Force push"},
		{"Objects", "project-objects", "refs/heads/main"},
		{"Evidence", "evidence", "Download"},
	} {
		b.Follow(step.follow)
		b.Expect(step.shows)
		b.Review(step.name)
	}
	base := b.Eval("location.origin")
	b.Open(base + "/object?name=" + demo.Branch)
	b.Review("object")
	b.Open(base + "/object?permission=ForcePush&name=" + demo.Branch)
	b.Follow("Who could")
	b.Expect("Add themselves to", "corp:Hotfix Rota", "can add anyone to it")
	b.Review("could")
	b.Open(base + "/object?view=refused&permission=GenericContribute&name=git:Main/Payments/ledger/refs/heads/main")
	b.Review("object-people")
	b.Follow("Why?")
	b.Expect("Denied", "The entry that won", "Deny on", "Entries that lost", "Allow on")
	b.Review("why")
	b.Follow("What if that entry")
	b.Expect("would gain")
	b.Review("what-if")
	b.Follow("Findings")
	b.Expect("has 9 people")
	b.Review("findings")
	b.Open(base + "/group?who=corp:Hotfix+Rota&at=" + time.Now().AddDate(0, 0, -3).Format(time.DateOnly))
	b.Expect("This is the past", "No group is nested in it")
	b.Review("past")
	b.Follow("Back to the present")
	b.Expect("corp:Support")
	b.Type("[name=q]", "release m")
	b.Follow("Search")
	b.Expect("Release Managers")
	b.Review("search")
}
