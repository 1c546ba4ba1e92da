package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Verdict is the report in one line.
func (r *Report) Verdict() string {
	if writes := tallyWrites(r.Writes); writes != "" && r.Trigger != "hold" {
		return r.verdictOnPermissions() + "; on the server, " + writes
	}
	return r.verdictOnPermissions()
}

func (r *Report) verdictOnPermissions() string {
	done := slices.DeleteFunc(slices.Clone(r.Causes), func(c Cause) bool { return c.State == CauseHeld })
	planned := r.IsPlan()
	switch {
	case r.Baseline && planned:
		return fmt.Sprintf("The first run would take a baseline: %s with access", People(r.PeopleGained))
	case r.Baseline:
		return fmt.Sprintf("Baseline: %s with access", People(r.PeopleGained))
	case r.Trigger == "hold" && r.Holds[0].Status != Open:
		return fmt.Sprintf("Hold %d was %s", r.Hold, r.Holds[0].Status)
	case r.Trigger == "hold" && r.Holds[0].WriteCounts != "":
		return "Held: " + r.Holds[0].WriteCounts + " on the server"
	case len(done) < len(r.Causes), r.Trigger == "hold":
		return HeadlineOfHeld(r.Causes, planned)
	case r.Decision != nil && r.Decision.Status == Rejected:
		return r.verdictOnRejection()
	case r.Decision != nil:
		return fmt.Sprintf("Hold %d %s: %s", r.Decision.Hold, r.Decision.Status, TallyOf(done))
	case len(done) > 0 && r.PeopleGained+r.PeopleLost == 0 && (done[0].IsOfASetting() || done[0].State == CauseOver):
		return HeadlineOf(done)
	case len(done) > 0:
		return Sentence(TallyOf(done))
	case r.Hold != 0 && r.Status == Held:
		return fmt.Sprintf("Hold %d waits for a decision", r.Hold)
	case r.Status == Failed:
		return "Failed; nobody's permissions were changed"
	case planned:
		return "Nobody's permissions would change"
	}
	return "Nobody's permissions changed"
}

func (r *Report) verdictOnRejection() string {
	for _, rejection := range r.Rejected {
		if rejection.Hold == r.Decision.Hold && rejection.IsPartlyInForce() {
			return fmt.Sprintf("Hold %d rejected, which undoes nothing: %s", rejection.Hold, rejection.InForceWords())
		}
	}
	return fmt.Sprintf("Hold %d rejected: its changes stay out", r.Decision.Hold)
}

// HeadlineOfHeld words the held ones among some causes, after those that are in force.
func HeadlineOfHeld(causes []Cause, planned bool) string {
	label := "Held: "
	if planned {
		label = "Would be held: "
	}
	var parts []string
	if inForce := InState(causes, CauseInForce); len(inForce) > 0 {
		parts = append(parts, "In force: "+HeadlineOf(inForce))
	}
	if held := InState(causes, CauseHeld); len(held) > 0 {
		parts = append(parts, label+HeadlineOf(held))
	}
	return cmp.Or(strings.Join(parts, ". "), label+"a change that moves nobody's permissions")
}

// TallyOf words what some causes that are not held come to. Corrections, and what awaits a write, are counted apart.
func TallyOf(causes []Cause) string {
	var corrections, happened, planned, awaited []Cause
	for _, cause := range causes {
		switch {
		case cause.Kind == Correction:
			corrections = append(corrections, cause)
		case cause.State == CausePlanned:
			planned = append(planned, cause)
		case cause.State == CauseAwaitsWrite:
			awaited = append(awaited, cause)
		default:
			happened = append(happened, cause)
		}
	}
	var parts []string
	if gained, lost := CountPeople(happened); len(happened) > 0 || len(causes) == 0 {
		parts = append(parts, Tally(gained, lost, true)+" permissions")
	}
	if gained, lost := CountPeople(planned); len(planned) > 0 {
		parts = append(parts, Tally(gained, lost, false)+" permissions")
	}
	if gained, lost := CountPeople(awaited); len(awaited) > 0 {
		parts = append(parts, CauseAwaitsWrite.tally(gained, lost)+" permissions once that is written")
	}
	if len(corrections) > 0 {
		parts = append(parts, describeCorrections(corrections))
	}
	return strings.Join(parts, "; ")
}

func describeCorrections(corrections []Cause) string {
	people := map[string]bool{}
	for _, cause := range corrections {
		for _, row := range cause.Rows {
			for _, person := range row.People {
				people[person.ID] = true
			}
		}
	}
	return "the answers for " + People(len(people)) + " were corrected"
}
