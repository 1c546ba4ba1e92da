package report

import (
	"slices"
	"strings"
	"time"

	"permsync/internal/base/phrase"
)

// Author is who has made a change.
type Author struct {
	Name string `json:"name"`
	// ID is a Person's where some source holds them, and else what the log has.
	ID string `json:"id"`
}

// Credit is who made a change and when, as far as that is known.
type Credit struct {
	By *Author   `json:"by,omitempty"`
	At time.Time `json:"at,omitzero"`
	// SelfAdded says that the author is the member who was added, or is in that group.
	SelfAdded bool `json:"self_added,omitempty"`
}

// Edit is one change of a cause.
type Edit struct {
	// Subject is the account or the group that was added, disabled and so on.
	Subject   string `json:"subject"`
	SubjectID string `json:"subject_id"`
	Credit
}

// Words gives "by corp:jo.kim at 2026-03-03 02:14 UTC", or as much of it as is known.
func (c Credit) Words() string {
	var parts []string
	if c.By != nil {
		parts = append(parts, "by "+c.By.Name)
	}
	if !c.At.IsZero() {
		parts = append(parts, "at "+c.At.Local().Format(TimeLayout))
	}
	if c.SelfAdded {
		parts = append(parts, "(added themselves)")
	}
	return strings.Join(parts, " ")
}

// Cells gives the columns by, at and self_added.
func (c Credit) Cells() []string {
	cells := make([]string, 3)
	if c.By != nil {
		cells[0] = c.By.Name
	}
	if !c.At.IsZero() {
		cells[1] = c.At.UTC().Format(time.RFC3339)
	}
	if c.SelfAdded {
		cells[2] = "yes"
	}
	return cells
}

// SetEdits gives the cause what is known of some of its changes, and what holds for all of them.
func (c *Cause) SetEdits(edits []Edit, changes int) {
	c.Credit, c.Edits, c.Changes = Credit{}, nil, 0
	if len(edits) == 0 {
		return
	}
	slices.SortStableFunc(edits, func(a, b Edit) int { return a.At.Compare(b.At) })
	if changes > 1 {
		c.Edits, c.Changes = edits, changes
	}
	if len(edits) < changes {
		return
	}
	c.At = edits[0].At
	byAnother := func(e Edit) bool { return e.By == nil || *e.By != *edits[0].By }
	if !slices.ContainsFunc(edits, byAnother) {
		c.By = edits[0].By
		c.SelfAdded = slices.ContainsFunc(edits, func(e Edit) bool { return e.SelfAdded })
	}
}

// Byline words who made the cause's changes, or gives "".
func (c Cause) Byline() string {
	if c.By != nil {
		return c.Words()
	}
	var authors []string
	counts, marks := map[string]int{}, map[string]string{}
	unknown := c.Changes
	for _, e := range c.Edits {
		if e.By == nil {
			continue
		}
		if counts[e.By.Name] == 0 {
			authors = append(authors, e.By.Name)
		}
		if e.SelfAdded {
			marks[e.By.Name] = " (added themselves)"
		}
		counts[e.By.Name]++
		unknown--
	}
	if authors == nil {
		return c.Words()
	}
	for i, name := range authors {
		authors[i] = phrase.Number(counts[name]) + " by " + name + marks[name]
	}
	text := phrase.Few(authors, 3)
	if unknown > 0 {
		text += ", " + phrase.Number(unknown) + " in no log"
	}
	return "(" + text + ")"
}

// Told is the summary with the byline.
func (c Cause) Told() string { return strings.TrimSuffix(c.Summary+" "+c.Byline(), " ") }

// CreditFor gives a look-up of what is known of the change that concerns one person.
func (c Cause) CreditFor() func(Person) Credit {
	if c.Edits == nil {
		return func(Person) Credit { return c.Credit }
	}
	own, several := map[string]Credit{}, map[string]bool{}
	for _, e := range c.Edits {
		_, several[e.SubjectID] = own[e.SubjectID]
		own[e.SubjectID] = e.Credit
	}
	return func(p Person) Credit {
		credit, found := own[p.ID]
		// In a merged cause, they may also be touched by a change that no log tells of.
		if !found || several[p.ID] || c.Merged > 0 {
			return Credit{By: c.By}
		}
		return credit
	}
}

func (c Cause) editsOfItsPeople() []Edit {
	listed := map[string]bool{}
	for _, row := range c.Rows {
		for _, person := range row.People {
			listed[person.ID] = true
		}
	}
	if slices.ContainsFunc(c.Edits, func(e Edit) bool { return !listed[e.SubjectID] }) {
		return nil
	}
	return c.Edits
}
