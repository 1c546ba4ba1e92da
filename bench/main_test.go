// Package bench measures permsync against its targets and two peers, in one
// run. Each figure is a ratio of two times from that run.
package bench

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"text/tabwriter"
	"time"

	"go.uber.org/zap"

	"permsync/cmd/permsync/testenv/doors"
	"permsync/internal/core/model"
	"permsync/internal/stages/store"
	"permsync/sync/cycle"
	"permsync/testenv/workload"
)

var table = tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)

func TestMain(m *testing.M) {
	code := m.Run()
	if err := table.Flush(); err != nil {
		code = 1
	}
	os.Exit(code)
}

func row(work, ours, other, ratio, target string, met bool) {
	fmt.Fprintln(os.Stderr, "measured:", work, ours, other)
	_, _ = fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", work, ours, other, ratio, target, map[bool]string{true: "met", false: "MISSED"}[met])
}

func short(d time.Duration) string {
	unit := time.Duration(1)
	for unit*1000 <= d {
		unit *= 10
	}
	return d.Round(unit).String()
}

// faster records that ours must be at least so many times as fast as the other.
func faster(work string, ours, other time.Duration, times float64) {
	ratio := float64(other) / float64(ours)
	row(work, short(ours), short(other), fmt.Sprintf("%.1fx faster", ratio), fmt.Sprintf("%gx", times), ratio >= times)
}

// within records that ours may take at most so many times as long as the other.
func within(work string, ours, other time.Duration, times float64) {
	ratio := float64(ours) / float64(other)
	row(work, short(ours), short(other), fmt.Sprintf("%.2fx the time", ratio), fmt.Sprintf("%gx", times), ratio <= times)
}

// median times some rounds of work.
func median(rounds int, work func(round int)) time.Duration {
	var times []time.Duration
	for round := range rounds {
		runtime.GC()
		began := time.Now()
		work(round)
		times = append(times, time.Since(began))
	}
	return percentile(times, 50)
}

func percentile(times []time.Duration, percent int) time.Duration {
	slices.Sort(times)
	return times[len(times)*percent/100]
}

// mean times many small steps together.
func mean(steps int, work func(step int)) time.Duration {
	return median(1, func(int) {
		for step := range steps {
			work(step)
		}
	}) / time.Duration(steps)
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// save writes a workload, dated back so that its files count as settled.
func save(b *testing.B, w *workload.Workload) (configFile string) {
	folder := b.TempDir()
	check(w.Save(folder))
	for _, name := range []string{"corp.ldif", "policy.yaml"} {
		check(os.Chtimes(filepath.Join(folder, name), time.Time{}, time.Now().Add(-time.Hour)))
	}
	return filepath.Join(folder, "permsync.yaml")
}

func runner(configFile string, state *store.Store) *cycle.Runner {
	return must(must(doors.LoadConfig(configFile)).Runner(state, zap.NewNop()))
}

func load(b *testing.B, w *workload.Workload) *model.World {
	loaded, _, err := runner(save(b, w), nil).Preview(b.Context(), cycle.Options{})
	return must(loaded, err)
}
