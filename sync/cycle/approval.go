package cycle

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/stages/history"
	"permsync/internal/stages/ledger"
	"permsync/internal/stages/store"
	"permsync/internal/stages/writes"
	"permsync/internal/words/report"
)

// Approval says who may approve a hold. The zero value lets any one person do it.
type Approval struct {
	ForbidOwnGain bool
	NeedsTwo      bool
	// Accounts gives the directory account behind a name under which decisions are
	// recorded, where the two differ. An empty one says that there is none.
	Accounts map[string]string
}

// approver is whoever has made a decision.
type approver struct {
	// name is theirs without the way in which they came.
	name string
	// id is 0 if they have no account, or unknown says why none was found.
	id      evaluator.Identity
	unknown error
}

func (a Approval) identify(w *model.World, actor report.Actor) approver {
	who := approver{name: actor.Name}
	recorded := report.Actor{Name: actor.Name, IsToken: actor.IsToken}.String()
	for name, account := range a.Accounts {
		if strings.EqualFold(name, recorded) && account == "" {
			return who
		}
		if strings.EqualFold(name, recorded) {
			who.name = account
		}
	}
	who.id, who.unknown = w.FindIdentity(who.name)
	if w.Node(who.id).Group {
		who.id, who.unknown = 0, errors.New(w.Name(who.id)+" is a group")
	}
	return who
}

func (a approver) is(other approver) bool {
	return a.id != 0 && a.id == other.id || strings.EqualFold(a.name, other.name)
}

// check refuses a decision that its maker may not make.
func (a Approval) check(before memory, first *report.Decision, decision report.Decision) error {
	if decision.Status == report.Rejected || !a.ForbidOwnGain && !a.NeedsTwo {
		return nil
	}
	// The hold itself may be what brings their account.
	observed, err := before.state.KeptOut.Observed()
	if err != nil {
		return err
	}
	who := a.identify(observed, decision.Actor)
	wouldGain := false
	if a.ForbidOwnGain && who.id != 0 {
		wouldGain, err = gains(before, decision.Hold, who.id)
	}
	switch {
	case err != nil:
		return err
	case who.id != 0 && observed.Node(who.id).State == evaluator.Inactive:
		return undecidable(fmt.Sprintf("the account %s has ended, so it cannot approve (guard.approval)", observed.Name(who.id)))
	case a.ForbidOwnGain && who.unknown != nil:
		return undecidable(fmt.Sprintf("nobody may approve their own gain, and it is not known who %s is (%v). "+
			"Name their account, or none, under guard.approval.accounts", decision.By, who.unknown))
	case wouldGain:
		const refusal = "%s would gain by hold %d, so someone else must decide it (guard.approval)"
		return undecidable(fmt.Sprintf(refusal, observed.Name(who.id), decision.Hold))
	case a.NeedsTwo && decision.Status == report.Approved && first != nil && who.is(a.identify(observed, first.Actor)):
		return undecidable(fmt.Sprintf("%s has approved hold %d already; it needs a second person (guard.approval)", first.By, decision.Hold))
	default:
		return nil
	}
}

// withoutLapsed takes a hold's first approval away if its giver's account has ended from one observed world to the next.
func (a Approval) withoutLapsed(hold store.Hold, before, after *model.World) store.Hold {
	if hold.FirstApproval == nil {
		return hold
	}
	giver := a.identify(before, hold.FirstApproval.Actor)
	if giver.id != 0 && after.Node(giver.id).State != evaluator.Active {
		hold.LapsedApprovals, hold.FirstApproval = append(slices.Clip(hold.LapsedApprovals), *hold.FirstApproval), nil
	}
	return hold
}

// lapsesIn gives the open holds whose first approval has lapsed in a run, as they are now.
func (a Approval) lapsesIn(before memory, after *ledger.States) (lapsed []store.Hold, err error) {
	for _, hold := range before.holds {
		if hold.FirstApproval == nil || hold.Status != report.Open {
			continue
		}
		was, badBefore := before.states.Observed()
		is, badAfter := after.Observed()
		if err := cmp.Or(badBefore, badAfter); err != nil {
			return nil, err
		}
		if now := a.withoutLapsed(hold, was, is); now.FirstApproval == nil {
			lapsed = append(lapsed, now)
		}
	}
	return lapsed, nil
}

// gains reports whether a hold gives someone a permission, at once or when they activate an eligibility in PIM,
// or adds them or one of their groups to a server's group.
func gains(before memory, hold report.HoldID, who evaluator.Identity) (bool, error) {
	accepted := before.state.Accepted
	servers, err := before.states.Enforced()
	if err != nil {
		return false, err
	}
	for _, record := range before.members.In(hold) {
		if servers != nil && record.DueAction() == writes.Add && accepted.Model.Contains(servers.Member(record.Who), who) {
			return true, nil
		}
	}
	approved, err := accepted.Apply(before.state.Ledger.Changes(func(p ledger.Pending) bool { return p.Standing().Hold == hold }))
	if err != nil {
		return false, err
	}
	gainsBetween := func(from, to *model.World) bool {
		return evaluator.Compare(from.Model, to.Model, evaluator.CompareOptions{}).Gained.Contains(who)
	}
	if gainsBetween(accepted, approved) {
		return true, nil
	}
	couldBefore, err := accepted.Activated()
	if err != nil {
		return false, err
	}
	couldAfter, err := approved.Activated()
	return err == nil && gainsBetween(couldBefore, couldAfter), err
}

// announcer, unless it is nil, queues the messages for a report.
type announcer = func(*store.Tx, *report.Report) error

// approveFirst records an approval that changes nothing yet, and tells those who could give the second.
func approveFirst(tx *store.Tx, hold store.Hold, decision report.Decision, announce announcer) (*report.Report, error) {
	hold.FirstApproval = &decision
	tx.SaveHold(hold)
	told, err := history.HoldReport(tx, hold.ID)
	if err != nil {
		return nil, err
	}
	text := fmt.Sprintf("hold %d needs a second approval; %s has given the first", hold.ID, decision.By)
	told.Alerts = []report.Alert{{Kind: report.AlertApproval, Hold: hold.ID, Text: text}}
	if announce == nil {
		return told, nil
	}
	// The announcement takes the report's time for the present.
	announced := *told
	announced.Time = decision.At
	return told, announce(tx, &announced)
}
