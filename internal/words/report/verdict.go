package report

import "fmt"

// Verdict is the report in one line.
func (r *Report) Verdict() string {
	if writes := tallyWrites(r.Writes); writes != "" && r.Trigger != "hold" {
		return r.verdictOnPermissions() + "; on the server, " + writes
	}
	return r.verdictOnPermissions()
}

func (r *Report) verdictOnPermissions() string {
	var done, held []Cause
	for _, cause := range r.Causes {
		if cause.State == CauseHeld {
			held = append(held, cause)
		} else {
			done = append(done, cause)
		}
	}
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
	case len(held) > 0 && planned:
		return "Would be held: " + HeadlineOf(held)
	case len(held) > 0:
		return "Held: " + HeadlineOf(held)
	case r.Decision != nil && r.Decision.Status == Approved:
		return fmt.Sprintf("Hold %d approved: %s permissions", r.Decision.Hold, Tally(r.PeopleGained, r.PeopleLost, true))
	case r.Decision != nil && r.Decision.Status == Reopened:
		return fmt.Sprintf("Hold %d reopened: %s permissions", r.Decision.Hold, Tally(r.PeopleGained, r.PeopleLost, true))
	case r.Decision != nil:
		return fmt.Sprintf("Hold %d rejected: its changes stay out", r.Decision.Hold)
	case len(done) > 0 && r.PeopleGained+r.PeopleLost == 0 && (done[0].IsOfASetting() || done[0].State == CauseOver):
		return HeadlineOf(done)
	case len(done) > 0:
		return Sentence(Tally(r.PeopleGained, r.PeopleLost, !planned)) + " permissions"
	case r.Hold != 0 && r.Status == Held:
		return fmt.Sprintf("Hold %d waits for a decision", r.Hold)
	case r.Status == Failed && len(r.Writes) > 0:
		return "Failed; no answer has changed"
	case r.Status == Failed:
		return "Failed; nobody's permissions were changed"
	case planned:
		return "Nobody's permissions would change"
	}
	return "Nobody's permissions changed"
}
