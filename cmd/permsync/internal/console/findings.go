package console

import (
	"slices"

	"permsync/cmd/permsync/internal/app"
	"permsync/internal/stages/audit"
	"permsync/internal/words/report"
)

type findingsView struct {
	Summary  string
	Tabs     []tab
	View     string
	Findings paged[report.Finding]
	Checks   []audit.Outcome
}

func findingsPage(v *visit) error {
	audited, err := v.app.Audit(v.Context(), v.request, app.PortalNames)
	if err != nil {
		return err
	}
	linted, err := v.app.Lint(v.Context(), v.request)
	if err != nil {
		return err
	}
	var lint []report.Finding
	for _, f := range linted.Findings {
		lint = append(lint, report.Finding{Check: f.Check, Message: f.Message, Advice: f.Advice})
	}
	page := findingsView{Summary: audited.Summary(), Checks: audited.Checks}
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
