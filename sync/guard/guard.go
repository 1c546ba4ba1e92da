// Package guard decides which observed changes take effect, and which wait for
// a person. It weighs effective permissions, and does no I/O.
//
// Heuristics propose what passes, and one function, in laws.go, checks each
// proposal against the laws. If it fails, less is proposed, down to the ended
// accounts alone. Deciding needs only sets of people; the causes are worked
// out once, for the outcome.
//
// The package has a few words of its own. A review is the changes before the guard, and
// a selection is some of them. A breach is one thing that is wrong with letting a
// selection pass. A ruling says which changes pass, are held or wait, and its grounds are
// the breaches that a new hold prevents. A change's standing is the open or rejected hold
// that it is in. A comeback is a rejected gain returning through a new group that has the
// old one's name.
package guard

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/risk"
	"permsync/internal/core/state"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/writes"
	"permsync/internal/words/explain"
	"permsync/internal/words/report"
)

// Ledger is the guard's memory. The accepted state with every pending change
// applied is the observed state.
type Ledger = ledger.Ledger

// Pending is a change that was observed and is not accepted.
type Pending = ledger.Pending

// Request is all that the guard decides from.
type Request struct {
	Accepted *model.World
	Observed state.State
	Ledger   Ledger
	// The accepted expiry dates after Evaluated, up to Now, take effect first.
	Evaluated, Now time.Time
	// Decision, if set, approves, rejects or reopens a hold.
	Decision *report.Decision
	// Restate has every open hold described anew, as after a change of names.
	Restate bool
	// Recent, if set, has passed within the interval of a watched source, and counts towards the limits.
	Recent *ledger.Passed
	// Watching says that some source is watched, whichever this run has read.
	Watching bool
	// Protections are memberships that a server must not keep. The removals behind them pass, if they give nobody anything.
	Protections []writes.Protection
}

// Outcome is what the guard decided.
type Outcome struct {
	Accepted *model.World
	Ledger   Ledger
	// Expired is what the clock has done, InForce what has happened on a server
	// already, and Applied what else takes effect, in that order. Each may be nil.
	Expired, InForce, Applied *explain.Impact
	// Holds lists the holds that are new, or whose effect was worked out anew.
	Holds  []Hold
	Closed map[report.HoldID]report.HoldStatus
	Alerts []report.Alert
	// Followed says that a server will follow part of a new hold on its own.
	Followed bool
	// Passed is what has taken effect, as the limits count it. It is set where the request has Recent.
	Passed *ledger.Passed
	// Deprecated: It is never set. The runner decides from Passed and Holds whether to put a run off.
	Premature bool

	// unheld are those of the Alerts that tell of a limit which the changes in force have passed.
	unheld []report.Alert
	// unmoved gives the accepted world as it was, with the edits that were made on the servers since.
	unmoved func() (*model.World, error)
}

// Hold is an open hold with what it would do now.
type Hold struct {
	ID  report.HoldID
	New bool
	// Grounds say why it may not pass by itself, and Reasons are the same in words.
	Grounds []risk.Reason
	Reasons []string
	Impact  *explain.Impact
	// Replaces lists the holds whose changes a new one has taken over.
	Replaces []report.HoldID
}

// Baseline accepts a first state, which is never held.
func Baseline(observed state.State) (*Outcome, error) {
	w, err := model.Compile(observed)
	if err != nil {
		return nil, err
	}
	untrue := reasonsOf(untrueFromTheStart(nil, w))
	return &Outcome{Accepted: w, Closed: map[report.HoldID]report.HoldStatus{}, Alerts: explain.Alerts(untrue)}, nil
}

// Weigh judges a run, or carries out a decision.
func (l Limits) Weigh(r Request) (*Outcome, error) {
	expiries := r.Accepted.Expiries(r.Evaluated, r.Now)
	start, err := r.Accepted.Apply(expiries)
	if err != nil {
		return nil, err
	}
	return l.weigh(r, start, expiries, state.Diff(start.State, r.Observed))
}

// JudgeChanges is Weigh for changes that are at hand, such as ones that someone proposes.
func (l Limits) JudgeChanges(accepted *model.World, changes []state.Change, ledger Ledger) (*Outcome, error) {
	changes = slices.Clone(changes)
	slices.SortStableFunc(changes, func(a, b state.Change) int { return a.Compare(&b.Key) })
	return l.weigh(Request{Accepted: accepted, Ledger: ledger}, accepted, nil, changes)
}

// weigh takes the changes that lead from start to the observed state, in the order of their keys.
func (l Limits) weigh(r Request, start *model.World, expiries, changes []state.Change) (*Outcome, error) {
	observed, err := start.Apply(changes)
	if err != nil {
		return nil, err
	}
	server := newServerView(start, observed)
	var inForce []state.Change
	if r.Decision == nil {
		var controls []state.Change
		controls, changes = splitControls(start, changes)
		inForce, changes = server.split(changes, r.Ledger)
		inForce = append(inForce, controls...)
	}
	afterServer, err := start.Apply(inForce)
	if err != nil {
		return nil, err
	}
	rv := newReview(l, r, afterServer, observed, changes)
	ruling, err := rv.rule(r.Decision)
	if err != nil {
		return nil, err
	}
	outcome := rv.outcome(ruling)
	outcome.Followed = server.followsAny(rv.each(ruling.newHold))
	outcome.Expired = l.explain(r.Accepted, start, expiries)
	outcome.InForce = l.explain(start, afterServer, inForce)
	if r.Recent != nil {
		outcome.Passed = rv.passedIn(outcome)
	}
	outcome.unmoved = sync.OnceValues(func() (*model.World, error) {
		return start.Apply(slices.DeleteFunc(slices.Clone(inForce), func(c state.Change) bool { return !state.IsImport(c.ReadFrom()) }))
	})
	if im := outcome.InForce; im != nil {
		outcome.unheld = explain.Alerts(l.excessesInForce(im.Before, im.Diff, evaluator.Tally{}, r.Recent))
	}
	dangers := explain.Alerts(cameTrue(r.Accepted, outcome.Accepted))
	outcome.Alerts = slices.Concat(dangers, outcome.unheld, explain.Alerts(l.massExpiry(r, outcome)))
	if ruling.released > 0 {
		outcome.Alerts = append(outcome.Alerts, explain.Released(ruling.released))
	}
	if outcome.InForce != nil {
		outcome.Alerts = append(outcome.Alerts, outcome.InForce.Alerts()...)
	}
	return outcome, rv.finish(ruling, outcome)
}

// errLawless cannot happen, unless the guard itself is at fault.
var errLawless = errors.New("the guard found no lawful outcome, so nothing was changed; please report this")

// rule gives the ruling on a run or a decision.
func (rv *review) rule(decision *report.Decision) (ruling, error) {
	switch {
	case decision == nil:
		return rv.judge()
	case decision.Status == report.Reopened:
		return rv.reopen(decision.Hold)
	default:
		return rv.decide(decision.Hold, decision.Status == report.Approved)
	}
}

// judge takes the first proposal that keeps the laws. Each lets less pass than the one before.
func (rv *review) judge() (ruling, error) {
	var broken law
	for _, propose := range []func() ruling{rv.proposeSifted, rv.proposeEndedAlone} {
		proposal := propose()
		broken = rv.brokenLaw(proposal)
		if broken == noLaw || rv.err != nil {
			return rv.withHarmfulRemovalsPassed(proposal), rv.err
		}
	}
	return ruling{}, fmt.Errorf("%w (law %d)", errLawless, broken)
}
