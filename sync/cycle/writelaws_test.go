package cycle_test

import (
	"slices"
	"strings"
	"time"

	"permsync/internal/stages/answer"
	"permsync/internal/words/report"
	"permsync/testenv/azdo"
)

// checkEachWrite adds only whom the directory last wanted, whatever an old state believes.
func (w *writer) checkEachWrite(changes []azdo.Change) {
	w.t.Helper()
	for i, change := range changes {
		written := membership{change.Group, change.Member}
		switch {
		case change.Added && !w.lastRead[written]:
			w.t.Fatalf("law 8: %v was added, against the directory", written)
		case !change.Added && w.known[written]:
			w.t.Fatalf("law 8: %v was removed, against the directory", written)
		case !change.Added && i > 0 && changes[i-1].Added:
			w.t.Fatalf("law 8: a removal came after an addition: %v", changes)
		}
	}
}

func membersIn(memberships set[membership]) set[string] {
	people := set[string]{}
	for m := range memberships {
		people[m.member] = true
	}
	return people
}

// checkTheLimits counts those who lose all access in a step that nobody has approved.
func (w *writer) checkTheLimits(r *report.Report, before set[membership], changes []azdo.Change, backlog bool) {
	w.t.Helper()
	if backlog || r.Decision != nil && r.Decision.Status == report.Approved {
		return
	}
	// Ended accounts, other changes and reverts each have the limit.
	out, most := membersIn(before).without(membersIn(w.present())), 3*maxPeople
	added := set[string]{}
	if r.Baseline {
		most = maxPeople
		for _, change := range changes {
			if change.Added {
				added[change.Member] = true
			}
		}
	}
	if len(out) > most || len(added) > most {
		w.t.Fatalf("law 8: without a hold, %v lost all access and %v were added", out, added)
	}
	if r.Baseline && r.Hold != 0 {
		w.meet("baseline with writes held")
	}
}

// checkFailures wants each failure alerted when it begins, and no other write delayed by it.
func (w *writer) checkFailures(r *report.Report) {
	w.t.Helper()
	failing := set[membership]{}
	for _, write := range r.Writes {
		member := accountName(write.Member)
		switch {
		case write.State == report.WriteQueued:
			w.t.Fatalf("law 8: %s was not tried", write)
		case write.State != report.WriteFailed:
		case w.faults.ForbidAt == "" && member != w.faults.RefuseMember && !strings.Contains(write.Note, "a later read did not show"):
			w.t.Fatalf("law 8: %s, for no fault of its own", write)
		default:
			failing[membership{write.Group + write.Action, member}] = true
		}
	}
	told := slices.ContainsFunc(r.Alerts, func(a report.Alert) bool { return a.Kind == report.AlertWriteFailed })
	if begun := failing.without(w.alerted); w.alerted != nil && told != (len(begun) > 0) {
		w.t.Fatalf("law 8: %v have begun to fail; alerted: %t", begun, told)
	}
	if shown := w.status().WritesFailed; shown != len(failing) {
		w.t.Fatalf("law 8: status shows %d failed writes of %v", shown, failing)
	}
	w.alerted = failing
}

// checkAnswers wants a caveat on each answer that a failed removal alters.
func (w *writer) checkAnswers() {
	w.t.Helper()
	view, err := w.runner.Store.ViewAt(w.t.Context(), time.Time{}, w.now)
	w.must(err)
	for _, write := range w.status().Writes {
		if write.State != report.WriteFailed || write.Action != "remove" || !membersIn(w.present())[accountName(write.Member)] {
			continue
		}
		x, err := answer.Why(view, answer.Question{Who: write.Member, Permission: "GENERIC_READ", Object: "project:Ops/Site"})
		w.must(err)
		if x.AcceptedAllowed == nil || *x.AcceptedAllowed || !x.Allowed {
			continue
		}
		w.meet("caveat")
		if !strings.Contains(x.Caveat, "a write has not been made") {
			w.t.Fatalf("law 8: %s, but the answer is %+v", write, x.Verdict)
		}
	}
}
