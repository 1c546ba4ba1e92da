package console

import (
	"cmp"
	"fmt"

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
	if err != nil {
		return err
	}
	if r.Run == 0 { // It waits for a second approval.
		return v.redirect(fmt.Sprint("/holds/", id))
	}
	return v.redirect(fmt.Sprint("/runs/", r.Run))
}
