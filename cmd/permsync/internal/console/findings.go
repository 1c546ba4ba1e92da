package console

import (
	"cmp"
	"slices"
	"sync"
	"time"
	"weak"

	"permsync/internal/core/model"
	"permsync/internal/stages/audit"
	"permsync/internal/words/report"
	"permsync/mapping"
)

// found keeps what was found in one world on one day, without keeping that world alive.
type found struct {
	foundKey
	audit *audit.Result
	lint  []report.Finding
}

type foundKey struct {
	world  weak.Pointer[model.World]
	day    string
	prices audit.Prices
}

func (v *visit) findings(w *model.World) *found {
	at := cmp.Or(v.at, time.Now())
	key := foundKey{weak.Make(w), day(at), v.console.Prices()}
	if last := v.console.found.Load(); last != nil && last.foundKey == key {
		return last
	}
	fresh := &found{foundKey: key}
	var linting sync.WaitGroup
	linting.Go(func() {
		for _, f := range mapping.Lint(w) {
			fresh.lint = append(fresh.lint, report.Finding{Check: f.Check, Message: f.Message, Advice: f.Advice})
		}
	})
	fresh.audit = audit.Audit(w, at, key.prices)
	linting.Wait()
	v.console.found.Store(fresh)
	return fresh
}

type findingsView struct {
	Summary  string
	Tabs     []tab
	View     string
	Findings paged[report.Finding]
	Checks   []audit.Outcome
}

func findingsPage(v *visit) error {
	w, err := v.world()
	if err != nil {
		return err
	}
	all := v.findings(w)
	page := findingsView{Summary: all.audit.Summary(), Checks: all.audit.Checks}
	var choices []choice
	lists := map[string][]report.Finding{}
	offer := func(view string, findings []report.Finding) {
		lists[view] = findings
		choices = append(choices, choice{view, counted(report.Sentence(view), len(findings))})
	}
	offer("all", slices.Concat(all.audit.Findings, all.lint))
	for _, severity := range report.Severities {
		offer(string(severity), all.audit.Of(severity))
	}
	offer("lint", all.lint)
	offer("waived", all.audit.Waived)
	page.Tabs, page.View = v.tabs(append(choices, choice{"checks", "What was checked"})...)
	page.Findings = pageThrough(v, "page", lists[page.View], pageSize)
	return render(v, "findings", "Findings", page)
}
