package cycle

import (
	"fmt"
	"slices"
	"strings"

	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

// noteSource tells how one read went, and alerts a source that has failed or recovered.
func (res *result) noteSource(rd *read, was store.Source) {
	name, now, r := rd.source.Name, res.sources[rd.source.Name], res.report
	status := now.Status(name)
	status.Incremental = rd.err == nil && rd.Incremental
	if rd.err == nil && (was.Notes == nil || was.Fingerprint != now.Fingerprint || rd.inFull) {
		status.Understood = now.Notes
	}
	r.Sources = append(r.Sources, status)
	if rd.err == nil {
		if was.Error != "" {
			text := "the source " + name + " has recovered, and can be read again"
			r.Alerts = append(r.Alerts, report.Alert{Kind: report.AlertRecovered, Text: text})
		}
		return
	}
	text := fmt.Sprintf("source %s: %s", name, strings.ReplaceAll(now.Error, "\n", "; "))
	if !was.LastGood.IsZero() {
		lastGood := was.LastGood.Local().Format(report.TimeLayout)
		text = fmt.Sprintf("%s. It is stale: its read of %s stays in force", strings.TrimSuffix(text, "."), lastGood)
	}
	r.Errors = append(r.Errors, text)
	if was.Error == "" {
		r.Alerts = append(r.Alerts, report.Alert{Kind: report.AlertStale, Text: text})
	}
}

func (r *Runner) noteProblems(res *result, before memory) {
	run := res.report
	// Without its source, every name would be reported as unknown.
	if res.policyError != nil && (before.state != nil || len(run.Errors) == 0) {
		run.Errors = append(run.Errors, strings.Split(res.policyError.Error(), "\n")...)
		if before.state != nil {
			run.Errors = append(run.Errors, "the previous policy stays in force until this is mended")
		}
		if before.state != nil && !res.policyPutOff && before.policyError != res.policyError.Error() {
			const text = "the policy has errors, so the previous one stays in force"
			run.Alerts = append(run.Alerts, report.Alert{Kind: report.AlertPolicy, Text: text})
		}
	}
	for _, source := range r.Sources {
		record, wasRead := res.sources[source.Name]
		if !wasRead {
			record = before.sources[source.Name]
			if record.Error != "" {
				run.Warnings = append(run.Warnings, "source "+source.Name+" is stale: "+record.Error)
			}
		}
		for _, warning := range slices.Concat(record.Warnings, record.Logs.Warnings) {
			run.Warnings = append(run.Warnings, "source "+source.Name+": "+warning)
		}
	}
	run.Warnings = append(run.Warnings, res.warnings...)
}
