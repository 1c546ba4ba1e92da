package app

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"permsync/internal/stages/history"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

// These are the records that the methods below give.
type (
	// Status is how things stand.
	Status = history.Status
	// Run is a line of the history.
	Run = store.Run
	// Hold is a hold without its long lists.
	Hold = store.HoldOutline
	// History is how one person's access came about.
	History = history.PersonHistory
	// Event is one item of a History.
	Event = history.Event
)

// Status tells of the holds, the sources, the last runs and the outbox.
func (a *App) Status(ctx context.Context, r Request) (*Status, error) {
	return look(ctx, a, r, func(tx *store.Tx) (*Status, error) {
		status := history.StatusOf(tx, a.Config.SourceNames())
		if a.ConfigError != nil {
			status.ConfigError = a.ConfigError()
		}
		return status, nil
	})
}

// Page picks a part of a list that goes by number, the newest first. Zero is no bound.
type Page struct {
	Before int64
	Limit  int
}

func (p Page) check() error {
	if p.Limit < 0 {
		return Refuse(BadRequest, "the limit must be 0 or more")
	}
	return nil
}

// Runs is a part of the history.
type Runs struct {
	Runs []Run `json:"runs"`
}

// WriteText writes a line for each run.
func (r Runs) WriteText(p *report.Page) { history.WriteRuns(p, r.Runs) }

// Runs lists the runs up to the request's time: all, or only those in which something happened.
func (a *App) Runs(ctx context.Context, r Request, page Page, eventful bool) (Runs, error) {
	at, err := r.moment()
	if err := cmp.Or(err, page.check()); err != nil {
		return Runs{}, err
	}
	filter := store.RunFilter{Before: report.RunID(page.Before), Limit: page.Limit, Eventful: eventful, UpTo: at}
	return store.View(ctx, a.store, func(tx *store.Tx) (Runs, error) { return Runs{tx.Runs(filter)}, nil })
}

// History tells when, and through which change, someone got or lost each access, up to the request's time.
// They may have been deleted. The page picks the eventful runs to look through.
func (a *App) History(ctx context.Context, r Request, who string, page Page) (*History, error) {
	known, err := a.Known(ctx, r)
	if err := cmp.Or(err, page.check()); err != nil {
		return nil, err
	}
	whose, err := history.Find(known.view, known.gone, who)
	if err != nil {
		return nil, err
	}
	filter := store.RunFilter{Before: report.RunID(page.Before), Limit: page.Limit, UpTo: known.At}
	h, err := store.View(ctx, a.store, func(tx *store.Tx) (*History, error) { return history.Of(tx, whose, filter, a.Now()) })
	if err == nil {
		h.Warned = known.Warned
	}
	return h, err
}

// Report gives the whole report of a run.
func (a *App) Report(ctx context.Context, r Request, id report.RunID) (*report.Report, error) {
	return look(ctx, a, r, func(tx *store.Tx) (*report.Report, error) { return tx.Report(id) })
}

// HoldReport says what approving a hold would do. A code, if one is given, must be that hold's.
func (a *App) HoldReport(ctx context.Context, r Request, id report.HoldID, code string) (*report.Report, error) {
	told, err := look(ctx, a, r, func(tx *store.Tx) (*report.Report, error) { return history.HoldReport(tx, id) })
	if err == nil && !told.Holds[0].Matches(code) {
		return nil, Refuse(Conflict, fmt.Sprintf("this link was made for another hold than the one that is now number %d. "+
			"The state may have been restored since the message was sent; the overview lists what waits now", id))
	}
	return told, err
}

// OpenHolds lists the holds that wait for a decision, the oldest first.
func (a *App) OpenHolds(ctx context.Context, r Request) ([]Hold, error) {
	return look(ctx, a, r, func(tx *store.Tx) ([]Hold, error) { return tx.OpenHoldOutlines(), nil })
}

// Holds lists the holds of any status.
func (a *App) Holds(ctx context.Context, r Request, page Page) ([]Hold, error) {
	return look(ctx, a, r, func(tx *store.Tx) ([]Hold, error) {
		return tx.HoldsBefore(report.HoldID(page.Before), cmp.Or(page.Limit, math.MaxInt32)), page.check()
	})
}
