package console

import (
	"fmt"
	"strconv"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/web"
	"permsync/internal/words/report"
)

func (v *visit) id() (int64, error) {
	id, err := strconv.ParseInt(v.PathValue("id"), 10, 64)
	if err != nil {
		return 0, errNoPage
	}
	return id, nil
}

func runPage(v *visit) error {
	return v.showReport("Run", func(id int64) (*report.Report, error) { return v.app.Report(v.Context(), v.request, report.RunID(id)) })
}

// olderPage picks some records before the one that the address names.
func (v *visit) olderPage(size int) app.Page {
	return app.Page{Before: int64(v.number("before")), Limit: size}
}

func (v *visit) showReport(kind string, find func(id int64) (*report.Report, error)) error {
	id, err := v.id()
	if err != nil {
		return err
	}
	r, err := find(id)
	if err != nil {
		return err
	}
	if v.query("format") == "csv" {
		v.sendCSV(r)
		return nil
	}
	return render(v, "run", fmt.Sprint(kind, " ", id), v.viewOf(r))
}

func isLarge(r *report.Report) bool { return r.Lines() > report.ManyLines }

func (v *visit) sendCSV(r *report.Report) { web.SendCSV(v.out, r, isLarge(r)) }

func runsPage(v *visit) error {
	var page struct {
		Tabs  []tab
		Runs  []app.Run
		Older string
	}
	var view string
	page.Tabs, view = v.tabs(choice{"eventful", "With something to see"}, choice{"all", "All"})
	runs, err := v.app.Runs(v.Context(), v.request, v.olderPage(pageSize+1), view != "all")
	if err != nil {
		return err
	}
	page.Runs = runs.Runs
	if len(page.Runs) > pageSize {
		page.Runs = page.Runs[:pageSize]
		page.Older = v.with(param{"before", fmt.Sprint(page.Runs[pageSize-1].Run)})
	}
	return render(v, "runs", "Runs", page)
}
