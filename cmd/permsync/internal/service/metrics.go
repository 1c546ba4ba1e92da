package service

import (
	"context"
	"math"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/words/report"
)

// metrics counts this process's runs, and reads all else from the store at each
// scrape, so that the work of commands and other instances shows too.
type metrics struct {
	service  *service
	duration *prometheus.HistogramVec
	people   *prometheus.CounterVec
}

func newMetrics(s *service) *metrics {
	m := &metrics{
		service: s,
		duration: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "permsync_run_duration_seconds",
			Help:    "Time of each run, with its reads.",
			Buckets: prometheus.ExponentialBuckets(0.01, 4, 9),
		}, []string{"status"}),
		people: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "permsync_people_changed_total",
			Help: "People whose effective permissions grew or shrank, summed over runs.",
		}, []string{"direction"}),
	}
	m.people.WithLabelValues("gained")
	m.people.WithLabelValues("lost")
	return m
}

func (m *metrics) handler() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(m.duration, m.people, m)
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}

func (m *metrics) observe(r *report.Report, took time.Duration) {
	m.duration.WithLabelValues(string(r.Status)).Observe(took.Seconds())
	// The writes go out later, and outside any run.
	gained, lost := report.CountPeople(report.InState(r.Causes, report.CauseApplied, report.CauseInForce, report.CauseAwaitsWrite))
	m.people.WithLabelValues("gained").Add(float64(gained))
	m.people.WithLabelValues("lost").Add(float64(lost))
}

// Describe sends nothing, which leaves the collector unchecked.
func (*metrics) Describe(chan<- *prometheus.Desc) {}

func (m *metrics) Collect(out chan<- prometheus.Metric) {
	gauge := func(name, help string, value float64) {
		description := prometheus.NewDesc("permsync_"+name, help, nil, nil)
		out <- prometheus.MustNewConstMetric(description, prometheus.GaugeValue, value)
	}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	status, err := m.service.App().Status(ctx, app.Request{By: app.Asker{Role: signin.Reader}})
	gauge("state_up", "1 if the state can be read.", oneIf(err == nil))
	gauge("leader", "1 if this instance does the syncing.", oneIf(m.service.leading.Load()))
	gauge("config_ok", "0 while a changed config file is refused.", oneIf(m.service.configError.Load() == nil))
	if err != nil {
		return
	}
	gauge("policy_ok", "0 while the previous policy stays in force.", oneIf(status.PolicyError == ""))
	gauge("open_holds", "Holds that wait for a decision.", float64(len(status.Holds)))
	gauge("waiting_changes", "Changes that are put off because of what is held or rejected.", float64(status.Waiting))
	gauge("rejected_holds", "Rejected holds that still keep something out.", float64(len(status.Rejected)))
	gauge("waiting_writes", "Writes to Azure DevOps that are put off, held or rejected.", float64(status.WritesWaiting))
	gauge("failed_writes", "Writes to Azure DevOps whose last attempt failed.", float64(status.WritesFailed))
	gauge("unsent_messages", "Mails and webhook calls in the outbox.", float64(status.Unsent))
	for _, source := range status.Sources {
		collectSource(out, source, m.service.Now())
	}
}

func collectSource(out chan<- prometheus.Metric, source report.Source, now time.Time) {
	gauge := func(name, help string, value float64) {
		description := prometheus.NewDesc("permsync_"+name, help, []string{"source"}, nil)
		out <- prometheus.MustNewConstMetric(description, prometheus.GaugeValue, value, source.Name)
	}
	age := math.Inf(1)
	if source.LastGood != nil {
		age = now.Sub(*source.LastGood).Seconds()
	}
	gauge("source_last_good_read_age_seconds", "Time since the source was last read whole.", age)
	gauge("source_stale", "1 if the last read failed.", oneIf(source.Stale))
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
