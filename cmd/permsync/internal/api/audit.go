package api

import (
	"cmp"
	"net/http"
	"time"

	"permsync/internal/stages/answer"
	"permsync/internal/stages/evidence"
	"permsync/internal/stages/history"
)

func (s *server) sendAudit(w http.ResponseWriter, c call) error {
	at, err := answer.ParseTime(c.query("at"))
	if err != nil {
		return badRequest(err.Error())
	}
	result, err := history.Findings(c.Context(), s.Store(), at, s.Prices())
	if err != nil {
		return err
	}
	switch c.query("format") {
	case "json", "":
		reply(w, http.StatusOK, result)
	case "sarif":
		reply(w, http.StatusOK, result.AsSARIF("", "policy.yaml"))
	case "markdown":
		w.Header().Set("Content-Type", "text/markdown; charset=utf-8")
		_ = result.WriteMarkdown(w) // the client has gone
	default:
		return badRequest("format must be json, markdown or sarif")
	}
	return nil
}

func (s *server) sendEvidence(w http.ResponseWriter, c call) error {
	return SendEvidence(w, c.Request, s.Backend)
}

// exporting lets one export run at a time, since each takes a processor and much temporary space.
var exporting = make(chan struct{}, 1)

// SendEvidence sends what a request's parameters ask for as a download. An error means that nothing was sent.
func SendEvidence(w http.ResponseWriter, r *http.Request, backend Backend) error {
	query := r.URL.Query()
	at, badAt := answer.ParseTime(query.Get("at"))
	since, badSince := answer.ParseStart(query.Get("since"))
	if err := cmp.Or(badAt, badSince); err != nil {
		return badRequest(err.Error())
	}
	request := evidence.Request{At: at, Since: since, Project: query.Get("project"), Prices: backend.Prices()}
	if permission := query.Get("permission"); permission != "" {
		request.Permissions = []string{permission}
	}
	select {
	case exporting <- struct{}{}:
		defer func() { <-exporting }()
	case <-r.Context().Done():
		return r.Context().Err()
	}
	gathered, err := evidence.Gather(r.Context(), backend.Store(), request)
	if err != nil {
		return err
	}
	// A client that has stopped reading must not keep the others waiting for ever.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(30 * time.Minute))
	w.Header().Set("Content-Type", "application/zip")
	w.Header().Set("Content-Disposition", `attachment; filename="evidence-`+gathered.At.Local().Format(time.DateOnly)+`.zip"`)
	if err := gathered.WriteZip(r.Context(), w); err != nil {
		panic(http.ErrAbortHandler) // cuts the connection, so that half a download is not taken for a whole one
	}
	return nil
}
