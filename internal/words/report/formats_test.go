package report_test

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"permsync/internal/words/report"
	"permsync/testenv/expect"
	"permsync/testenv/must"
)

// hostile is a name that would be markup, a formula or a command to the terminal, if it were not kept as text.
const hostile = "=<b>*x*\x1b[2J\u202e"

func people(names ...string) (list []report.Person) {
	for _, name := range names {
		list = append(list, report.Person{ID: name, Name: name})
	}
	return list
}

func grant(object string, permissions ...string) report.Grant {
	return report.Grant{Object: object, Permissions: permissions}
}

// night has a held nesting that reaches two projects, and a leaver in one.
func night() *report.Report {
	at := time.Date(2026, 3, 3, 2, 14, 0, 0, time.UTC)
	nesting := report.Cause{
		Kind: report.GroupNested, State: report.CauseHeld, Hold: 4, Summary: "Sales was nested in Release", PeopleGained: 3,
		Gain: &report.Highlight{Permission: "Force push", Object: "git:Main/Web", Scope: "Web", People: 2, Sensitive: true},
		Rows: []report.Row{
			{People: people("ann", hostile),
				Gained: []report.Grant{grant("git:Main/Web", "ForcePush", "CreateTag"), grant("git:Main/Docs", "Read")}},
			{People: people("bob"), Gained: []report.Grant{grant("git:Main/Docs", "Read")}},
		},
	}
	nesting.SetEdits([]report.Edit{{Subject: "Sales", Credit: report.Credit{By: &report.Author{Name: "jo"}, At: at}}}, 1)
	leaver := report.Cause{
		Kind: report.AccountDisabled, State: report.CauseApplied, Summary: "cai was disabled", PeopleLost: 1,
		Rows: []report.Row{{People: people("cai"), Lost: []report.Grant{grant("git:Main/Web", "Read")}}},
	}
	causes := []report.Cause{nesting, leaver}
	return &report.Report{
		Run: 9, Status: report.Held, Time: at, PeopleGained: 3, PeopleLost: 1, Causes: causes, Hold: 4,
		Holds:  []report.Hold{{ID: 4, Status: report.Open, Match: "abc", Reasons: []string{"Too many"}, Scopes: report.ScopesOf(causes)}},
		Alerts: []report.Alert{{Kind: report.AlertHold, Hold: 4}, {Kind: report.AlertPublic, Scope: "Main/Docs", Text: "docs is public"}},
		Writes: []report.Write{{Action: "remove", Member: "cai", Group: "Readers", State: report.WriteFailed, Note: "refused"}},
		Errors: []string{"host is stale"}, Warnings: []string{"a gap"}, Waiting: 2, FirstWaiting: []string{"dee joining Ops"},
		Rejected: []report.Rejection{{Hold: 2, Changes: 1, PeopleLost: 7}},
	}
}

func written(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var text strings.Builder
	must.Succeed(t, write(&text))
	return text.String()
}

func TestEveryFormatTellsAllAndKeepsANameAsText(t *testing.T) {
	r := night()
	letter := r.Letter(report.Whole)
	letter.Console = "https://permsync.example.com/"
	for name, c := range map[string]struct {
		write func(io.Writer) error
		own   []string
	}{
		"text": {letter.WriteText, []string{
			`=<b>*x*\x1b[2J\u202e`, "3 people would gain, in 2 ways", `permsync approve 4 --match abc`,
			"https://permsync.example.com/holds/4?match=abc",
		}},
		"HTML": {letter.WriteHTML, []string{"&lt;b&gt;", "Would gain", "Lost", "holds/4?match=abc"}},
		"Markdown": {func(w io.Writer) error { return r.WriteMarkdown(w, report.Whole) },
			[]string{`&lt;b\>\*x\*`, "| cai | lose | git:Main/Web | Read |"}},
	} {
		t.Run(name, func(t *testing.T) {
			text := written(t, c.write)
			expect.Text(t, text, c.own...)
			expect.Text(t, text, "2 people would gain Force push in Web", "Sales was nested in Release", "by jo at", "Too many", "host is stale",
				"Docs is public", "a gap", "refused", "2 changes wait, such as dee joining Ops", "7 people would lose permissions")
			expect.NoText(t, text, "\x1b", "\u202e")
		})
	}
	expect.Equal(t, "in JSON", string(report.EscapeControls([]byte("\"a\u202e\""))), `"a\u202e"`)
}

func TestWhatIsCutIsCounted(t *testing.T) {
	r, one := night(), report.Extent{Causes: 1, Rows: 1, People: 1, Grants: 1, Permissions: 1, Warnings: 1}
	expect.Text(t, written(t, r.Letter(one).WriteText),
		"ann and 1 more", "ForcePush and 1 more", "and on 1 more object", "And 1 smaller set", "And 1 smaller cause",
		"Everything: permsync report 9")
	expect.Text(t, written(t, func(w io.Writer) error { return r.WriteMarkdown(w, one) }), "and 1 more object", "And 1 smaller cause")
	short := r.Abridged(one)
	expect.Equal(t, "the abridged report", fmt.Sprint(short.Truncated, len(short.Causes), short.Causes[0].Rows[0].MorePeople), "true 1 1")
	expect.Equal(t, "the report that it came from", r, night())
}

func TestTheCSVHasALineForEachPersonAndObject(t *testing.T) {
	r := night()
	lines := func(write func(io.Writer, int) error, limit int) [][]string {
		text := written(t, func(w io.Writer) error { return write(w, limit) })
		return must.Have(csv.NewReader(strings.NewReader(strings.TrimPrefix(text, "\ufeff"))).ReadAll())(t)
	}
	all := lines(r.WriteCSV, 0)
	expect.Equal(t, "the lines", len(all), r.Lines()+1)
	expect.Equal(t, "the second", all[2], []string{
		"9", "held", "Sales was nested in Release", `'=<b>*x*\x1b[2J\u202e`, "", "gained", "git:Main/Web", "ForcePush CreateTag", "jo",
		"2026-03-03T02:14:00Z", "",
	})
	expect.Equal(t, "by person", lines(r.WriteCSVByPerson, 0)[1][3:8],
		[]string{"ann", "", "2", "0", "ForcePush CreateTag on git:Main/Web | Read on git:Main/Docs"})
	cut := lines(r.WriteCSV, 150)
	expect.Equal(t, "the end of a list past its limit", cut[len(cut)-1][2], report.CutShort)
}

func TestAProjectIsToldOnlyOfItsOwnPart(t *testing.T) {
	web := night().Within("Web")
	expect.Equal(t, "its people", []int{web.PeopleGained, web.PeopleLost}, []int{2, 1})
	text := written(t, web.Letter(report.Whole).WriteText)
	expect.Text(t, text, "Only its part in Web is shown")
	expect.NoText(t, text, "Docs", "bob", "permsync approve", "host is stale")
	expect.Equal(t, "a project that it is not about", len(night().Within("Shop").Causes), 0)
}

func TestARunRepeatsNoOlderHold(t *testing.T) {
	r := night()
	expect.Equal(t, "with a new hold", len(r.WithoutOlderHolds().Causes), 2)
	r.Alerts = nil
	later := r.WithoutOlderHolds()
	expect.Equal(t, "with an old one", []int{len(later.Causes), later.PeopleGained, later.PeopleLost}, []int{1, 0, 1})
	r.KeepNewHolds()
	expect.Equal(t, "the new holds", r.Holds, nil)
}

func TestTheVerdict(t *testing.T) {
	leaver, decided := night().Causes[1:], func(status report.HoldStatus) *report.Decision { return &report.Decision{Hold: 4, Status: status} }
	inState := func(state report.CauseState) []report.Cause {
		causes := slices.Clone(leaver)
		causes[0].State = state
		return causes
	}
	for want, r := range map[string]report.Report{
		"1 person will lose permissions once that is written": {Causes: inState(report.CauseAwaitsWrite)},
		"The answers for 1 person were corrected":             {Causes: []report.Cause{{Kind: report.Correction, Rows: leaver[0].Rows}}},
		"Nobody's permissions changed":                        {},
		"Nobody's permissions would change":                   {Trigger: "plan"},
		"Baseline: 1,200 people with access":                  {Baseline: true, PeopleGained: 1200},
		"1 person lost permissions":                           {Causes: leaver, PeopleLost: 1},
		"1 person would lose permissions":                     {Causes: inState(report.CausePlanned), PeopleLost: 1, Trigger: "what-if"},
		"Hold 4 approved: 1 person lost permissions":          {Causes: leaver, PeopleLost: 1, Decision: decided(report.Approved)},
		"Hold 4 rejected: its changes stay out":               {Decision: decided(report.Rejected)},
		"Hold 4 waits for a decision":                         {Hold: 4, Status: report.Held},
		"Failed; nobody's permissions were changed":           {Status: report.Failed},
		"Web is public": {Causes: []report.Cause{{Kind: report.VisibilityChanged,
			Summary: "web is public"}}},
		"Nobody's permissions changed; on the server, 1 removal failed": {Writes: night().Writes},
	} {
		expect.Equal(t, "the verdict", r.Verdict(), want)
	}
}

func TestAnAuthorIsNamedOnlyForTheChangesThatAreTheirs(t *testing.T) {
	by := func(author, subject string) report.Edit {
		return report.Edit{SubjectID: subject, Credit: report.Credit{By: &report.Author{Name: author}, SelfAdded: author == subject}}
	}
	for _, c := range []struct {
		edits         []report.Edit
		changes       int
		byline, ofAnn string
	}{
		{nil, 2, "", ""},
		{[]report.Edit{by("jo", "ann"), by("jo", "bob")}, 2, "by jo", "by jo"},
		{[]report.Edit{by("ann", "ann"), by("jo", "bob")}, 2, "(1 by ann (added themselves), 1 by jo)", "by ann (added themselves)"},
		{[]report.Edit{by("jo", "bob")}, 3, "(1 by jo, 2 in no log)", ""},
	} {
		var cause report.Cause
		cause.SetEdits(c.edits, c.changes)
		expect.Equal(t, "the byline", cause.Byline(), c.byline)
		expect.Equal(t, "what is known of ann's change", cause.CreditFor()(report.Person{ID: "ann"}).Words(), c.ofAnn)
	}
}

func TestACodeDecidesOneHold(t *testing.T) {
	r := night()
	hold := r.Holds[0]
	hold.Match = report.MatchCode(hold, r.Causes)
	for code, want := range map[string]bool{"": true, " " + strings.ToUpper(hold.Match): true, report.MatchCode(hold, r.Causes[:1]): false} {
		expect.Equal(t, "the code "+code, hold.Matches(code), want)
	}
	second := report.Decision{Hold: 4, Status: report.Approved, By: report.Actor{Name: "ann", As: "root"}.String(), Reason: "fine"}
	second.First = &report.Decision{By: report.Actor{Name: "boss", IsToken: true}.String()}
	expect.Equal(t, "two approvals", second.String(), "hold 4 was approved by ann (as root): fine; and first by token:boss")
}

func TestThePortalsNamesComeFromThePartsAndNotFromTheSentence(t *testing.T) {
	cause := report.Cause{
		Entry: &report.EntryEdit{Object: "git:Main/Read", Who: "Read", AllowSet: []string{"Read"}},
		Stake: &report.Stake{Object: "git:Main/Read", Permission: "Read", IsDenied: true},
	}.Reworded(func(_, permission string) string { return strings.ToUpper(permission) })
	expect.Equal(t, "the summary", cause.Summary, "Allow READ was set for Read on git:Main/Read")
	expect.Equal(t, "the effect", cause.Effect(), "that leads to escaping a Deny of READ on git:Main/Read")
}
