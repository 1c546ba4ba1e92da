package console

import (
	"net/http"
	"net/url"

	"permsync/cmd/permsync/internal/app"
)

// proposal is what the two forms hold.
type proposal struct {
	Do, Who, Group, Permission, Object string
}

func proposalIn(values url.Values) proposal {
	return proposal{values.Get("do"), values.Get("who"), values.Get("group"), values.Get("permission"), values.Get("object")}
}

func (p proposal) step() app.Step {
	action := app.Action(p.Do)
	if action == app.Add || action == app.Remove {
		return app.Step{Action: action, Member: p.Who, Group: p.Group}
	}
	return app.Step{Action: action, Who: p.Who, Permission: p.Permission, Object: p.Object}
}

type whatIfView struct {
	proposal
	Problem string
	Result  *reportView
}

func whatIfPage(v *visit) error {
	page := whatIfView{proposal: proposalIn(v.URL.Query())}
	if page.Do == "" {
		return render(v, "what-if", "What if", page)
	}
	r, err := v.app.WhatIf(v.Context(), v.request, []app.Step{page.step()})
	if fault := app.FaultOf(err); fault == app.NotFound || fault == app.BadRequest {
		page.Problem = err.Error()
		return renderAs(v, http.StatusBadRequest, "what-if", "What if", page)
	}
	if err != nil {
		return err
	}
	if v.query("format") == "csv" {
		v.sendCSV(r)
		return nil
	}
	r.Warnings = nil // The frame shows the same.
	page.Result = new(v.viewOf(r))
	return render(v, "what-if", "What if", page)
}
