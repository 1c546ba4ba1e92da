package api

import (
	"cmp"
	"fmt"
	"net/http"

	"permsync/internal/stages/store"
	"permsync/internal/words/report"
)

// apiExtent bounds a report in a reply. The CSV form has everything.
var apiExtent = report.Extent{Causes: 100, Rows: 10, People: 100, Grants: 50}

func (s *server) runs(c call) (map[string][]store.Run, error) {
	limit, before, badPage := c.page()
	eventful, badFlag := c.flag("eventful")
	if err := cmp.Or(badPage, badFlag); err != nil {
		return nil, err
	}
	filter := store.RunFilter{Before: report.RunID(before), Limit: limit, Eventful: eventful}
	return store.View(c.Context(), s.Store(), func(tx *store.Tx) (map[string][]store.Run, error) {
		return map[string][]store.Run{"runs": tx.Runs(filter)}, nil
	})
}

// holds lists the open holds or, with all, a page of those of any status.
func (s *server) holds(c call) (map[string][]store.HoldOutline, error) {
	limit, before, badPage := c.page()
	all, badFlag := c.flag("all")
	if err := cmp.Or(badPage, badFlag); err != nil {
		return nil, err
	}
	return store.View(c.Context(), s.Store(), func(tx *store.Tx) (map[string][]store.HoldOutline, error) {
		if all {
			return map[string][]store.HoldOutline{"holds": tx.HoldsBefore(report.HoldID(before), limit)}, nil
		}
		return map[string][]store.HoldOutline{"holds": tx.OpenHoldOutlines()}, nil
	})
}

func (s *server) sendReport(find func(*store.Tx, int64) (*report.Report, error)) func(http.ResponseWriter, call) error {
	return func(w http.ResponseWriter, c call) error {
		id, err := c.id()
		if err != nil {
			return err
		}
		r, err := store.View(c.Context(), s.Store(), func(tx *store.Tx) (*report.Report, error) { return find(tx, id) })
		if err != nil {
			return err
		}
		if by := c.query("by"); by != "" && (by != "person" || c.query("format") != "csv") {
			return badRequest("by takes only person, and goes with format=csv")
		}
		switch c.query("format") {
		case "csv":
			SendCSV(w, r, c.query("by") != "")
		case "json", "":
			reply(w, http.StatusOK, r.Abridged(apiExtent))
		default:
			return badRequest("format must be json or csv")
		}
		return nil
	}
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
