package api

import (
	"cmp"

	"permsync/cmd/permsync/internal/app"
	"permsync/internal/words/report"
)

type decisionBody = struct {
	Reason string  `json:"reason"`
	Match  *string `json:"match"`
}

func decide(verdict report.HoldStatus) func(call) (*report.Report, error) {
	return func(c call) (*report.Report, error) {
		id, badID := c.id()
		given, badBody := body[decisionBody](c)
		if err := cmp.Or(badID, badBody); err != nil {
			return nil, err
		}
		decision := app.Decision{Hold: report.HoldID(id), Verdict: verdict, Reason: given.Reason, Codes: c.query[match.name]}
		if given.Match != nil {
			decision.Codes = append(decision.Codes, *given.Match)
		}
		return abridged(c.Decide(c.ctx, c.request, decision))
	}
}

type resyncBody = struct {
	Sources []string `json:"sources"`
	Full    bool     `json:"full"`
}

func resync(c call) (*report.Report, error) {
	given, err := body[resyncBody](c)
	if err != nil {
		return nil, err
	}
	return abridged(c.Resync(c.ctx, c.request, app.Resync{Sources: given.Sources, Full: given.Full, Trigger: "api"}))
}

func abridged(r *report.Report, err error) (*report.Report, error) {
	if err != nil {
		return nil, err
	}
	return r.Abridged(apiExtent), nil
}
