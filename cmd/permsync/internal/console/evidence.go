package console

import (
	"net/http"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/web"
)

type evidenceView struct {
	At, Since, Project, Permission string
	// First and Last are the days that the history covers.
	First, Last string
	Projects    []string
	Problem     string
}

func evidencePage(v *visit) error {
	page := evidenceView{At: v.query("at"), Since: v.query("since"), Project: v.query("project"), Permission: v.query("permission")}
	status := http.StatusOK
	if v.query("download") != "" {
		q := app.EvidenceQuestion{Since: page.Since, Project: page.Project}
		if page.Permission != "" {
			q.Permissions = []string{page.Permission}
		}
		err := web.SendEvidence(v.Context(), v.out, v.app, app.Request{By: v.request.By, At: page.At}, q)
		if err == nil || web.StatusOf(err) >= http.StatusInternalServerError {
			return err
		}
		status, page.Problem = http.StatusBadRequest, err.Error()
	}
	var err error
	if page.Projects, err = v.projectNames(); err != nil {
		return err
	}
	outline, err := v.app.Outline(v.Context(), v.request)
	if err != nil {
		return err
	}
	page.First, page.Last = day(outline.HistoryFrom), day(outline.Now)
	return renderAs(v, status, "evidence", "Evidence", page)
}
