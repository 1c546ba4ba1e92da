package api

import (
	"net/http"

	"permsync/cmd/permsync/internal/signin"
	"permsync/internal/stages/history"
	"permsync/internal/words/report"
)

func (s *server) routes() []route {
	return []route{
		lookup(s, "GET /check", lookUpVerdict, "who", "permission", "object"),
		answering("POST /check", signin.Reader, s.checkMany).lookingBack(),
		lookup(s, "GET /why", lookUpWhy, "who", "permission", "object"),
		lookup(s, "GET /who", lookUpHolders, "permission", "object"),
		lookup(s, "GET /members", lookUpMembers, "group"),
		lookup(s, "GET /access", lookUpAccess, "who"),
		lookup(s, "GET /groups", lookUpGroups, "who"),
		{pattern: "GET /audit", role: signin.Reader, serve: s.sendAudit, looksBack: true},
		{pattern: "GET /evidence", role: signin.Reader, serve: s.sendEvidence, looksBack: true},
		answering("GET /status", signin.Reader, s.status),
		answering("GET /runs", signin.Reader, s.runs),
		{pattern: "GET /runs/{id}", role: signin.Reader, serve: s.sendReport(history.RunReport)},
		answering("GET /holds", signin.Reader, s.holds),
		{pattern: "GET /holds/{id}", role: signin.Reader, serve: s.sendReport(history.HoldReport)},
		answering("POST /holds/{id}/approve", signin.Approver, s.decide(report.Approved)),
		answering("POST /holds/{id}/reject", signin.Approver, s.decide(report.Rejected)),
		answering("POST /holds/{id}/reopen", signin.Approver, s.decide(report.Reopened)),
		answering("POST /resync", signin.Approver, s.resync),
		{pattern: "GET /openapi.yaml", role: signin.Reader, serve: sendOpenAPI},
	}
}

func sendOpenAPI(w http.ResponseWriter, _ call) error {
	w.Header().Set("Content-Type", "application/yaml")
	_, _ = w.Write(openAPI) // the client has gone
	return nil
}

func (s *server) status(c call) (*history.Status, error) { return s.Status(c.Context()) }
