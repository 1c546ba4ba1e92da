// Package demo plays a few nights in a made-up company, through the real pipeline.
package demo

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"go.uber.org/zap"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/demo/company"
	"permsync/cmd/permsync/internal/signin"
	"permsync/directory/entra"
	"permsync/internal/madeup/graph"
	"permsync/internal/madeup/ldif"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/notify"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
)

// Branch is the object that the story is about.
const Branch = "git:Main/Web/site/refs/heads/main"

const settings = `# A made-up company. The demo read cloud and build01 from servers in its own
# process, and left exports of them here so that you can go on without it.
state: permsync.db
policy: policy.yaml
sources:
  - {name: corp, type: file, paths: [corp.ldif], events: [corp-events.xml], controls: true}
  - {name: build01, type: file, paths: [build01.ldif]}
  - {name: cloud, type: file, paths: [cloud.ldif]}
`

// Story is what happened.
type Story struct {
	Config   string              `json:"config"`
	Baseline *report.Report      `json:"baseline"`
	Night    *report.Report      `json:"night"`
	Why      *answer.Explanation `json:"why"`
	Could    *answer.Able        `json:"could"`
	Held     *report.Report      `json:"held"`
	// Email is the file that holds the mail about the hold.
	Email    string         `json:"email"`
	Approval *report.Report `json:"approval,omitempty"`
	// Findings are what the audit finds before the hold is decided, and Workbook is the file with the evidence.
	Findings []report.Finding `json:"findings"`
	Workbook string           `json:"workbook"`
	// Link signs in to the console, while that is served.
	Link string `json:"link,omitempty"`
}

var request = app.Request{By: app.Asker{Actor: report.Actor{Name: "the demo"}, Role: signin.Approver}}

// Stage is the company's directories and state, in one folder.
type Stage struct {
	folder         string
	corp           *ldif.Domain
	policy, config string
	// events are the domain's security log.
	events string
	app    *app.App
	runner *cycle.Runner
	// daysAgo sets the clock back.
	daysAgo int
	tenant  *graph.Server
}

// SetUp writes the company into an empty folder.
func SetUp(ctx context.Context, folder string, log *zap.Logger) (*Stage, error) {
	s := &Stage{folder: folder, corp: company.Corp(), policy: company.Policy, config: settings}
	if !entra.Available {
		s.config = strings.Replace(s.config, "  - {name: cloud", "# - {name: cloud", 1)
		s.policy = regexp.MustCompile(`"cloud:[^"]*"`).ReplaceAllString(s.policy, "")
	}
	if err := s.write("permsync.yaml", s.config); err != nil {
		return nil, err
	}
	var err error
	clock := func() time.Time { return time.Now().AddDate(0, 0, -s.daysAgo) }
	s.app, err = app.Open(ctx, app.Options{ConfigFile: s.path("permsync.yaml"), Log: log, Now: clock}, app.NewState)
	if err != nil {
		return nil, err
	}
	s.runner, err = s.app.Runner()
	if err != nil {
		return nil, errors.Join(err, s.app.Close())
	}
	return s, s.serveSources()
}

// Close releases the state.
func (s *Stage) Close() error {
	if s.tenant != nil {
		s.tenant.Close()
	}
	return s.app.Close()
}

func (s *Stage) path(name string) string { return filepath.Join(s.folder, name) }

func (s *Stage) write(name, content string) error {
	return os.WriteFile(s.path(name), []byte(content), 0o600)
}

// run saves the company as it is, and syncs as if it were some days ago.
func (s *Stage) run(ctx context.Context, daysAgo int) (*report.Report, error) {
	err := errors.Join(s.corp.Save(s.path("corp.ldif")), s.write("corp-events.xml", s.events), s.write("policy.yaml", s.policy))
	if err != nil {
		return nil, err
	}
	s.daysAgo = daysAgo
	r, err := s.app.Resync(ctx, request, app.Resync{Trigger: "demo"})
	s.daysAgo = 0
	if err == nil && len(r.Errors) > 0 {
		err = errors.New(strings.Join(r.Errors, "\n"))
	}
	return r, err
}

// log records an edit that was made a few hours before a run.
func (s *Stage) log(daysAgo, event int, actor, target, member string) {
	at := time.Now().AddDate(0, 0, -daysAgo).Add(-3 * time.Hour)
	s.events += s.corp.Event(event, at, actor, target, member)
}

// Play runs the story.
func (s *Stage) Play(ctx context.Context) (story *Story, err error) {
	story = &Story{Config: s.path("permsync.yaml")}
	story.Baseline, err = s.run(ctx, 3)
	if err != nil {
		return nil, err
	}
	s.corp.Group("Hotfix Rota", "Support")
	s.log(2, ldif.Added, company.Careless, "Hotfix Rota", "Support")
	s.log(2, ldif.Disabled, company.Helper, company.Leaver, "")
	s.corp.SetDisabled(company.Leaver, true)
	s.policy = strings.Replace(s.policy, "deny: {}", `deny: {"corp:QA": [GenericContribute]}`, 1)
	story.Night, err = s.run(ctx, 2)
	if err != nil {
		return nil, err
	}
	night, err := s.runner.Store.ViewAt(ctx, time.Time{}, time.Now())
	if err != nil {
		return nil, err
	}
	question := answer.Question{Who: "corp:" + company.Supporter, Permission: "ForcePush", Object: Branch}
	story.Why, err = s.app.Why(ctx, request, question)
	if err != nil {
		return nil, err
	}
	story.Could, err = s.app.WhoCould(ctx, request, app.WhoQuestion{Permission: "ForcePush", Object: Branch}, app.ActionNames)
	if err != nil {
		return nil, err
	}
	audited, err := s.app.Audit(ctx, request, app.AuditQuestion{}, app.ActionNames)
	if err != nil {
		return nil, err
	}

	s.corp.Group("Engineering", "Web Developers", "QA")
	s.corp.Group("Payments Leads", "Engineering")
	company.Delegate(s.corp)
	s.log(1, ldif.Added, "bo.abara", "Payments Leads", "Engineering")
	story.Held, err = s.run(ctx, 1)
	if err != nil {
		return nil, err
	}
	story.Email = s.path("held.eml")
	story.Findings = audited.Findings
	story.Workbook = s.path(filepath.Join("evidence", "evidence.xlsx"))
	return story, errors.Join(s.leaveMail(story.Held), s.leaveExports(night.Own), s.leaveEvidence(ctx))
}

func (s *Stage) leaveEvidence(ctx context.Context) error {
	gathered, err := s.app.Evidence(ctx, request, app.EvidenceQuestion{})
	if err != nil {
		return err
	}
	return gathered.WriteFolder(ctx, s.path("evidence"))
}

func (s *Stage) leaveMail(held *report.Report) error {
	var notifier notify.Notifier
	sender := notify.Email{From: "permsync@example.com", To: []string{"devops-admins@example.com"}}
	var mail strings.Builder
	err := sender.WriteMessage(&mail, notifier.Alert(held))
	return errors.Join(err, s.write("held.eml", mail.String()))
}

// Approve ends the story.
func (s *Stage) Approve(ctx context.Context, story *Story) (err error) {
	decision := app.Decision{Hold: story.Held.Hold, Verdict: report.Approved, Reason: "the teams were merged"}
	story.Approval, err = s.app.Decide(ctx, request, decision)
	return err
}

// OpenConsole adds an address and a new token to the config, and gives the token.
func (s *Stage) OpenConsole(listen string) (token string, err error) {
	token = rand.Text()
	section := fmt.Sprintf("http:\n  listen: %q\n  tokens: [{name: demo, role: approver, token_file: token}]\n", listen)
	return token, errors.Join(s.write("token", token), s.write("permsync.yaml", s.config+section))
}
