package report

import (
	"fmt"
	"strings"

	"permsync/internal/base/phrase"
)

// Severity says how soon a finding needs looking at.
type Severity string

// The severities.
const (
	High   Severity = "high"
	Medium Severity = "medium"
	Low    Severity = "low"
)

// Severities lists the severities, the gravest first.
var Severities = []Severity{High, Medium, Low}

// Finding is a weakness of the set-up.
type Finding struct {
	// ID stays the same for as long as the finding does.
	ID       string   `json:"id"`
	Check    string   `json:"check"`
	Severity Severity `json:"severity"`
	Message  string   `json:"message"`
	Advice   string   `json:"advice"`
	// Scope is its collection or project, if it has one.
	Scope string `json:"scope,omitempty"`
	// People are the first of those whom it is about, and PeopleTotal counts all.
	People      []Person `json:"people"`
	PeopleTotal int      `json:"people_total"`
	Objects     []string `json:"objects"`
	// Path leads from the first of the people through each group to what gives them access.
	Path        []string `json:"path"`
	MonthlyCost float64  `json:"monthly_cost,omitempty"`
	Waiver      *Waiver  `json:"waiver,omitempty"`
}

// Waiver accepts a finding for a time.
type Waiver struct {
	Reason string `json:"reason"`
	// Until is its last day.
	Until string `json:"until"`
	Ended bool   `json:"ended,omitempty"`
}

func (w Waiver) String() string {
	if w.Ended {
		return fmt.Sprintf("its waiver ended on %s (%s)", w.Until, w.Reason)
	}
	return fmt.Sprintf("waived until %s: %s", w.Until, w.Reason)
}

// Names lists the first of the people, and counts the rest.
func (f Finding) Names(most int) string {
	var shown []string
	for _, person := range f.People[:min(most, len(f.People))] {
		shown = append(shown, person.Name)
	}
	return phrase.FewOf(shown, f.PeopleTotal)
}

// Through writes the path as one text.
func (f Finding) Through() string { return strings.Join(f.Path, " > ") }

// Line is the finding in short, for a message.
func (f Finding) Line() string {
	return fmt.Sprintf("%s (%s, %s)", Sentence(f.Message), f.Check, f.Severity)
}

// WriteText writes the finding with its people, its path and its fix.
func (f Finding) WriteText(p *Page) {
	p.Raw(fmt.Sprintf("%s [%s]", f.Check, f.Severity))
	f.WriteFacts(p, "  ")
	p.Wrap("  Fix:    ", f.Advice)
}

// FindingLines words the new findings of a digest.
func (r *Report) FindingLines() (lines []string) {
	for _, finding := range r.Findings {
		lines = append(lines, finding.Line())
	}
	if r.MoreFindings > 0 {
		lines = append(lines, fmt.Sprintf("And %d more; `permsync audit` lists all", r.MoreFindings))
	}
	return lines
}

// WriteFacts writes all but the check and the fix. The message comes after the lead, and the rest is set in as far.
func (f Finding) WriteFacts(p *Page, lead string) {
	indent := strings.Repeat(" ", len(lead))
	p.Wrap(lead, Sentence(f.Message)+".")
	if f.PeopleTotal > 1 {
		p.Wrap(indent+"People: ", f.Names(Short.People))
	}
	if len(f.Path) > 1 {
		p.Wrap(indent+"Path:   ", f.Through())
	}
	if f.Waiver != nil {
		p.Wrap(indent, Sentence(f.Waiver.String())+".")
	}
}
