// Package history answers questions about the store itself: how things stand,
// and what has happened to a person.
package history

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"permsync/internal/base/phrase"
	"permsync/internal/stages/store"
	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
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
	// FirstWaiting words a few of them.
	FirstWaiting []string `json:"first_waiting,omitempty"`
	// Writes are the first of those that have yet to be made, the failed ones first. The counts are of all.
	Writes        []report.Write `json:"writes"`
	WritesFailed  int            `json:"writes_failed"`
	WritesWaiting int            `json:"writes_waiting"`
	// Verified has the last comparison with each server that has had one.
	Verified []report.Verification `json:"verified,omitempty"`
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
	s := &Status{
		Sources:     []report.Source{},
		Holds:       tx.OpenHoldOutlines(),
		Runs:        tx.Runs(store.RunFilter{Limit: lastRuns}),
		PolicyError: tx.PolicyError(),
	}
	known := tx.Sources()
	for _, name := range sources {
		s.Sources = append(s.Sources, known[name].Status(name))
		if verified := known[name].Verified; !verified.Tried.IsZero() {
			s.Verified = append(s.Verified, verified)
		}
	}
	kept := tx.KeptOut()
	s.Waiting, s.FirstWaiting, s.Rejected = kept.Waiting, kept.FirstWaiting, kept.Rejections
	for _, m := range tx.Unsent(time.Time{}) {
		s.Unsent++
		s.UnsentError = cmp.Or(s.UnsentError, m.LastError)
	}
	s.addWrites(tx.DueWrites().InOrder())
	return s
}

// DescribeDue is [Status.DescribeWrites] for some records.
func DescribeDue(records writes.Records) string {
	var s Status
	s.addWrites(records.Where(func(r writes.Record) bool { return r.DueAction() != "" }).InOrder())
	return s.DescribeWrites()
}

func (s *Status) addWrites(due []writes.Record) {
	const mostListed = 100
	var failed, others []report.Write
	for _, record := range due {
		write := record.DescribeDue()
		if write.State == report.WriteFailed {
			failed = append(failed, write)
			continue
		}
		others = append(others, write)
		if write.State != report.WriteQueued {
			s.WritesWaiting++
		}
	}
	s.WritesFailed = len(failed)
	s.Writes = append(append([]report.Write{}, failed...), others...)
	s.Writes = s.Writes[:min(len(s.Writes), mostListed)]
}

// DescribeWrites says that the server differs from the accepted state, or gives "".
func (s *Status) DescribeWrites() string {
	var parts []string
	if s.WritesFailed > 0 {
		parts = append(parts, phrase.Count(s.WritesFailed, "write has", "writes have")+" failed")
	}
	if s.WritesWaiting > 0 {
		parts = append(parts, phrase.Count(s.WritesWaiting, "write is", "writes are")+" waiting")
	}
	if len(parts) == 0 {
		return ""
	}
	return strings.Join(parts, " and ") + ", so Azure DevOps differs from the accepted state"
}

// FirstWrites gives the few writes that a summary lists.
func (s *Status) FirstWrites() []report.Write { return s.Writes[:min(len(s.Writes), 10)] }

// WriteText writes the status.
func (s *Status) WriteText(p *report.Page) {
	for _, hold := range s.Holds {
		p.Wrapf("", "Hold %d, since %s: %s", hold.ID, hold.Since.Local().Format(report.TimeLayout), hold.Headline)
		for _, reason := range hold.Reasons {
			p.Wrap("  - ", reason)
		}
		if hold.IsPartlyInForce() {
			p.Wrap("  ", "In force: "+hold.InForceWords()+".")
		}
		if hold.FirstApproval != nil {
			p.Wrap("  ", hold.FirstApproval.By+" has approved it. It needs one more person.")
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
		p.Wrap("", report.DescribeWaiting(s.Waiting, s.FirstWaiting))
		p.Blank()
	}
	if len(s.Writes) > 0 {
		p.Wrap("", cmp.Or(s.DescribeWrites(), "Writes to Azure DevOps are queued")+":")
		for _, write := range s.FirstWrites() {
			p.Wrap("  - ", write.String())
		}
		p.Blank()
	}
	p.Raw("Sources:")
	for _, source := range s.Sources {
		p.Columns("  ", source.Name, 16, source.Describe())
	}
	for _, verified := range s.Verified {
		p.Columns("  ", verified.Collection, 16, verified.String())
	}
	if s.PolicyError != "" {
		p.Blank()
		p.Wrap("", "The previous policy is in force, because: "+s.PolicyError)
	}
	if s.Unsent > 0 {
		p.Blank()
		waiting := phrase.Count(s.Unsent, "message waits", "messages wait")
		p.Wrapf("", "%s in the outbox, which `permsync outbox` lists. %s", waiting, s.UnsentError)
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

// HoldReport presents a hold as a report of its own.
func HoldReport(tx *store.Tx, id report.HoldID) (*report.Report, error) {
	h, err := tx.Hold(id)
	if err != nil {
		return nil, err
	}
	r := &report.Report{
		Status: report.Held, Time: h.Since, Trigger: "hold", PeopleGained: h.PeopleGained, PeopleLost: h.PeopleLost,
		Causes: append([]report.Cause{}, h.Causes...), Hold: h.ID, Holds: []report.Hold{h.Hold}, Writes: h.Writes,
		PolicyEdits: h.PolicyEdits,
	}
	if h.Status == report.Rejected {
		rejections := tx.KeptOut().Rejections
		r.Rejected = slices.DeleteFunc(rejections, func(rejection report.Rejection) bool { return rejection.Hold != h.ID })
	}
	return r, nil
}
