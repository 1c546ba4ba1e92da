package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"permsync/internal/base/phrase"
)

// Extent says how much of a report to show.
type Extent struct {
	Causes, Rows, People, Grants, Permissions, Warnings int
}

// Short fits a screen or a mail; Whole leaves nothing out.
var (
	Short = Extent{Causes: 12, Rows: 3, People: 6, Grants: 5, Permissions: 6, Warnings: 8}
	Whole = Extent{math.MaxInt, math.MaxInt, math.MaxInt, math.MaxInt, math.MaxInt, math.MaxInt}
)

// TimeLayout is how times are written for people.
const TimeLayout = "2006-01-02 15:04 MST"

// IsPlan reports whether the report is of something that has not been done.
func (r *Report) IsPlan() bool { return r.Trigger == "plan" || r.IsWhatIf() }

// IsWhatIf reports whether it is of changes that nobody has made.
func (r *Report) IsWhatIf() bool { return r.Trigger == "what-if" }

// Title names the run and its time.
func (r *Report) Title() string {
	when := r.Time.Local().Format(TimeLayout)
	switch {
	case r.IsPlan():
		return "Plan (nothing was written)"
	case r.Trigger == VerifyTrigger:
		return "Comparison with Azure DevOps, " + when
	case r.Trigger == WriteTrigger && r.Run == 0:
		return "Writes to Azure DevOps, " + when
	case r.Run == 0:
		return fmt.Sprintf("Hold %d, since %s", r.Hold, when)
	default:
		return fmt.Sprintf("Run %d, %s, %s", r.Run, when, r.Status)
	}
}

// Notices are the alerts that no hold or error tells of already.
func (r *Report) Notices() (notices []string) {
	for _, alert := range r.Alerts {
		if alert.Kind != AlertHold && alert.Kind != AlertStale && alert.Kind != AlertPolicy {
			notices = append(notices, Sentence(alert.Text))
		}
	}
	return notices
}

func (r *Report) caveats() []string {
	return slices.DeleteFunc([]string{r.Caveat, r.KeptOut}, func(caveat string) bool { return caveat == "" })
}

// WriteBody writes all that follows the verdict.
func (r *Report) WriteBody(p *Page, extent Extent) {
	if d := r.Decision; d != nil {
		p.Wrap("", Sentence(d.String())+".")
	}
	for _, d := range r.Closed {
		p.Wrap("", Sentence(d.String())+".")
	}
	for _, caveat := range r.caveats() {
		p.Wrap("Beware: ", Ended(caveat))
	}
	list(p, "Errors", r.Errors, math.MaxInt)
	list(p, "Alerts", r.Notices(), math.MaxInt)
	cut := len(r.Causes) > extent.Causes
	for i, cause := range r.Causes[:min(extent.Causes, len(r.Causes))] {
		cause.writeText(p, i+1, extent)
		cut = cut || cause.exceeds(extent)
	}
	if rest := len(r.Causes) - extent.Causes; rest > 0 {
		p.Blank()
		p.Wrapf("", "And %s.", phrase.Count(rest, "smaller cause", "smaller causes"))
	}
	list(p, "New findings", r.FindingLines(), math.MaxInt)
	r.writeNotes(p, extent, cut)
	for _, hold := range r.Holds {
		hold.writeText(p, r.IsPlan())
	}
}

// Notes tell of what is not among the causes.
func (r *Report) Notes() (notes []string) {
	for _, edit := range r.PolicyEdits {
		notes = append(notes, Sentence(edit)+".")
	}
	for _, hold := range r.Holds {
		if hold.IsPartlyInForce() {
			notes = append(notes, r.describeParts(hold))
		}
	}
	if r.WithoutEffect > 0 {
		notes = append(notes, phrase.Count(r.WithoutEffect, "change", "changes")+" had no effect on any permission.")
	}
	if r.Waiting > 0 {
		notes = append(notes, DescribeWaiting(r.Waiting, r.FirstWaiting))
	}
	for _, rejection := range r.Rejected {
		notes = append(notes, fmt.Sprintf("%s. `permsync reopen %d` has that judged again.", Sentence(rejection.String()), rejection.Hold))
	}
	for _, rename := range r.Renamed {
		note := fmt.Sprintf("The source %s has the objects of %s, and takes over its access and its history.", rename.To, rename.From)
		notes = append(notes, note)
	}
	if slices.ContainsFunc(r.Causes, func(c Cause) bool { return c.State == CauseInForce }) {
		notes = append(notes, "Changes marked in force have already happened in Azure DevOps; permsync can alert but not hold them.")
	}
	for _, source := range r.Sources {
		if r.Baseline && !source.Stale {
			notes = append(notes, source.Name+": "+source.size())
		}
		for _, how := range source.Understood {
			notes = append(notes, source.Name+" read "+how)
		}
	}
	return notes
}

// describeParts counts the people of a hold whom it stops, and those whom it cannot.
func (r *Report) describeParts(h Hold) string {
	inForce := Tally(h.GainedInForce, h.LostInForce, !r.IsWhatIf()) + " permissions on the server, which follows the directory by itself."
	if r.IsWhatIf() {
		return "A hold would not stop all of this: " + inForce
	}
	name := "The hold"
	if h.ID != 0 {
		name = fmt.Sprint("Hold ", h.ID)
	}
	if h.PeopleGained+h.PeopleLost == 0 {
		return name + " stops no change of permissions: " + inForce
	}
	return name + " stops only the part by which " + Tally(h.PeopleGained, h.PeopleLost, false) + " permissions. In force: " + inForce
}

func (r *Report) writeNotes(p *Page, extent Extent, cut bool) {
	notes := r.Notes()
	if cut && r.Run != 0 {
		notes = append(notes, fmt.Sprintf("Everything: permsync report %d", r.Run))
	} else if cut && r.Status == Planned {
		notes = append(notes, "Everything: add --all")
	}
	if len(notes) > 0 {
		p.Blank()
	}
	for _, note := range notes {
		p.Wrap("", note)
	}
	var writes []string
	for _, write := range r.Writes {
		writes = append(writes, write.String())
	}
	list(p, "Writes to Azure DevOps", writes, max(extent.Warnings, 50))
	list(p, "Warnings", r.Warnings, extent.Warnings)
}

func list(p *Page, heading string, items []string, most int) {
	if len(items) == 0 {
		return
	}
	p.Blank()
	p.Raw(heading + ":")
	for _, item := range items[:min(most, len(items))] {
		p.Wrap("  - ", item)
	}
	if len(items) > most {
		p.Wrapf("  - ", "and %d more", len(items)-most)
	}
}

// Tag is the word that marks a cause that is not simply applied, or "".
func (c Cause) Tag() string {
	switch c.State {
	case CauseHeld:
		return "held"
	case CauseInForce:
		return "in force"
	case CauseOver:
		return "over"
	case CauseAwaitsWrite:
		return "to be written"
	case CausePlanned:
		if c.Written {
			return "by permsync's writes"
		}
		return ""
	default:
		return ""
	}
}

func (c Cause) writeText(p *Page, number int, extent Extent) {
	p.Blank()
	heading := Sentence(c.Told())
	if c.Tag() != "" {
		heading += " [" + c.Tag() + "]"
	}
	p.Wrap(fmt.Sprintf("%d. ", number), heading)
	switch {
	case c.Size() == 0:
		p.Wrap("   ", Sentence(c.Effect())+".")
	case c.Summarised:
		p.Wrap("   ", c.Tally()+", in too many ways to list. Between them:")
	case len(c.Rows) > 1:
		p.Wrapf("   ", "%s, in %d ways.", c.Tally(), len(c.Rows))
	}
	for _, row := range c.Rows[:min(extent.Rows, len(c.Rows))] {
		if len(row.People) > 1 {
			p.Wrapf("   ", "%s: %s", People(len(row.People)), row.Names(extent.People))
		} else if !strings.HasPrefix(c.Summary, row.People[0].Name+" ") {
			p.Wrap("   ", row.People[0].Name)
		}
		writeGrants(p, "     + ", row.Gained, extent)
		writeGrants(p, "     - ", row.Lost, extent)
	}
	if rest := len(c.Rows) - extent.Rows; rest > 0 {
		p.Wrapf("   ", "And %s.", phrase.Count(rest, "smaller set of people", "smaller sets of people"))
	}
}

func writeGrants(p *Page, prefix string, grants []Grant, extent Extent) {
	for _, grant := range grants[:min(extent.Grants, len(grants))] {
		p.Grant(prefix, grant.Object, phrase.Few(grant.Permissions, extent.Permissions))
	}
	if rest := len(grants) - extent.Grants; rest > 0 {
		p.Wrap(prefix, "and on "+phrase.Count(rest, "more object", "more objects"))
	}
}

// exceeds reports whether the text of the cause leaves anything out.
func (c Cause) exceeds(extent Extent) bool {
	if len(c.Rows) > extent.Rows {
		return true
	}
	return slices.ContainsFunc(c.Rows, func(row Row) bool {
		return len(row.People) > extent.People || grantsExceed(row.Gained, extent) || grantsExceed(row.Lost, extent)
	})
}

func grantsExceed(grants []Grant, extent Extent) bool {
	if len(grants) > extent.Grants {
		return true
	}
	return slices.ContainsFunc(grants, func(g Grant) bool { return len(g.Permissions) > extent.Permissions })
}
