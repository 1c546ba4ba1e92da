package api

import (
	"context"
	"errors"
	"net/http"

	"go.uber.org/zap"

	"permsync/internal/core/names"
	"permsync/internal/stages/evidence"
	"permsync/internal/stages/store"
	"permsync/sync/cycle"
)

type statusError struct {
	status  int
	message string
}

func (e statusError) Error() string { return e.message }

func badRequest(message string) error { return statusError{http.StatusBadRequest, message} }

// StatusOf gives the HTTP status that fits an error.
func StatusOf(err error) int {
	known, isKnown := errors.AsType[statusError](err)
	switch {
	case isKnown:
		return known.status
	case errors.Is(err, names.ErrBad), errors.Is(err, store.ErrNotFound), errors.Is(err, cycle.ErrNoSource):
		return http.StatusNotFound
	case errors.Is(err, evidence.ErrTooLarge), errors.Is(err, evidence.ErrNoPeriod):
		return http.StatusBadRequest
	case errors.Is(err, cycle.ErrClosed):
		return http.StatusConflict
	case errors.Is(err, store.ErrNoState), errors.Is(err, context.Canceled):
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}

func (s *server) fail(w http.ResponseWriter, r *http.Request, err error) {
	status := StatusOf(err)
	if status == http.StatusInternalServerError {
		s.log.Error("request failed", zap.String("path", r.URL.Path), zap.Error(err))
	}
	reply(w, status, map[string]string{"error": err.Error()})
}
