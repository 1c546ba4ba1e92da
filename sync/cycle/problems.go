package cycle

import (
	"fmt"
	"slices"
	"strings"

	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

// tellOfInputs says how the reads went, and what is wrong with the policy.
func tellOfInputs(r *report.Report, all sources, seen observation) {
	for _, rd := range seen.reads {
		tellOfRead(r, rd, seen.before.sources[rd.source.Name], seen.records[rd.source.Name])
	}
	// Without its source, every name would be reported as unknown.
	if seen.policy.err != nil && (seen.before.state != nil || len(r.Errors) == 0) {
		tellOfPolicy(r, seen.policy, seen.before)
	}
	for _, source := range all {
		record := seen.records[source.Name]
		if seen.reads.of(source.Name) == nil && record.Error != "" {
			r.Warnings = append(r.Warnings, "source "+source.Name+" is stale: "+record.Error)
		}
		for _, warning := range slices.Concat(record.Warnings, record.Logs.Warnings) {
			r.Warnings = append(r.Warnings, "source "+source.Name+": "+warning)
		}
	}
}

// tellOfRead tells how one read went, and alerts a source that has failed or recovered.
func tellOfRead(r *report.Report, rd *read, was, now store.Source) {
	name := rd.source.Name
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

func tellOfPolicy(r *report.Report, policy policyOutcome, before memory) {
	r.PolicyErrors = strings.Split(policy.err.Error(), "\n")
	if before.state != nil {
		r.PolicyErrors = append(r.PolicyErrors, "the previous policy stays in force until this is mended")
	}
	r.Errors = append(r.Errors, r.PolicyErrors...)
	if before.state != nil && !policy.isPutOff && before.policyError != policy.err.Error() {
		const text = "the policy has errors, so the previous one stays in force"
		r.Alerts = append(r.Alerts, report.Alert{Kind: report.AlertPolicy, Text: text})
	}
}
