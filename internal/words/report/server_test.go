package report_test

import (
	"testing"
	"time"

	"permsync/internal/words/report"
	"permsync/testenv/expect"
)

func TestWhatHasComeOfWritesTakesThePlaceOfWhatWasAwaited(t *testing.T) {
	awaited := night().Causes[1]
	awaited.State = report.CauseAwaitsWrite
	r := &report.Report{Status: report.Unchanged, Causes: []report.Cause{awaited}, Decision: &report.Decision{Status: report.Approved}}
	_, lost := r.PeopleChanged()
	expect.Equal(t, "those who have lost before the write", lost, 0)
	expect.Equal(t, "the tag", awaited.Tag(), "to be written")

	written := awaited
	written.State, written.Written = report.CauseApplied, true
	r.ReplaceAwaited([]report.Cause{written})
	_, lost = r.PeopleChanged()
	expect.Equal(t, "the causes, and those who have lost", []int{len(r.Causes), lost}, []int{1, 1})
	expect.Equal(t, "the status", r.Status, report.Applied)
	expect.Equal(t, "a write owes nothing to the decision of the run that sends it", r.ApprovalOf(written), nil)
	expect.Equal(t, "another cause does", r.ApprovalOf(night().Causes[1]), r.Decision)
}

func TestAComparisonInWords(t *testing.T) {
	at := time.Unix(1e9, 0)
	agreed := report.Verification{At: at, Compared: 1200, Agree: 1200}
	disputed := report.Verification{At: at, Compared: 10, Agree: 9, Disputes: []report.Dispute{{Kind: "git", Example: "corp:ann"}}}
	failed := report.Verification{At: at, Compared: 10, Agree: 10, Tried: at, Error: "no answer"}
	for want, v := range map[string]report.Verification{
		"has not yet compared": {}, "gave no results to compare": {At: at}, "1,200 of 1,200 results agreed": agreed,
		"in git it disagrees about corp:ann": disputed, "failed: no answer": failed,
	} {
		expect.Text(t, v.String(), want)
		expect.Equal(t, "sound, where "+want, v.IsSound(), v.Compared == agreed.Compared)
		_, isDisputed := v.DisputeOf("git")
		expect.Equal(t, "disputed, where "+want, isDisputed, v.Disputes != nil)
	}
}

func TestASentenceEndsOnce(t *testing.T) {
	for text, want := range map[string]string{"it failed": "it failed.", "It was refused.": "It was refused.", "Web?": "Web?"} {
		expect.Equal(t, text, report.Ended(text), want)
	}
	expect.Equal(t, "the program's name", report.Sentence("permsync adds"), "permsync adds")
}
