package api

import (
	"errors"
	"net/http"

	"permsync/cmd/permsync/internal/web"

	"go.uber.org/zap"
)

// statusError is about HTTP itself, and so not the application's.
type statusError struct {
	status  int
	message string
}

func (e statusError) Error() string { return e.message }

func badRequest(message string) error { return statusError{http.StatusBadRequest, message} }

func (s *server) fail(w http.ResponseWriter, r *http.Request, err error) {
	status := web.StatusOf(err)
	if own, isOwn := errors.AsType[statusError](err); isOwn {
		status = own.status
	}
	if status == http.StatusInternalServerError {
		s.log.Error("request failed", zap.String("path", r.URL.Path), zap.Error(err))
	}
	reply(w, status, map[string]string{"error": err.Error()})
}
