package console

import (
	"errors"
	"net/http"
	"time"

	"go.uber.org/zap"

	"permsync/cmd/permsync/internal/api"
	"permsync/internal/stages/store"
)

// refusal is an error that is the visitor's to mend.
type refusal struct {
	status  int
	message string
}

func (r refusal) Error() string { return r.message }

var errNoPage = refusal{http.StatusNotFound, "there is no such page"}

func (v *visit) fail(err error) {
	status := api.StatusOf(err)
	message := err.Error()
	if refused, isRefusal := errors.AsType[refusal](err); isRefusal {
		status = refused.status
	}
	title := titleOf(status)
	switch {
	case errors.Is(err, store.ErrNoState):
		title = "No baseline yet"
		message = "there are answers once every source has been read; the overview shows how far that has got"
	case status == http.StatusInternalServerError:
		v.console.Log.Error("page failed", zap.String("path", v.URL.Path), zap.Error(err))
		title = "Something went wrong"
		message = "the page could not be made; the service's log says why"
	}
	if v.shown.World == nil { // the links must not lead to a time of which nothing is known
		v.at = time.Time{}
	}
	if err := renderAs(v, status, "error", title, message); err != nil {
		http.Error(v.out, message, status)
	}
}

func titleOf(status int) string {
	switch status {
	case http.StatusNotFound:
		return "Not found"
	case http.StatusForbidden:
		return "Not allowed"
	case http.StatusConflict:
		return "Nothing was decided"
	default:
		return "That did not work"
	}
}
