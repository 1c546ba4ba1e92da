package audit

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"permsync/internal/base/phrase"
	"permsync/internal/words/report"
)

// Summary is the audit in one line.
func (r *Result) Summary() string {
	var parts []string
	for _, severity := range report.Severities {
		if n := len(r.Of(severity)); n > 0 {
			parts = append(parts, phrase.Number(n)+" "+string(severity))
		}
	}
	summary := phrase.Count(len(r.Findings), "finding", "findings")
	if parts != nil {
		summary += " (" + strings.Join(parts, ", ") + ")"
	}
	if len(r.Waived) > 0 {
		summary += ", and " + phrase.Number(len(r.Waived)) + " waived"
	}
	if r.LeftOut > 0 {
		summary += "; the filter leaves out " + phrase.Number(r.LeftOut) + " more"
	}
	if n := len(r.Unchecked()); n > 0 {
		summary += fmt.Sprintf("; %d of the %d checks lacked data", n, len(r.Checks))
	}
	return summary
}

// Of gives the findings of one severity.
func (r *Result) Of(severity report.Severity) []report.Finding {
	return slices.DeleteFunc(slices.Clone(r.Findings), func(f report.Finding) bool { return f.Severity != severity })
}

// Unchecked lists the checks that lacked some data.
func (r *Result) Unchecked() []Outcome {
	return slices.DeleteFunc(slices.Clone(r.Checks), func(o Outcome) bool { return o.Reason == "" })
}

// Words says how a check has ended.
func (o Outcome) Words() string {
	switch {
	case o.Status == NotChecked:
		return "not checked: " + o.Reason
	case o.Status == Failed && o.Reason != "":
		return phrase.Count(o.Findings, "finding", "findings") + "; the rest is not checked: " + o.Reason
	case o.Status == Failed:
		return phrase.Count(o.Findings, "finding", "findings")
	default:
		return string(o.Status)
	}
}

// alike puts the findings of one check, severity and fix together, in the order of the first of each.
func alike(findings []report.Finding) (groups [][]report.Finding) {
	type likeness struct {
		check, advice string
		severity      report.Severity
	}
	places := map[likeness]int{}
	for _, f := range findings {
		key := likeness{f.Check, f.Advice, f.Severity}
		if _, isKnown := places[key]; !isKnown {
			places[key], groups = len(groups), append(groups, nil)
		}
		groups[places[key]] = append(groups[places[key]], f)
	}
	return groups
}

// writeAlike gives the fix once. Of a whole audit it names only the first few, so that one check cannot bury the others.
func (r *Result) writeAlike(p *report.Page, group []report.Finding) {
	const mostInBrief = 5
	shown, first := group, group[0]
	if len(r.Checks) > 1 && len(group) > mostInBrief {
		shown = group[:mostInBrief]
	}
	p.Raw(fmt.Sprintf("%s [%s], %s times", first.Check, first.Severity, phrase.Number(len(group))))
	for _, f := range shown {
		f.WriteFacts(p, "  - ")
	}
	if rest := len(group) - len(shown); rest > 0 {
		p.Wrapf("  - ", "And %s more, which `permsync audit --check %s` lists.", phrase.Number(rest), first.Check)
	}
	p.Wrap("  Fix:    ", first.Advice)
}

// WriteText writes the findings, and then how each check has ended.
func (r *Result) WriteText(p *report.Page) {
	for _, group := range slices.Concat(alike(r.Findings), alike(r.Waived)) {
		if len(group) == 1 {
			group[0].WriteText(p)
		} else {
			r.writeAlike(p, group)
		}
		p.Blank()
	}
	for _, outcome := range r.Checks {
		p.Columns("", outcome.Check, 24, outcome.Words())
	}
	p.Blank()
	p.Wrap("", r.Summary()+".")
	if r.Caveat != "" {
		p.Wrap("Beware: ", r.Caveat+".")
	}
}

// WriteMarkdown writes a table of the findings, and one of the checks.
func (r *Result) WriteMarkdown(out io.Writer) error {
	var text strings.Builder
	row := func(cells ...string) {
		for _, cell := range cells {
			text.WriteString("| " + report.Markdown(cell) + " ")
		}
		text.WriteString("|\n")
	}
	fmt.Fprintf(&text, "## permsync audit: %s\n", report.Markdown(r.Summary()))
	if r.Caveat != "" {
		fmt.Fprintf(&text, "\n**Beware:** %s.\n", report.Markdown(r.Caveat))
	}
	if len(r.Findings)+len(r.Waived) > 0 {
		text.WriteString("\n| Severity | Check | Finding | People | Path | Fix |\n|---|---|---|---|---|---|\n")
	}
	for _, f := range slices.Concat(r.Findings, r.Waived) {
		message := report.Sentence(f.Message)
		if f.Waiver != nil {
			message += "; " + f.Waiver.String()
		}
		row(string(f.Severity), f.Check, message, f.Names(report.Short.People), f.Through(), f.Advice)
	}
	text.WriteString("\n| Check | Result |\n|---|---|\n")
	for _, outcome := range r.Checks {
		row(outcome.Check, outcome.Words())
	}
	_, err := io.WriteString(out, text.String())
	return err
}
