package console

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"permsync/cmd/permsync/internal/api"
	"permsync/internal/stages/history"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

func holdsPage(v *visit) error {
	var page struct {
		Holds        []store.HoldOutline
		Rejected     []report.Rejection
		Waiting      int
		FirstWaiting []string
		Older        string
	}
	err := v.read(func(tx *store.Tx) error {
		page.Holds = tx.HoldsBefore(report.HoldID(v.number("before")), pageSize+1)
		kept := tx.KeptOut()
		page.Waiting = kept.Waiting
		page.FirstWaiting = kept.FirstWaiting
		page.Rejected = kept.Rejections
		return nil
	})
	if err != nil {
		return err
	}
	if len(page.Holds) > pageSize {
		page.Holds = page.Holds[:pageSize]
		page.Older = v.with(param{"before", fmt.Sprint(page.Holds[pageSize-1].ID)})
	}
	return render(v, "holds", "Holds", page)
}

func holdPage(v *visit) error {
	return v.showReport("Hold", func(tx *store.Tx, id int64) (*report.Report, error) {
		r, err := history.HoldReport(tx, id)
		if err == nil && !r.Holds[0].Matches(v.query("match")) {
			return nil, refusal{http.StatusConflict, fmt.Sprintf("this link was made for another hold than the one that is now number %d. "+
				"The state may have been restored since the message was sent; the overview lists what waits now", id)}
		}
		return r, err
	})
}

var decisions = []report.HoldStatus{report.Approved, report.Rejected, report.Reopened}

func decide(v *visit) error {
	if !v.user.MayDecide() {
		return refusal{http.StatusForbidden, "only an approver can decide a hold"}
	}
	id, err := v.id()
	if err != nil {
		return err
	}
	decision := report.Decision{
		Hold:   report.HoldID(id),
		Status: report.HoldStatus(v.PostFormValue("decision")),
		By:     v.user.Name,
		Reason: strings.TrimSpace(v.PostFormValue("reason")),
		Match:  cmp.Or(v.PostFormValue("match"), v.query("match")),
	}
	if err := api.CheckReason(decision.Reason); err != nil {
		return err
	}
	if decision.Reason == "" || !slices.Contains(decisions, decision.Status) {
		return refusal{http.StatusBadRequest, "go back, give a reason, and press one of the buttons"}
	}
	r, err := v.console.Decide(v.Context(), decision)
	if err != nil {
		return err
	}
	if r.Run == 0 { // it waits for a second approval
		return v.redirect(fmt.Sprint("/holds/", id))
	}
	return v.redirect(fmt.Sprint("/runs/", r.Run))
}
