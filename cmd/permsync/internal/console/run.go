package console

import (
	"fmt"
	"strconv"

	"permsync/cmd/permsync/internal/api"
	"permsync/internal/stages/history"
	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

func (v *visit) id() (int64, error) {
	id, err := strconv.ParseInt(v.PathValue("id"), 10, 64)
	if err != nil {
		return 0, errNoPage
	}
	return id, nil
}

func runPage(v *visit) error { return v.showReport("Run", history.RunReport) }

func (v *visit) showReport(kind string, find func(*store.Tx, int64) (*report.Report, error)) error {
	id, err := v.id()
	if err != nil {
		return err
	}
	r, err := store.View(v.Context(), v.console.Store(), func(tx *store.Tx) (*report.Report, error) { return find(tx, id) })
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

func (v *visit) sendCSV(r *report.Report) { api.SendCSV(v.out, r, isLarge(r)) }

func runsPage(v *visit) (err error) {
	var page struct {
		Tabs  []tab
		Runs  []store.Run
		Older string
	}
	var view string
	page.Tabs, view = v.tabs(choice{"eventful", "With something to see"}, choice{"all", "All"})
	filter := store.RunFilter{Before: report.RunID(v.number("before")), Eventful: view != "all", Limit: pageSize + 1}
	page.Runs, err = v.runs(filter)
	if err != nil {
		return err
	}
	if len(page.Runs) > pageSize {
		page.Runs = page.Runs[:pageSize]
		page.Older = v.with(param{"before", fmt.Sprint(page.Runs[pageSize-1].Run)})
	}
	return render(v, "runs", "Runs", page)
}

func (v *visit) runs(filter store.RunFilter) ([]store.Run, error) {
	return store.View(v.Context(), v.console.Store(), func(tx *store.Tx) ([]store.Run, error) { return tx.Runs(filter), nil })
}
