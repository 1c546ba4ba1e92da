package app

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"permsync/internal/core/model"
	"permsync/internal/core/state"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/browse"
	"permsync/internal/stages/history"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

// Scopes lists the server, the collections and the projects.
func (a *App) Scopes(ctx context.Context, r Request) (browse.ScopeList, error) {
	return ask(ctx, a, r, func(v ledger.View) (browse.ScopeList, error) { return browse.Scopes(v), nil })
}

// Project gives one scope.
func (a *App) Project(ctx context.Context, r Request, place browse.Place) (*browse.Project, error) {
	return ask(ctx, a, r, func(v ledger.View) (*browse.Project, error) { return browse.FindProject(v, place) })
}

// Nesting gives what a group itself lists.
func (a *App) Nesting(ctx context.Context, r Request, group string) (*browse.Nesting, error) {
	return ask(ctx, a, r, func(v ledger.View) (*browse.Nesting, error) { return browse.NestingOf(v, group) })
}

// Search finds the people, deleted or not, the groups and the objects that have a name like some text.
func (a *App) Search(ctx context.Context, r Request, text string) (*browse.Found, error) {
	known, err := a.Known(ctx, r)
	if err != nil {
		return nil, err
	}
	text = strings.TrimSpace(text)
	if text == "" {
		return nil, Refuse(BadRequest, "give a part of a name to search for")
	}
	gone, err := known.gone()
	return browse.Search(known.view, gone, text), err
}

// Known tells which questions have an answer at a request's time, so that a page offers no link to an error.
type Known struct {
	answer.Warned
	// At is the time that is asked about, and zero for now.
	At   time.Time
	view ledger.View
	// gone are the accounts that had been deleted by then.
	gone func() (state.Sources, error)
}

// Known picks the view. It is of use only for as long as the context lasts.
func (a *App) Known(ctx context.Context, r Request) (*Known, error) {
	v, err := a.view(ctx, r)
	if err != nil {
		return nil, err
	}
	at, _ := r.moment() // The view has checked it.
	gone := sync.OnceValues(func() (state.Sources, error) {
		return store.View(ctx, a.store, func(tx *store.Tx) (state.Sources, error) { return tx.Leavers(cmp.Or(at, endOfTime)), nil })
	})
	return &Known{answer.WarningsOf(v), at, v, gone}, nil
}

var endOfTime = time.UnixMilli(math.MaxInt64)

// bare gives the view without what is kept out of it, so that no time goes into explaining an error.
func (k *Known) bare() ledger.View { return ledger.View{Worlds: k.view.Worlds} }

// Identity reports whether a person or a group can be asked about.
func (k *Known) Identity(name string) bool {
	_, err := answer.FindIdentity(k.bare(), name)
	return err == nil
}

// Group is Identity for a group.
func (k *Known) Group(name string) bool {
	_, _, err := answer.FindGroup(k.bare(), name)
	return err == nil
}

// Person finds whoever has a history: also an account that is gone, or whose creation is kept out.
func (k *Known) Person(name string) (report.Person, error) {
	found, err := history.Find(k.view, k.gone, name)
	return found.Person, err
}

// Object reports whether an object can be asked about, with a permission unless that is empty.
func (k *Known) Object(name, permission string) bool {
	_, target, err := answer.FindObject(k.bare(), name)
	if err == nil && permission != "" {
		_, err = target.Kind.Find(permission)
	}
	return err == nil
}

// Place reports whether a scope, or an object in one, is known.
func (k *Known) Place(place browse.Place) bool {
	_, err := browse.FindProject(k.bare(), place)
	return err == nil
}

// Step reports whether a step can be taken.
func (k *Known) Step(step Step) bool {
	if step.Check() != nil {
		return false
	}
	return slices.ContainsFunc(k.view.Each(), func(w *model.World) bool {
		_, err := step.Changes(w)
		return err == nil
	})
}

// DisplayName gives what the portal calls a permission of an object, or else its action name.
func (k *Known) DisplayName(object, permission string) string {
	return k.view.OfObject(object).DisplayName(object, permission)
}

// Outline is how the state stands, as far as can be told without loading it.
type Outline struct {
	// Stale are the sources whose last read has failed.
	Stale     []string
	OpenHolds int
	// HistoryFrom is the earliest time that can be asked about, and zero before the baseline.
	HistoryFrom, Now time.Time
}

// Outline gives what a door shows around any answer.
func (a *App) Outline(ctx context.Context, r Request) (Outline, error) {
	return look(ctx, a, r, func(tx *store.Tx) (Outline, error) {
		lag := tx.Lag()
		return Outline{lag.Stale, lag.OpenHolds, tx.HistoryFrom(), a.Now()}, nil
	})
}

// Ready loads the present, so that the next question need not. It tells nothing of it, and so needs no asker.
func (a *App) Ready(ctx context.Context) error {
	_, err := a.store.ViewAt(ctx, time.Time{}, a.Now())
	return err
}
