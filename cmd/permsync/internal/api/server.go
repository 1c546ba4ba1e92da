// Package api is the service's HTTP side: health, metrics and the JSON API.
package api

import (
	"context"
	"io"
	"net/http"
	"time"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/web"

	"go.uber.org/zap"
)

type server struct {
	web.Backend
	log *zap.Logger
}

// New gives the handler for every route. Other paths go to console.
func New(backend web.Backend, metrics, console http.Handler, log *zap.Logger) http.Handler {
	s := &server{backend, log}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok\n") })
	mux.HandleFunc("GET /readyz", s.ready)
	mux.Handle("GET /metrics", metrics)
	mux.Handle("/", console)
	api := s.api()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		if isAPI(r.URL.Path) {
			api.ServeHTTP(w, r)
		} else {
			mux.ServeHTTP(w, r)
		}
	})
}

// ready needs no token, so it keeps the details of a failure for the log.
func (s *server) ready(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), 30*time.Second)
	defer cancel()
	err := s.App().Ready(ctx)
	switch {
	case err == nil:
		_, _ = io.WriteString(w, "ready\n")
	case app.FaultOf(err) == app.NoBaseline:
		http.Error(w, "there is no baseline yet", http.StatusServiceUnavailable)
	default:
		s.log.Error("not ready", zap.Error(err))
		http.Error(w, "the state cannot be read", http.StatusServiceUnavailable)
	}
}
