package console

import (
	"errors"
	"net/http"
	"net/url"

	"permsync/evaluator"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
	"permsync/internal/core/whatif"
)

// proposal is what the two forms hold.
type proposal struct {
	Do, Who, Group, Permission, Object string
}

func proposalIn(values url.Values) proposal {
	return proposal{values.Get("do"), values.Get("who"), values.Get("group"), values.Get("permission"), values.Get("object")}
}

func (p proposal) changes(w *model.World) ([]state.Change, error) {
	switch p.Do {
	case "add":
		return whatif.Add(w, p.Who, p.Group)
	case "remove":
		return whatif.Remove(w, p.Who, p.Group)
	case "allow":
		return whatif.Set(w, p.Who, p.Permission, p.Object, evaluator.Allow)
	case "deny":
		return whatif.Set(w, p.Who, p.Permission, p.Object, evaluator.Deny)
	case "unset":
		return whatif.Set(w, p.Who, p.Permission, p.Object, evaluator.NotSet)
	}
	return nil, refusal{http.StatusBadRequest, "choose one of the changes that the forms offer"}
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
	w, err := v.world()
	if err != nil {
		return err
	}
	changes, err := page.changes(w)
	if errors.Is(err, names.ErrBad) {
		page.Problem = err.Error()
		return renderAs(v, http.StatusBadRequest, "what-if", "What if", page)
	}
	if err != nil {
		return err
	}
	r, err := v.console.WhatIf(w, changes)
	if err != nil {
		return err
	}
	if v.query("format") == "csv" {
		v.sendCSV(r)
		return nil
	}
	page.Result = new(v.viewOf(r))
	return render(v, "what-if", "What if", page)
}
