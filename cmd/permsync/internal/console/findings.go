package console

import (
	"slices"
	"strings"

	"permsync/cmd/permsync/internal/app"
	"permsync/internal/stages/audit"
	"permsync/internal/words/report"
)

type findingsView struct {
	Summary, Caveat string
	Tabs            []tab
	View            string
	Findings        paged[report.Finding]
	Checks          []audit.Outcome
	// Check and Project are the filter, which is picked from AllChecks and Projects.
	Check, Project, At  string
	AllChecks, Projects []string
}

func findingsPage(v *visit) error {
	q := app.AuditQuestion{Project: v.query("project")}
	q.Checks = strings.Fields(v.query("check"))
	audited, err := v.app.Audit(v.Context(), v.request, q, app.PortalNames)
	if err != nil {
		return err
	}
	page := findingsView{Summary: audited.Summary(), Checks: audited.Checks, Caveat: audited.Doubts, AllChecks: audit.CheckNames()}
	page.Check, page.Project, page.At = v.query("check"), q.Project, v.request.At
	if page.Projects, err = v.projectNames(); err != nil {
		return err
	}
	lint, err := v.lintFindings(page.Check+page.Project != "")
	if err != nil {
		return err
	}
	var choices []choice
	lists := map[string][]report.Finding{}
	offer := func(view string, findings []report.Finding) {
		lists[view] = findings
		choices = append(choices, choice{view, counted(report.Sentence(view), len(findings))})
	}
	offer("all", slices.Concat(audited.Findings, lint))
	for _, severity := range report.Severities {
		offer(string(severity), audited.Of(severity))
	}
	offer("lint", lint)
	offer("waived", audited.Waived)
	page.Tabs, page.View = v.tabs(append(choices, choice{"checks", "What was checked"})...)
	page.Findings = pageThrough(v, "page", lists[page.View], pageSize)
	return render(v, "findings", "Findings", page)
}

// lintFindings gives none under a filter, since they have neither the audit's checks nor a project.
func (v *visit) lintFindings(isFiltered bool) (findings []report.Finding, err error) {
	if isFiltered {
		return nil, nil
	}
	linted, err := v.app.Lint(v.Context(), v.request)
	if err != nil {
		return nil, err
	}
	for _, f := range linted.Findings {
		findings = append(findings, report.Finding{Check: f.Check, Message: f.Message, Advice: f.Advice})
	}
	return findings, nil
}
