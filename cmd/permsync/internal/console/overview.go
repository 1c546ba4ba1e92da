package console

import (
	"slices"

	"permsync/cmd/permsync/internal/app"
)

const (
	chartRuns  = 14
	latestRuns = 5
)

// column is one run in the chart. The lengths are percentages of half its height.
type column struct {
	app.Run
	GainTop, Gain, Loss int
}

func chart(newestFirst []app.Run) (columns []column) {
	most := 0
	for _, run := range newestFirst {
		most = max(most, run.PeopleGained, run.PeopleLost)
	}
	if most == 0 {
		return nil
	}
	for _, run := range slices.Backward(newestFirst) {
		gain, loss := barLength(run.PeopleGained, most), barLength(run.PeopleLost, most)
		columns = append(columns, column{Run: run, GainTop: 100 - gain, Gain: gain, Loss: loss})
	}
	return columns
}

func barLength(people, most int) int {
	// Even one person among thousands leaves a mark.
	const shortest = 3
	if people == 0 {
		return 0
	}
	return max(100*people/most, shortest)
}

type overview struct {
	*app.Status
	Chart  []column
	Latest []app.Run
}

func overviewPage(v *visit) error {
	status, err := v.app.Status(v.Context(), v.request)
	if err != nil {
		return err
	}
	eventful, err := v.app.Runs(v.Context(), v.request, app.Page{Limit: chartRuns}, true)
	if err != nil {
		return err
	}
	runs := eventful.Runs
	page := overview{Status: status, Chart: chart(runs), Latest: runs[:min(len(runs), latestRuns)]}
	return render(v, "overview", "Overview", page)
}
