package console

import (
	"net/http"
	"time"

	"permsync/cmd/permsync/internal/api"
	"permsync/internal/stages/store"
)

type evidenceView struct {
	At, Since, Project, Permission string
	// First and Last are the days that the history covers.
	First, Last string
	Projects    []string
	Problem     string
}

func evidencePage(v *visit) error {
	w, err := v.world()
	if err != nil {
		return err
	}
	page := evidenceView{At: v.query("at"), Since: v.query("since"), Project: v.query("project"), Permission: v.query("permission")}
	status := http.StatusOK
	if v.query("download") != "" {
		err := api.SendEvidence(v.out, v.Request, v.console)
		if err == nil || api.StatusOf(err) >= http.StatusInternalServerError {
			return err
		}
		status, page.Problem = http.StatusBadRequest, err.Error()
	}
	for _, scope := range w.AllScopes() {
		if scope.Name != "" {
			page.Projects = append(page.Projects, scope.Name)
		}
	}
	err = v.read(func(tx *store.Tx) error {
		page.First, page.Last = day(tx.HistoryFrom()), day(time.Now())
		return nil
	})
	if err != nil {
		return err
	}
	return renderAs(v, status, "evidence", "Evidence", page)
}
