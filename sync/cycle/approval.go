package cycle

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/stages/history"
	"permsync/internal/stages/store"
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

func (a Approval) identify(w *model.World, by string) approver {
	recorded, _, _ := strings.Cut(by, " (as ")
	who := approver{name: strings.TrimPrefix(recorded, "token:")}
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
func (a Approval) check(stored *store.State, hold store.Hold, decision report.Decision) error {
	if decision.Status == report.Rejected || !a.ForbidOwnGain && !a.NeedsTwo {
		return nil
	}
	// The hold itself may be what brings their account.
	observed, err := stored.KeptOut.Observed()
	if err != nil {
		return err
	}
	who := a.identify(observed, decision.By)
	first := hold.FirstApproval
	switch {
	case who.id != 0 && stored.Accepted.Node(who.id).State == evaluator.Inactive:
		return undecidable(fmt.Sprintf("the account %s has ended, so it cannot approve (guard.approval)", observed.Name(who.id)))
	case a.ForbidOwnGain && who.unknown != nil:
		return undecidable(fmt.Sprintf("nobody may approve their own gain, and it is not known who %s is (%v). "+
			"Name their account, or none, under guard.approval.accounts", decision.By, who.unknown))
	case a.ForbidOwnGain && gains(observed, hold, who.id):
		const refusal = "%s would gain by hold %d, so someone else must decide it (guard.approval)"
		return undecidable(fmt.Sprintf(refusal, observed.Name(who.id), hold.ID))
	case a.NeedsTwo && decision.Status == report.Approved && first != nil && who.is(a.identify(observed, first.By)):
		return undecidable(fmt.Sprintf("%s has approved hold %d already; it needs a second person (guard.approval)", first.By, hold.ID))
	default:
		return nil
	}
}

// gains reports whether a hold gives someone a permission, or adds them or one of their groups to a server's group.
func gains(w *model.World, hold store.Hold, who evaluator.Identity) bool {
	if who == 0 {
		return false
	}
	_, isThem, _ := history.Matcher(w, w.Ref(who).String()) // the name is the world's own
	for _, cause := range hold.Causes {
		for _, row := range cause.Rows {
			if (len(row.Gained) > 0 || cause.Kind == report.EligibilityAdded) && slices.ContainsFunc(row.People, isThem) {
				return true
			}
		}
	}
	return slices.ContainsFunc(hold.Writes, func(write report.Write) bool {
		member, _ := w.FindIdentity(write.Member) // one that is gone is not them
		return write.Action == "add" && w.Model.Contains(member, who)
	})
}

// approveFirst records an approval that changes nothing yet, and tells those who could give the second.
func (r *Runner) approveFirst(tx *store.Tx, hold store.Hold, decision report.Decision) (*report.Report, error) {
	hold.FirstApproval = &decision
	tx.SaveHold(hold)
	told, err := history.HoldReport(tx, int64(hold.ID))
	if err != nil {
		return nil, err
	}
	text := fmt.Sprintf("hold %d needs a second approval; %s has given the first", hold.ID, decision.By)
	told.Alerts = []report.Alert{{Kind: report.AlertApproval, Hold: hold.ID, Text: text}}
	if r.Announce == nil {
		return told, nil
	}
	// The announcement takes the report's time for the present.
	announced := *told
	announced.Time = decision.At
	return told, r.Announce(tx, &announced)
}
