package demo

import (
	"fmt"
	"runtime"
	"strings"

	"permsync/cmd/permsync/internal/demo/company"
	"permsync/internal/words/report"
)

func chapter(p *report.Page, title string) {
	p.Blank()
	p.Raw("== " + title + " " + strings.Repeat("=", 76-len(title)))
	p.Blank()
}

func tellRun(p *report.Page, r *report.Report) {
	p.Wrap("", r.Title())
	p.Wrap("", r.Verdict()+".")
	r.WriteBody(p, report.Extent{Causes: 5, Rows: 1, People: 3, Grants: 3, Permissions: 4, Warnings: 3})
}

// Tell writes the story. program is how the user starts permsync.
func (s *Story) Tell(p *report.Page, program string) {
	p.Wrap("", "This is a made-up company; none of its people exist. All else is real: the reads, the policy, the evaluator and the state.")
	chapter(p, "The first run takes a baseline")
	tellRun(p, s.Baseline)
	chapter(p, "Overnight: a careless nesting, a leaver and a new Deny")
	tellRun(p, s.Night)
	chapter(p, "Why can someone from Support force-push?")
	p.Raw(fmt.Sprintf("$ permsync why %s %s %s", s.Why.Who.Name, s.Why.Permission, s.Why.Object))
	s.Why.WriteText(p)
	chapter(p, "Who else could?")
	p.Raw(fmt.Sprintf("$ permsync who %s %s --could", s.Could.Permission, s.Could.Object))
	s.Could.WriteText(p)

	chapter(p, "The next night: a change that is too large")
	tellRun(p, s.Held)
	p.Blank()
	p.Raw("The mail about it: " + s.Email)
	if s.Approval != nil {
		chapter(p, "Someone approves it")
		p.Raw(fmt.Sprintf(`$ permsync approve %d --reason "%s"`, s.Held.Hold, s.Approval.Decision.Reason))
		p.Wrap("", s.Approval.Verdict()+".")
	}
	chapter(p, "What an auditor would find")
	p.Raw("$ permsync audit")
	for _, finding := range s.Findings[:min(len(s.Findings), 3)] {
		finding.WriteText(p)
		p.Blank()
	}
	p.Raw("The workbook that `permsync evidence` writes for them: " + s.Workbook)
	s.tellNextSteps(p, program)
}

func (s *Story) tellNextSteps(p *report.Page, program string) {
	chapter(p, "Go on exploring")
	if runtime.GOOS == "windows" {
		p.Raw(`  $env:PERMSYNC_CONFIG = "` + s.Config + `"`)
	} else {
		p.Raw("  export PERMSYNC_CONFIG='" + s.Config + "'")
	}
	for _, command := range []string{
		"who ForcePush " + Branch,
		"access corp:" + company.Supporter,
		`plan --remove corp:Support --from "corp:Hotfix Rota"`,
		"history --who corp:" + company.Supporter,
		"who ForcePush collection:Main --below",
		"audit",
	} {
		p.Raw("  " + program + " " + command)
	}
	if s.Link == "" {
		p.Raw("  " + program + " demo --serve")
		return
	}
	chapter(p, "The hold waits for you in the console")
	p.Raw("This link signs you in. Ctrl+C stops the demo.")
	p.Raw("  " + s.Link)
}
