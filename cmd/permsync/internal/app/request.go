package app

import (
	"context"
	"errors"
	"time"

	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/core/names"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/evidence"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
	"permsync/sync/cycle"
)

// Request is what every question and action begins with.
type Request struct {
	By Asker
	// At is the time that is asked about, as the person has written it. Empty is now.
	At string
}

// Asker is whoever makes a request.
type Asker struct {
	report.Actor
	Role signin.Role
}

// TokenHolder is the asker who has shown a token.
func TokenHolder(token signin.Token) Asker { return Asker{token.Holder(), token.Role} }

// MayDecide reports whether they may decide a hold, and start a run.
func (a Asker) MayDecide() bool { return a.Role.Covers(signin.Approver) }

var errNoRole = Refuse(Forbidden, "this needs the role reader or approver")

// moment checks a request that reads. It gives the time asked about, which is zero for now.
func (r Request) moment() (time.Time, error) {
	if !r.By.Role.Covers(signin.Reader) {
		return time.Time{}, errNoRole
	}
	at, err := answer.ParseTime(r.At)
	return at, asBadRequest(err)
}

// checkPresent checks a request that has no past, and needs a role.
func (r Request) checkPresent(needed signin.Role) error {
	switch {
	case needed == signin.Approver && !r.By.MayDecide():
		return Refuse(Forbidden, "only an approver can do this; sign in as one, or send a token with that role")
	case !r.By.Role.Covers(needed):
		return errNoRole
	case r.At != "":
		return Refuse(BadRequest, "this cannot be asked about another time")
	default:
		return nil
	}
}

// view gives what a request's answer comes from.
func (a *App) view(ctx context.Context, r Request) (ledger.View, error) {
	at, err := r.moment()
	if err != nil {
		return ledger.View{}, err
	}
	if a.store == nil {
		return ledger.View{}, store.ErrNoState
	}
	return a.store.ViewAt(ctx, at, a.Now())
}

// ask puts a question to the view that a request picks.
func ask[T any](ctx context.Context, a *App, r Request, question func(ledger.View) (T, error)) (none T, err error) {
	v, err := a.view(ctx, r)
	if err != nil {
		return none, err
	}
	return question(v)
}

// look reads the records of the present for a reader.
func look[T any](ctx context.Context, a *App, r Request, read func(*store.Tx) (T, error)) (none T, err error) {
	if err := r.checkPresent(signin.Reader); err != nil {
		return none, err
	}
	return store.View(ctx, a.store, read)
}

// Fault is the sort of an error, from which a door picks its status.
type Fault int

// The faults. Internal is any error that the asker cannot mend.
const (
	Internal Fault = iota
	BadRequest
	Forbidden
	NotFound
	Conflict
	// NoBaseline means that no run has stored a state yet.
	NoBaseline
	Interrupted
)

type refusal struct {
	fault   Fault
	message string
}

func (r refusal) Error() string { return r.message }

// Refuse gives an error of a known fault.
func Refuse(fault Fault, message string) error { return refusal{fault, message} }

func asBadRequest(err error) error {
	if err == nil {
		return nil
	}
	return Refuse(BadRequest, err.Error())
}

// FaultOf sorts an error from any method.
func FaultOf(err error) Fault {
	refused, isRefusal := errors.AsType[refusal](err)
	switch {
	case isRefusal:
		return refused.fault
	case errors.Is(err, names.ErrBad), errors.Is(err, store.ErrNotFound), errors.Is(err, cycle.ErrNoSource):
		return NotFound
	case errors.Is(err, evidence.ErrTooLarge), errors.Is(err, evidence.ErrNoPeriod):
		return BadRequest
	case errors.Is(err, cycle.ErrClosed):
		return Conflict
	case errors.Is(err, store.ErrNoState):
		return NoBaseline
	case errors.Is(err, context.Canceled):
		return Interrupted
	default:
		return Internal
	}
}
