// Package web holds what the API and the console have in common: their backend, the statuses of errors, and downloads.
package web

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/words/report"
)

// Backend is the running service. What it gives can change with each reload.
type Backend interface {
	App() *app.App
	Tokens() signin.Tokens
}

// StatusOf gives the HTTP status that fits an error of the application.
func StatusOf(err error) int {
	switch app.FaultOf(err) {
	case app.BadRequest:
		return http.StatusBadRequest
	case app.Forbidden:
		return http.StatusForbidden
	case app.NotFound:
		return http.StatusNotFound
	case app.Conflict:
		return http.StatusConflict
	case app.NoBaseline, app.Interrupted:
		return http.StatusServiceUnavailable
	case app.Internal:
	}
	return http.StatusInternalServerError
}

// SendCSV sends a whole report as a download.
func SendCSV(w http.ResponseWriter, r *report.Report, byPerson bool) {
	name := fmt.Sprint("run-", r.Run)
	if r.IsPlan() {
		name = r.Trigger
	} else if r.Run == 0 {
		name = fmt.Sprint("hold-", r.Hold)
	}
	write := r.WriteCSV
	if byPerson {
		name, write = name+"-by-person", r.WriteCSVByPerson
	}
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="`+name+`.csv"`)
	_ = write(w, 0) // the client has gone
}

// exporting lets one export run at a time, since each takes a processor and much temporary space.
var exporting = make(chan struct{}, 1)

// SendEvidence sends it as a download. An error means that nothing was sent.
func SendEvidence(ctx context.Context, w http.ResponseWriter, a *app.App, r app.Request, q app.EvidenceQuestion) error {
	select {
	case exporting <- struct{}{}:
		defer func() { <-exporting }()
	case <-ctx.Done():
		return ctx.Err()
	}
	gathered, err := a.Evidence(ctx, r, q)
	if err != nil {
		return err
	}
	// A client that has stopped reading must not keep the others waiting for ever.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(30 * time.Minute))
	w.Header().Set("Content-Type", "application/zip")
	w.Header().Set("Content-Disposition", `attachment; filename="evidence-`+gathered.At.Local().Format(time.DateOnly)+`.zip"`)
	if err := gathered.WriteZip(ctx, w); err != nil {
		panic(http.ErrAbortHandler) // cuts the connection, so that half a download is not taken for a whole one
	}
	return nil
}
