package console

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"permsync/cmd/permsync/internal/app"
	"permsync/internal/words/report"
)

type holdsView struct {
	*app.Status
	All   []app.Hold
	Older string
}

func holdsPage(v *visit) error {
	status, err := v.app.Status(v.Context(), v.request)
	if err != nil {
		return err
	}
	page := holdsView{Status: status}
	page.All, err = v.app.Holds(v.Context(), v.request, v.olderPage(pageSize+1))
	if err != nil {
		return err
	}
	if len(page.All) > pageSize {
		page.All = page.All[:pageSize]
		page.Older = v.with(param{"before", fmt.Sprint(page.All[pageSize-1].ID)})
	}
	return render(v, "holds", "Holds", page)
}

func holdPage(v *visit) error {
	return v.showReport("Hold", func(id int64) (*report.Report, error) {
		return v.app.HoldReport(v.Context(), v.request, report.HoldID(id), v.query("match"))
	})
}

func decide(v *visit) error {
	id, err := v.id()
	if err != nil {
		return err
	}
	decision := app.Decision{Hold: report.HoldID(id), Verdict: report.HoldStatus(v.PostFormValue("decision")),
		Reason: v.PostFormValue("reason")}
	if code := cmp.Or(v.PostFormValue("match"), v.query("match")); code != "" {
		decision.Codes = []string{code}
	}
	r, err := v.app.Decide(v.Context(), v.request, decision)
	if app.FaultOf(err) == app.Conflict {
		return v.refuseDecision(decision, err)
	}
	if err != nil {
		return err
	}
	if r.Run == 0 { // It waits for a second approval.
		return v.redirect(fmt.Sprint("/holds/", id))
	}
	return v.redirect(fmt.Sprint("/runs/", r.Run))
}

// doubleClick is how soon the same decision by the same person is taken for a second click on its button.
const doubleClick = 30 * time.Second

type refusalView struct {
	Message          string
	Hold, ReplacedBy report.HoldID
}

// refuseDecision leads on from a decision that the hold cannot take.
func (v *visit) refuseDecision(decision app.Decision, refusal error) error {
	told, err := v.app.HoldReport(v.Context(), v.request, decision.Hold, cmp.Or(decision.Codes...))
	if err != nil {
		return refusal
	}
	hold := told.Holds[0]
	outline, err := v.app.Outline(v.Context(), v.request)
	if err != nil {
		return err
	}
	last := cmp.Or(hold.Reopening, hold.Decision, hold.FirstApproval)
	if last != nil && v.isRepeated(*last, decision) && outline.Now.Sub(last.At) < doubleClick {
		return v.redirect(fmt.Sprint("/holds/", hold.ID))
	}
	page := refusalView{Message: refusal.Error(), Hold: hold.ID, ReplacedBy: hold.ReplacedBy}
	return renderAs(v, http.StatusConflict, "refusal", titleOf(http.StatusConflict), page)
}

func (v *visit) isRepeated(last report.Decision, decision app.Decision) bool {
	hasItsReason := slices.Equal(strings.Fields(last.Reason), strings.Fields(decision.Reason))
	return last.Status == decision.Verdict && last.Actor == v.user.Actor && hasItsReason
}
