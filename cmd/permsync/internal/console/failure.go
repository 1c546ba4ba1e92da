package console

import (
	"net/http"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/web"

	"go.uber.org/zap"
)

var errNoPage = app.Refuse(app.NotFound, "there is no such page")

func (v *visit) fail(err error) {
	status := web.StatusOf(err)
	message := err.Error()
	title := titleOf(status)
	switch {
	case app.FaultOf(err) == app.NoBaseline:
		title = "No baseline yet"
		message = "there are answers once every source has been read; the overview shows how far that has got"
	case status == http.StatusInternalServerError:
		v.console.Log.Error("page failed", zap.String("path", v.URL.Path), zap.Error(err))
		title = "Something went wrong"
		message = "the page could not be made; the service's log says why"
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
