package api

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/answer"
	"permsync/internal/audit"
	"permsync/internal/ledger"
	"permsync/internal/report"
	"permsync/internal/store"
	"permsync/sync/cycle"
)

// apiExtent bounds a report in a reply. The CSV form has everything.
var apiExtent = report.Extent{Causes: 100, Rows: 10, People: 100, Grants: 50}

func (s *server) routes() []route {
	return []route{
		lookup(s, "GET /check", func(w ledger.View, v []string, _ answer.Window, _ call) (answer.Verdict, error) {
			return verdict(w, answer.Question{Who: v[0], Permission: v[1], Object: v[2]})
		}, "who", "permission", "object"),
		answering("POST /check", signin.Reader, s.checkMany).lookingBack(),
		lookup(s, "GET /why", func(w ledger.View, v []string, _ answer.Window, _ call) (*answer.Explanation, error) {
			return answer.Why(w, answer.Question{Who: v[0], Permission: v[1], Object: v[2]})
		}, "who", "permission", "object"),
		lookup(s, "GET /who", func(w ledger.View, v []string, window answer.Window, _ call) (*answer.Holders, error) {
			return answer.Who(w, v[0], v[1], window)
		}, "permission", "object"),
		lookup(s, "GET /members", func(w ledger.View, v []string, window answer.Window, c call) (*answer.Membership, error) {
			all, err := c.flag("all")
			if err != nil {
				return nil, err
			}
			return answer.Members(w, v[0], all, window)
		}, "group"),
		lookup(s, "GET /access", func(w ledger.View, v []string, window answer.Window, _ call) (*answer.Access, error) {
			result, err := answer.AccessOf(w, v[0])
			if err == nil {
				result.Objects = answer.Cut(result.Objects, window)
			}
			return result, err
		}, "who"),
		lookup(s, "GET /groups", func(w ledger.View, v []string, window answer.Window, _ call) (*answer.Groups, error) {
			result, err := answer.GroupsOf(w, v[0])
			if err == nil {
				result.Groups = answer.Cut(result.Groups, window)
			}
			return result, err
		}, "who"),
		answering("GET /status", signin.Reader, func(c call) (*audit.Status, error) { return s.Status(c.Context()) }),
		answering("GET /runs", signin.Reader, s.runs),
		{pattern: "GET /runs/{id}", role: signin.Reader, serve: s.sendReport(audit.RunReport)},
		answering("GET /holds", signin.Reader, s.holds),
		{pattern: "GET /holds/{id}", role: signin.Reader, serve: s.sendReport(audit.HoldReport)},
		answering("POST /holds/{id}/approve", signin.Approver, s.decide(report.Approved)),
		answering("POST /holds/{id}/reject", signin.Approver, s.decide(report.Rejected)),
		answering("POST /holds/{id}/reopen", signin.Approver, s.decide(report.Reopened)),
		answering("POST /resync", signin.Approver, s.resync),
		{pattern: "GET /openapi.yaml", role: signin.Reader, serve: func(w http.ResponseWriter, _ call) error {
			w.Header().Set("Content-Type", "application/yaml")
			_, _ = w.Write(openAPI)
			return nil
		}},
	}
}

func (s *server) view(c call) (ledger.View, error) {
	at, err := answer.ParseTime(c.URL.Query().Get("at"))
	if err != nil {
		return ledger.View{}, badRequest(err.Error())
	}
	return s.Store().ViewAt(c.Context(), at, time.Now())
}

// lookup makes a route that asks the accepted state, given the named parameters.
func lookup[T any](s *server, pattern string, ask func(ledger.View, []string, answer.Window, call) (T, error), parameters ...string) route {
	return answering(pattern, signin.Reader, func(c call) (result T, err error) {
		values, missing := c.need(parameters...)
		window, badWindow := c.window()
		if err := cmp.Or(missing, badWindow); err != nil {
			return result, err
		}
		w, err := s.view(c)
		if err != nil {
			return result, err
		}
		return ask(w, values, window, c)
	}).lookingBack()
}

func verdict(w ledger.View, q answer.Question) (answer.Verdict, error) {
	x, err := answer.Why(w, q)
	return cmp.Or(x, &answer.Explanation{}).Verdict, err
}

// checked has no "allowed" where the question was bad, so that an error is never read as a no.
type checked struct {
	*answer.Verdict
	Error string `json:"error,omitempty"`
}

func (s *server) checkMany(c call) (map[string][]checked, error) {
	batch, err := body[struct {
		Checks []answer.Question `json:"checks"`
	}](c)
	if err != nil {
		return nil, err
	}
	if len(batch.Checks) == 0 || len(batch.Checks) > maxBatch {
		return nil, badRequest(fmt.Sprintf("checks must hold from 1 to %d questions", maxBatch))
	}
	w, err := s.view(c)
	if err != nil {
		return nil, err
	}
	results := make([]checked, len(batch.Checks))
	for i, q := range batch.Checks {
		if v, err := verdict(w, q); err != nil {
			results[i].Error = err.Error()
		} else {
			results[i].Verdict = &v
		}
		if err := c.Context().Err(); err != nil {
			return nil, err
		}
	}
	return map[string][]checked{"results": results}, nil
}

func (s *server) runs(c call) (map[string][]store.Run, error) {
	limit, before, badPage := c.page()
	eventful, badFlag := c.flag("eventful")
	if err := cmp.Or(badPage, badFlag); err != nil {
		return nil, err
	}
	return store.View(c.Context(), s.Store(), func(tx *store.Tx) (map[string][]store.Run, error) {
		return map[string][]store.Run{"runs": tx.Runs(store.RunFilter{Before: report.RunID(before), Limit: limit, Eventful: eventful})}, nil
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
		switch format := c.URL.Query().Get("format"); {
		case err != nil:
			return err
		case format == "csv":
			SendCSV(w, r)
		case format == "json" || format == "":
			reply(w, http.StatusOK, r.Abridged(apiExtent))
		default:
			return badRequest("format must be json or csv")
		}
		return nil
	}
}

// SendCSV sends a whole report as a download.
func SendCSV(w http.ResponseWriter, r *report.Report) {
	name := fmt.Sprint("run-", r.Run)
	if r.IsPlan() {
		name = r.Trigger
	} else if r.Run == 0 {
		name = fmt.Sprint("hold-", r.Hold)
	}
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="`+name+`.csv"`)
	_ = r.WriteCSV(w, 0) // the client has gone
}

// CheckReason bounds the reason for a decision.
func CheckReason(reason string) error {
	if len(reason) > maxReasonLength {
		return badRequest(fmt.Sprintf("the reason can be at most %d bytes long", maxReasonLength))
	}
	return nil
}

func (s *server) decide(status report.HoldStatus) func(call) (*report.Report, error) {
	return func(c call) (*report.Report, error) {
		id, badID := c.id()
		given, badBody := body[struct {
			Reason string  `json:"reason"`
			Match  *string `json:"match"`
		}](c)
		if err := cmp.Or(badID, badBody, CheckReason(given.Reason)); err != nil {
			return nil, err
		}
		match, err := c.match(given.Match)
		if err != nil {
			return nil, err
		}
		decision := report.Decision{Hold: report.HoldID(id), Status: status, By: c.token.Holder(), Reason: given.Reason, Match: match}
		return abridged(s.Decide(c.Context(), decision))
	}
}

// match gives a decision's code, from the body or the query. One that is sent is never passed over.
func (c call) match(inBody *string) (string, error) {
	codes := c.URL.Query()["match"]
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

func (s *server) resync(c call) (*report.Report, error) {
	given, err := body[struct {
		Sources []string `json:"sources"`
		Full    bool     `json:"full"`
	}](c)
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
