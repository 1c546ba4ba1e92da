package console

import (
	"slices"

	"permsync/internal/stages/history"
	"permsync/internal/stages/store"
)

const (
	chartRuns  = 14
	latestRuns = 5
)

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
	*history.Status
	Chart  []column
	Latest []store.Run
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
	page := overview{Status: status, Chart: chart(runs), Latest: runs[:min(len(runs), latestRuns)]}
	return render(v, "overview", "Overview", page)
}
