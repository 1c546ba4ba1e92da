package console

import (
	"fmt"
	"slices"

	"permsync/internal/audit"
	"permsync/internal/report"
	"permsync/internal/store"
)

const chartRuns = 14

// column is one run in the chart. The lengths are percentages of half its height.
type column struct {
	store.Run
	GainTop, Gain, Loss int
}

func chart(newestFirst []store.Run) (columns []column) {
	most := 0
	for _, run := range newestFirst {
		most = max(most, run.PeopleGained, run.PeopleLost)
	}
	if most == 0 {
		return nil
	}
	// Even one person among thousands leaves a mark.
	length := func(people int) int { return max(100*people/most, 3*min(people, 1)) }
	for _, run := range slices.Backward(newestFirst) {
		columns = append(columns, column{run, 100 - length(run.PeopleGained), length(run.PeopleGained), length(run.PeopleLost)})
	}
	return columns
}

func (v *visit) runs(filter store.RunFilter) ([]store.Run, error) {
	return store.View(v.Context(), v.console.Store(), func(tx *store.Tx) ([]store.Run, error) { return tx.Runs(filter), nil })
}

func overviewPage(v *visit) error {
	status, err := v.console.Status(v.Context())
	if err != nil {
		return err
	}
	runs, err := v.runs(store.RunFilter{Eventful: true, Limit: chartRuns})
	if err != nil {
		return err
	}
	return render(v, "overview", "Overview", struct {
		*audit.Status
		Chart  []column
		Latest []store.Run
	}{status, chart(runs), runs[:min(len(runs), 5)]})
}

func runsPage(v *visit) (err error) {
	var page struct {
		Tabs  []tab
		Runs  []store.Run
		Older string
	}
	var view string
	page.Tabs, view = v.tabs("eventful", "With something to see", "all", "All")
	if page.Runs, err = v.runs(store.RunFilter{Before: report.RunID(v.number("before")), Eventful: view != "all", Limit: pageSize + 1}); err != nil {
		return err
	}
	if len(page.Runs) > pageSize {
		page.Runs, page.Older = page.Runs[:pageSize], v.with("before", fmt.Sprint(page.Runs[pageSize-1].Run))
	}
	return render(v, "runs", "Runs", page)
}
