package api

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"permsync/internal/words/report"
	"permsync/sync/cycle"
)

// CheckReason bounds the reason for a decision.
func CheckReason(reason string) error {
	if len(reason) > maxReasonLength {
		return badRequest(fmt.Sprintf("the reason can be at most %d bytes long", maxReasonLength))
	}
	return nil
}

type decisionBody = struct {
	Reason string  `json:"reason"`
	Match  *string `json:"match"`
}

func (s *server) decide(status report.HoldStatus) func(call) (*report.Report, error) {
	return func(c call) (*report.Report, error) {
		id, badID := c.id()
		given, badBody := body[decisionBody](c)
		if err := cmp.Or(badID, badBody, CheckReason(given.Reason)); err != nil {
			return nil, err
		}
		match, err := c.match(given.Match)
		if err != nil {
			return nil, err
		}
		decision := report.Decision{Hold: report.HoldID(id), Status: status, Actor: report.Actor{Name: c.token.Name, IsToken: true}, Reason: given.Reason, Match: match}
		return abridged(s.Decide(c.Context(), decision))
	}
}

// match gives a decision's code, from the body or the query. One that is sent is never passed over.
func (c call) match(inBody *string) (string, error) {
	codes := c.parameters["match"]
	if inBody != nil {
		codes = append(codes, *inBody)
	}
	codes = slices.Compact(codes)
	switch {
	case len(codes) == 0:
		return "", nil
	case len(codes) > 1 || strings.TrimSpace(codes[0]) == "":
		return "", badRequest("match must be the one code from the hold's message, or be left out")
	}
	return codes[0], nil
}

type resyncBody = struct {
	Sources []string `json:"sources"`
	Full    bool     `json:"full"`
}

func (s *server) resync(c call) (*report.Report, error) {
	given, err := body[resyncBody](c)
	if err != nil {
		return nil, err
	}
	return abridged(s.Run(c.Context(), cycle.Options{Only: given.Sources, Full: given.Full, Trigger: "api"}))
}

func abridged(r *report.Report, err error) (*report.Report, error) {
	if err != nil {
		return nil, err
	}
	return r.Abridged(apiExtent), nil
}
