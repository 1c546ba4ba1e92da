package app

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"
	"weak"

	"permsync/internal/base/phrase"
	"permsync/internal/core/model"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/audit"
	"permsync/internal/stages/evidence"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
	"permsync/mapping"
)

// auditKey holds on to no world.
type auditKey struct {
	worlds       worldsKey
	day, project string
	words        Words
}

type worldsKey [2]weak.Pointer[model.World]

func keyOf(ws ledger.Worlds) worldsKey { return worldsKey{weak.Make(ws.Own), weak.Make(ws.Servers)} }

// AuditQuestion narrows an audit. The zero value asks for all of it.
type AuditQuestion struct {
	audit.Filter
	// Project is a project or a collection. The scopes around it count too, since their administrators have power in it.
	Project string
}

// Audit finds what is wrong with the set-up.
func (a *App) Audit(ctx context.Context, r Request, q AuditQuestion, words Words) (*audit.Result, error) {
	if err := q.Check(); err != nil {
		return nil, Refuse(BadRequest, err.Error())
	}
	v, problems, err := a.viewOrPreview(ctx, r)
	if err != nil {
		return nil, err
	}
	at, _ := r.moment() // The view has checked it.
	settings := audit.Settings{Now: cmp.Or(at, a.Now()), Prices: a.Config.Prices(), Naming: words.in(v.Servers)}
	var focus ledger.Focus
	if q.Project != "" {
		if focus, err = v.FocusOn(q.Project); err != nil {
			return nil, err
		}
		settings.Covers = focus.IsAtOrAbove
	}
	// Waivers end by the local day, and licences go idle by that of UTC.
	day := settings.Now.Local().Format(time.DateOnly) + settings.Now.UTC().Format(time.DateOnly)
	whole := a.audit.get(auditKey{keyOf(v.Worlds), day, q.Project, words}, func() *audit.Result { return audit.Audit(v.Worlds, settings) })
	result := whole.Narrowed(q.Filter)
	doubts := answer.DoubtsOfAll(v, func(s *model.Scope) bool { return focus.IsAtOrAbove(s.Name) })
	result.Time = settings.Now.UTC().Truncate(time.Second)
	result.Caveat, result.Doubts = strings.Join(slices.Concat(problems, doubts), "; "), strings.Join(doubts, "; ")
	return result, nil
}

// LintFinding is something that is allowed, but probably not meant.
type LintFinding = mapping.Finding

// Lint is what is probably not meant in a policy.
type Lint struct {
	Findings []LintFinding `json:"findings"`
	answer.Warned
}

// WriteText lists the findings.
func (l *Lint) WriteText(p *report.Page) {
	for _, finding := range l.Findings {
		p.Raw(finding.Check)
		p.Wrap("  ", report.Sentence(finding.Message)+".")
		p.Wrap("  ", finding.Advice)
		p.Blank()
	}
	p.Raw(phrase.Count(len(l.Findings), "finding", "findings") + ".")
}

// Lint checks the policy that is, or was, in force.
func (a *App) Lint(ctx context.Context, r Request) (*Lint, error) {
	return ask(ctx, a, r, func(v ledger.View) (*Lint, error) {
		findings := a.lint.get(keyOf(v.Worlds), func() []LintFinding { return lintOf(v.Worlds) })
		return &Lint{findings, answer.WarningsOf(v)}, nil
	})
}

// lintOf checks the accepted policy, but takes an expectation about a server from what that server does.
func lintOf(ws ledger.Worlds) []LintFinding {
	findings := []LintFinding{}
	for _, breach := range ws.Breaches() {
		message := explain.Reason(breach)
		findings = append(findings, LintFinding{Check: explain.BrokenExpectation, Message: message, Advice: explain.ExpectationAdvice})
	}
	isOfAnExpectation := func(f LintFinding) bool { return f.Check == explain.BrokenExpectation }
	return append(findings, slices.DeleteFunc(mapping.Lint(ws.Own), isOfAnExpectation)...)
}

// LintFile checks the policy file against the directories as they are now.
func (a *App) LintFile(ctx context.Context, r Request) (*Lint, error) {
	w, run, err := a.preview(ctx, r)
	if err != nil {
		return nil, err
	}
	return &Lint{mapping.Lint(w), answer.Warned{Warnings: slices.Concat(run.Errors, run.Warnings)}}, nil
}

// Evidence is what an auditor takes away, counted and ready to be written.
type Evidence = evidence.Evidence

// DefaultMaxRows is the size above which evidence is refused, unless its question says otherwise.
const DefaultMaxRows = evidence.DefaultMaxRows

// ErrTooLarge matches the error for evidence that has more rows than its question allows.
var ErrTooLarge = evidence.ErrTooLarge

// EvidenceQuestion says what evidence is to cover, beside the request's time.
type EvidenceQuestion struct {
	// Since is the start of the period of the changes, as the person has written it.
	Since, Project string
	// Permissions, if any, take the place of the sensitive ones.
	Permissions []string
	MaxRows     int
	// Folder, if set, is where it is to go. That is checked before any work is done.
	Folder string
}

// Evidence gathers what an auditor asks for.
func (a *App) Evidence(ctx context.Context, r Request, q EvidenceQuestion) (*Evidence, error) {
	at, err := r.moment()
	since, badStart := answer.ParseStart(q.Since)
	if err := cmp.Or(err, asBadRequest(badStart)); err != nil {
		return nil, err
	}
	if q.Folder != "" {
		if err := evidence.CheckFolder(q.Folder); err != nil {
			return nil, err
		}
	}
	return evidence.Gather(ctx, a.store, evidence.Request{
		At: at, Since: since, Now: a.Now(), Project: q.Project, Permissions: q.Permissions, MaxRows: q.MaxRows, Prices: a.Config.Prices(),
	})
}
