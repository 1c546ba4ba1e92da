package audit

import (
	"slices"
	"strings"
	"time"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/words/report"
)

// waiverOf gives, of the waivers that cover a finding, the one that lasts longest.
func (a *auditor) waiverOf(check string, f finding) (longest *report.Waiver) {
	for _, w := range a.Waivers {
		if w.Check == check && a.waives(w, f) && (longest == nil || w.Until > longest.Until) {
			longest = &report.Waiver{Reason: w.Reason, Until: w.Until, Ended: a.Now.Local().Format(time.DateOnly) > w.Until}
		}
	}
	return longest
}

// waives is true only of a waiver for the whole of a finding: each of its objects, and its subject or each of its people.
func (a *auditor) waives(w model.Waiver, f finding) bool {
	isElsewhere := func(object string) bool { return !report.InProject(report.ScopeOf(object), w.Project) }
	isOutside := func(object string) bool {
		return !strings.HasPrefix(model.ObjectKey(object)+"/", model.ObjectKey(w.Object)+"/")
	}
	who := a.Subject(w.Who)
	isAnother := func(id evaluator.Identity) bool { return !a.Model.Contains(who, id) }
	switch {
	case w.Project != "" && f.scope != nil && !report.InProject(f.scope.Name, w.Project):
		return false
	case w.Project != "" && f.scope == nil && (f.objects == nil || slices.ContainsFunc(f.objects, isElsewhere)):
		return false
	case w.Object != "" && (f.objects == nil || slices.ContainsFunc(f.objects, isOutside)):
		return false
	default:
		return w.Who == "" || who != 0 && (who == f.subject || f.people != nil && !slices.ContainsFunc(f.people, isAnother))
	}
}
