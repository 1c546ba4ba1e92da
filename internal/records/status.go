// Package records answers questions about the store itself: how things stand,
// and what has happened to a person.
package records

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"permsync/internal/report"
	"permsync/internal/store"
)

// Status is how things stand.
type Status struct {
	Sources []report.Source `json:"sources"`
	// Runs are the last few, the newest first.
	Runs  []store.Run         `json:"runs"`
	Holds []store.HoldOutline `json:"holds"`
	// Rejected lists the rejections that still keep something out.
	Rejected []report.Rejection `json:"rejected"`
	// Waiting counts the changes that are put off because of what is held or rejected.
	Waiting int `json:"changes_waiting"`
	// Unsent counts the mails and webhook calls in the outbox.
	Unsent      int    `json:"unsent"`
	UnsentError string `json:"unsent_error,omitempty"`
	PolicyError string `json:"policy_error,omitempty"`
	// ConfigError is why the service runs with its previous config.
	ConfigError string `json:"config_error,omitempty"`
}

// StatusOf describes the named sources and all else.
func StatusOf(tx *store.Tx, sources []string) *Status {
	const lastRuns = 5
	s := &Status{Sources: []report.Source{}, Holds: tx.OpenHoldOutlines(), Runs: tx.Runs(store.RunFilter{Limit: lastRuns}), PolicyError: tx.PolicyError()}
	known := tx.Sources()
	for _, name := range sources {
		s.Sources = append(s.Sources, known[name].Status(name))
	}
	s.Waiting, s.Rejected = tx.KeptOut()
	for _, m := range tx.Unsent(time.Time{}) {
		if s.Unsent++; m.LastError != "" {
			s.UnsentError = m.LastError
		}
	}
	return s
}

// WriteText writes the status.
func (s *Status) WriteText(p *report.Page) {
	for _, hold := range s.Holds {
		p.Wrapf("", "Hold %d, since %s: %s", hold.ID, hold.Since.Local().Format(report.TimeLayout), hold.Headline)
		for _, reason := range hold.Reasons {
			p.Wrap("  - ", reason)
		}
		p.Raw(fmt.Sprintf("  permsync report --hold %d", hold.ID))
		p.Raw("  " + hold.Command("approve"))
		p.Raw("  " + hold.Command("reject"))
		p.Blank()
	}
	if len(s.Holds) == 0 {
		p.Raw("No change is held.")
		p.Blank()
	}
	for _, rejection := range s.Rejected {
		p.Wrap("", report.Sentence(rejection.String())+".")
		if d := rejection.Decision; d != nil {
			p.Wrap("  ", strings.TrimSuffix(fmt.Sprintf("By %s, at %s: %s", d.By, d.At.Local().Format(report.TimeLayout), d.Reason), ": "))
		}
		p.Raw("  " + rejection.ReopenCommand())
		p.Blank()
	}
	if s.Waiting > 0 {
		p.Wrap("", report.DescribeWaiting(s.Waiting))
		p.Blank()
	}
	p.Raw("Sources:")
	for _, source := range s.Sources {
		p.Columns("  ", source.Name, 16, source.Describe())
	}
	if s.PolicyError != "" {
		p.Blank()
		p.Wrap("", "The previous policy is in force, because: "+s.PolicyError)
	}
	if s.Unsent > 0 {
		p.Blank()
		p.Wrapf("", "%s in the outbox. %s", report.Count(s.Unsent, "message waits", "messages wait"), s.UnsentError)
	}
	p.Blank()
	p.Raw("Last runs:")
	WriteRuns(p, s.Runs)
}

// WriteRuns writes a line for each run.
func WriteRuns(p *report.Page, runs []store.Run) {
	for _, run := range runs {
		p.Wrap(fmt.Sprintf("%6d  %s  %-9s  ", run.Run, run.Time.Local().Format("2006-01-02 15:04"), run.Status), run.Verdict)
	}
	if len(runs) == 0 {
		p.Raw("  none")
	}
}

// RunReport gives the report of a run.
func RunReport(tx *store.Tx, id int64) (*report.Report, error) { return tx.Report(report.RunID(id)) }

// HoldReport presents a hold as a report of its own.
func HoldReport(tx *store.Tx, id int64) (*report.Report, error) {
	h, err := tx.Hold(report.HoldID(id))
	if err != nil {
		return nil, err
	}
	r := &report.Report{
		Status: report.Held, Time: h.Since, Trigger: "hold", PeopleGained: h.PeopleGained, PeopleLost: h.PeopleLost,
		Causes: append([]report.Cause{}, h.Causes...), Hold: h.ID, Holds: []report.Hold{h.Hold},
	}
	if h.Status == report.Rejected {
		_, rejections := tx.KeptOut()
		r.Rejected = slices.DeleteFunc(rejections, func(rejection report.Rejection) bool { return rejection.Hold != h.ID })
	}
	return r, nil
}
