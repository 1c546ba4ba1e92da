package api

import (
	"net/http"

	"permsync/internal/words/report"
)

// The parameters of the query.
var (
	who        = parameter{name: "who", isRequired: true}
	permission = parameter{name: "permission", isRequired: true}
	object     = parameter{name: "object", isRequired: true}
	group      = parameter{name: "group", isRequired: true}
	text       = parameter{name: "q", isRequired: true}

	at    = parameter{name: "at", altersTheQuestion: true}
	below = parameter{name: "below", altersTheQuestion: true}
	could = parameter{name: "could", altersTheQuestion: true}
	all   = parameter{name: "all", altersTheQuestion: true}

	limit    = parameter{name: "limit"}
	offset   = parameter{name: "offset"}
	before   = parameter{name: "before"}
	eventful = parameter{name: "eventful"}
	format   = parameter{name: "format"}
	by       = parameter{name: "by"}
	match    = parameter{name: "match"}

	since       = parameter{name: "since"}
	project     = parameter{name: "project"}
	permissions = parameter{name: "permission", mayRepeat: true}
	checks      = parameter{name: "check", mayRepeat: true}
	severities  = parameter{name: "severity", mayRepeat: true}
)

var routes = []route{
	{"GET /check", asJSON(check), []parameter{who, permission, object, at}},
	{"POST /check", asJSON(checkMany), []parameter{at}},
	{"GET /why", asJSON(why), []parameter{who, permission, object, at}},
	{"GET /who", asJSON(holders), []parameter{permission, object, below, could, at, limit, offset}},
	{"GET /members", asJSON(members), []parameter{group, all, at, limit, offset}},
	{"GET /access", asJSON(access), []parameter{who, at, limit, offset}},
	{"GET /groups", asJSON(groups), []parameter{who, at, limit, offset}},
	{"GET /search", asJSON(search), []parameter{text, at, limit, offset}},
	{"GET /history", asJSON(history), []parameter{who, at, limit, before}},
	{"POST /what-if", sendWhatIf, []parameter{format, by}},
	{"GET /audit", sendAudit, []parameter{at, format, checks, severities, project}},
	{"GET /lint", asJSON(lint), []parameter{at}},
	{"GET /evidence", sendEvidence, []parameter{at, since, project, permissions}},
	{"GET /status", asJSON(status), nil},
	{"GET /runs", asJSON(runs), []parameter{at, limit, before, eventful}},
	{"GET /runs/{id}", sendRun, []parameter{format, by}},
	{"GET /holds", asJSON(holds), []parameter{all, limit, before}},
	{"GET /holds/{id}", sendHold, []parameter{format, by}},
	{"POST /holds/{id}/approve", asJSON(decide(report.Approved)), []parameter{match}},
	{"POST /holds/{id}/reject", asJSON(decide(report.Rejected)), []parameter{match}},
	{"POST /holds/{id}/reopen", asJSON(decide(report.Reopened)), []parameter{match}},
	{"POST /resync", asJSON(resync), nil},
	{"GET /openapi.yaml", sendOpenAPI, nil},
}

func sendOpenAPI(w http.ResponseWriter, _ call) error {
	w.Header().Set("Content-Type", "application/yaml")
	_, _ = w.Write(openAPI) // The client has gone.
	return nil
}
