package api

import (
	"cmp"
	"net/http"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/web"
	"permsync/internal/words/report"
)

// apiExtent bounds a report in a reply. The CSV form has everything.
var apiExtent = report.Extent{Causes: 100, Rows: 10, People: 100, Grants: 50}

func status(c call) (*app.Status, error) { return c.Status(c.ctx, c.request) }

func runs(c call) (app.Runs, error) {
	page, badPage := c.page()
	onlyEventful, badFlag := c.flag(eventful)
	if err := cmp.Or(badPage, badFlag); err != nil {
		return app.Runs{}, err
	}
	return c.Runs(c.ctx, c.request, page, onlyEventful)
}

func history(c call) (*app.History, error) {
	page, err := c.page()
	if err != nil {
		return nil, err
	}
	return c.History(c.ctx, c.request, c.text(who), page)
}

// holds lists the open holds or, with all, a page of those of any status.
func holds(c call) (map[string][]app.Hold, error) {
	page, badPage := c.page()
	wantsAll, badFlag := c.flag(all)
	var list []app.Hold
	err := cmp.Or(badPage, badFlag)
	switch {
	case err != nil:
	case wantsAll:
		list, err = c.Holds(c.ctx, c.request, page)
	default:
		list, err = c.OpenHolds(c.ctx, c.request)
	}
	return map[string][]app.Hold{"holds": list}, err
}

func sendRun(w http.ResponseWriter, c call) error {
	id, err := c.id()
	if err != nil {
		return err
	}
	return sendReport(w, c, func() (*report.Report, error) { return c.Report(c.ctx, c.request, report.RunID(id)) })
}

func sendHold(w http.ResponseWriter, c call) error {
	id, err := c.id()
	if err != nil {
		return err
	}
	return sendReport(w, c, func() (*report.Report, error) { return c.HoldReport(c.ctx, c.request, report.HoldID(id), "") })
}

type whatIfBody = struct {
	Steps []app.Step `json:"steps"`
}

func sendWhatIf(w http.ResponseWriter, c call) error {
	given, err := body[whatIfBody](c)
	if err != nil {
		return err
	}
	return sendReport(w, c, func() (*report.Report, error) { return c.WhatIf(c.ctx, c.request, given.Steps) })
}

func sendReport(w http.ResponseWriter, c call, find func() (*report.Report, error)) error {
	form, byPerson := cmp.Or(c.text(format), "json"), c.text(by) != ""
	switch {
	case byPerson && (c.text(by) != "person" || form != "csv"):
		return badRequest("by takes only person, and goes with format=csv")
	case form != "json" && form != "csv":
		return badRequest("format must be json or csv")
	}
	r, err := find()
	switch {
	case err != nil:
	case form == "csv":
		web.SendCSV(w, r, byPerson)
	default:
		reply(w, http.StatusOK, r.Abridged(apiExtent))
	}
	return err
}
