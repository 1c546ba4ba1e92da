package app

import (
	"context"
	"fmt"

	"permsync/internal/core/model"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/ledger"
	"permsync/internal/words/report"
)

// Check says whether someone has a permission.
func (a *App) Check(ctx context.Context, r Request, q answer.Question) (*answer.Verdict, error) {
	return ask(ctx, a, r, func(v ledger.View) (*answer.Verdict, error) { return answer.Check(v, q) })
}

// Why gives a verdict with the groups and entries behind it.
func (a *App) Why(ctx context.Context, r Request, q answer.Question) (*answer.Explanation, error) {
	return ask(ctx, a, r, func(v ledger.View) (*answer.Explanation, error) { return answer.Why(v, q) })
}

const mostChecks = 1000

// Checked has no verdict where the question was bad, so that an error is never read as a no.
type Checked struct {
	*answer.Verdict
	Error string `json:"error,omitempty"`
}

// CheckMany puts several questions to one view.
func (a *App) CheckMany(ctx context.Context, r Request, questions []answer.Question) ([]Checked, error) {
	return ask(ctx, a, r, func(v ledger.View) ([]Checked, error) {
		if len(questions) == 0 || len(questions) > mostChecks {
			return nil, Refuse(BadRequest, fmt.Sprintf("checks must hold from 1 to %d questions", mostChecks))
		}
		results := make([]Checked, len(questions))
		for i := 0; i < len(questions) && ctx.Err() == nil; i++ {
			if verdict, err := answer.Check(v, questions[i]); err != nil {
				results[i].Error = err.Error()
			} else {
				results[i].Verdict = verdict
			}
		}
		return results, ctx.Err()
	})
}

// WhoQuestion asks for the people who stand in some way to a permission on an object.
type WhoQuestion struct {
	Permission, Object string
	Window             answer.Window
}

// Who lists the people who have a permission.
func (a *App) Who(ctx context.Context, r Request, q WhoQuestion) (*answer.Holders, error) {
	return ask(ctx, a, r, func(v ledger.View) (*answer.Holders, error) { return answer.Who(v, q.Permission, q.Object, q.Window) })
}

// WhoBelow lists the people who have a permission on an object or anywhere beneath it.
func (a *App) WhoBelow(ctx context.Context, r Request, q WhoQuestion) (*answer.HoldersBelow, error) {
	return ask(ctx, a, r, func(v ledger.View) (*answer.HoldersBelow, error) {
		return answer.WhoBelow(v, q.Permission, q.Object, q.Window)
	})
}

// WhoCould lists the people who lack a permission and can give it to themselves.
func (a *App) WhoCould(ctx context.Context, r Request, q WhoQuestion, words Words) (*answer.Able, error) {
	return ask(ctx, a, r, func(v ledger.View) (*answer.Able, error) {
		return answer.WhoCould(v, q.Permission, q.Object, q.Window, words.in(v.Servers))
	})
}

// Listing is any of those three answers.
type Listing interface {
	WriteText(*report.Page)
	Warns() []string
}

// WhoAs picks one of the three, for a door that has them as options of one question.
func (a *App) WhoAs(ctx context.Context, r Request, q WhoQuestion, below, could bool) (Listing, error) {
	switch {
	case below && could:
		return nil, Refuse(BadRequest, "ask for below or for could, not for both")
	case below:
		return a.WhoBelow(ctx, r, q)
	case could:
		return a.WhoCould(ctx, r, q, ActionNames)
	default:
		return a.Who(ctx, r, q)
	}
}

// Words says what the sentences of an answer call permissions.
type Words int

// The choices.
const (
	ActionNames Words = iota
	PortalNames
)

func (words Words) in(w *model.World) report.Naming {
	if words == PortalNames {
		return w.DisplayName
	}
	return report.ActionNames
}

// Members lists a group's active people, or all of them.
func (a *App) Members(ctx context.Context, r Request, group string, all bool, window answer.Window) (*answer.Membership, error) {
	return ask(ctx, a, r, func(v ledger.View) (*answer.Membership, error) { return answer.Members(v, group, all, window) })
}

// Access lists all that someone may do.
func (a *App) Access(ctx context.Context, r Request, who string, window answer.Window) (*answer.Access, error) {
	access, err := ask(ctx, a, r, func(v ledger.View) (*answer.Access, error) { return answer.AccessOf(v, who) })
	if err == nil {
		access.Objects = answer.Cut(access.Objects, window)
	}
	return access, err
}

// Groups lists someone's directory groups and security groups.
func (a *App) Groups(ctx context.Context, r Request, who string, window answer.Window) (*answer.Groups, error) {
	groups, err := ask(ctx, a, r, func(v ledger.View) (*answer.Groups, error) { return answer.GroupsOf(v, who) })
	if err == nil {
		groups.Groups = answer.Cut(groups.Groups, window)
	}
	return groups, err
}

// Object gives all that is known of an object.
func (a *App) Object(ctx context.Context, r Request, name string) (*answer.Sheet, error) {
	return ask(ctx, a, r, func(v ledger.View) (*answer.Sheet, error) { return answer.SheetOf(v, name) })
}
