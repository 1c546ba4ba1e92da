package audit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"permsync/internal/base/suggest"
	"permsync/internal/words/report"
)

// Filter picks some of the findings. An empty list picks all.
type Filter struct {
	Checks, Severities []string
}

// Check refuses a name that would pick nothing, since no findings would pass for good news.
func (f Filter) Check() error {
	for _, name := range f.Checks {
		if known := CheckNames(); !slices.Contains(known, name) {
			hint := cmp.Or(suggest.Hint(name, slices.Values(known)), "; the checks are "+strings.Join(known, ", "))
			return fmt.Errorf("there is no check %q%s", name, hint)
		}
	}
	for _, name := range f.Severities {
		if !slices.Contains(report.Severities, report.Severity(name)) {
			return fmt.Errorf("there is no severity %q; give high, medium or low", name)
		}
	}
	return nil
}

func picks(list []string, name string) bool { return len(list) == 0 || slices.Contains(list, name) }

// Narrowed gives a copy with what a filter picks.
func (r *Result) Narrowed(f Filter) *Result {
	isLeftOut := func(finding report.Finding) bool {
		return !picks(f.Checks, finding.Check) || !picks(f.Severities, string(finding.Severity))
	}
	narrow := *r
	narrow.Findings = slices.DeleteFunc(slices.Clone(r.Findings), isLeftOut)
	narrow.Waived = slices.DeleteFunc(slices.Clone(r.Waived), isLeftOut)
	narrow.Checks = slices.DeleteFunc(slices.Clone(r.Checks), func(o Outcome) bool { return !picks(f.Checks, o.Check) })
	narrow.LeftOut = len(r.Findings) - len(narrow.Findings)
	return &narrow
}
