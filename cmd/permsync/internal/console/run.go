package console

import (
	"fmt"
	"strconv"

	"permsync/cmd/permsync/internal/api"
	"permsync/internal/audit"
	"permsync/internal/report"
	"permsync/internal/store"
)

func (v *visit) id() (int64, error) {
	id, err := strconv.ParseInt(v.PathValue("id"), 10, 64)
	if err != nil {
		return 0, errNoPage
	}
	return id, nil
}

func runPage(v *visit) error { return v.showReport("Run", audit.RunReport) }

func (v *visit) showReport(kind string, find func(*store.Tx, int64) (*report.Report, error)) error {
	id, err := v.id()
	if err != nil {
		return err
	}
	r, err := store.View(v.Context(), v.console.Store(), func(tx *store.Tx) (*report.Report, error) { return find(tx, id) })
	if err != nil {
		return err
	}
	if v.query("format") == "csv" {
		api.SendCSV(v.out, r)
		return nil
	}
	return render(v, "run", fmt.Sprint(kind, " ", id), v.viewOf(r))
}
