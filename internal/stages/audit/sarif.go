package audit

import (
	"slices"
	"strings"

	"permsync/internal/words/report"
)

// SARIF is a log in version 2.1.0 of that format.
type SARIF struct {
	Schema  string     `json:"$schema"`
	Version string     `json:"version"`
	Runs    []sarifRun `json:"runs"`
}

type sarifRun struct {
	Tool struct {
		Driver sarifDriver `json:"driver"`
	} `json:"tool"`
	Invocations []sarifInvocation `json:"invocations"`
	Results     []sarifResult     `json:"results"`
}

type sarifDriver struct {
	Name    string      `json:"name"`
	Version string      `json:"version,omitempty"`
	Rules   []sarifRule `json:"rules"`
}

type sarifText struct {
	Text string `json:"text"`
}

type sarifRule struct {
	ID          string    `json:"id"`
	Description sarifText `json:"shortDescription"`
}

type sarifInvocation struct {
	Successful    bool                `json:"executionSuccessful"`
	Notifications []sarifNotification `json:"toolExecutionNotifications"`
}

type sarifNotification struct {
	Level   string    `json:"level"`
	Message sarifText `json:"message"`
	Rule    struct {
		ID string `json:"id"`
	} `json:"associatedRule"`
}

type sarifResult struct {
	Rule         string             `json:"ruleId"`
	RuleIndex    int                `json:"ruleIndex"`
	Level        string             `json:"level"`
	Message      sarifText          `json:"message"`
	Locations    []sarifLocation    `json:"locations"`
	Fingerprints map[string]string  `json:"partialFingerprints"`
	Suppressions []sarifSuppression `json:"suppressions"`
}

type sarifLocation struct {
	Physical struct {
		Artifact struct {
			URI string `json:"uri"`
		} `json:"artifactLocation"`
	} `json:"physicalLocation"`
	Logical []sarifName `json:"logicalLocations,omitempty"`
}

type sarifName struct {
	Name string `json:"fullyQualifiedName"`
}

type sarifSuppression struct {
	Kind          string `json:"kind"`
	Justification string `json:"justification"`
}

var sarifLevels = map[report.Severity]string{report.High: "error", report.Medium: "warning", report.Low: "note"}

// A viewer takes square brackets for a link, and braces for a placeholder.
var sarifEscapes = strings.NewReplacer(`\`, `\\`, "[", `\[`, "]", `\]`, "{", "{{", "}", "}}")

// AsSARIF gives the log. Some viewers show only results that are in a file, so each is put in the one whose URI is given.
func (r *Result) AsSARIF(version, uri string) SARIF {
	run := sarifRun{Results: []sarifResult{}}
	run.Tool.Driver = sarifDriver{Name: "permsync", Version: version}
	for _, c := range checks {
		run.Tool.Driver.Rules = append(run.Tool.Driver.Rules, sarifRule{c.name, sarifText{c.title}})
	}
	invocation := sarifInvocation{Successful: true, Notifications: []sarifNotification{}}
	for _, outcome := range r.Unchecked() {
		notification := sarifNotification{Level: "warning", Message: sarifText{sarifEscapes.Replace(outcome.Check + ": " + outcome.Words())}}
		notification.Rule.ID = outcome.Check
		invocation.Notifications = append(invocation.Notifications, notification)
	}
	run.Invocations = []sarifInvocation{invocation}
	for _, f := range slices.Concat(r.Findings, r.Waived) {
		run.Results = append(run.Results, resultOf(f, uri))
	}
	return SARIF{Schema: "https://json.schemastore.org/sarif-2.1.0.json", Version: "2.1.0", Runs: []sarifRun{run}}
}

func resultOf(f report.Finding, uri string) sarifResult {
	text := report.Sentence(f.Message) + ". "
	if len(f.Path) > 1 {
		text += "Path: " + f.Through() + ". "
	}
	var location sarifLocation
	location.Physical.Artifact.URI = uri
	for _, object := range f.Objects {
		location.Logical = append(location.Logical, sarifName{object})
	}
	result := sarifResult{
		Rule: f.Check, RuleIndex: slices.Index(CheckNames(), f.Check), Level: sarifLevels[f.Severity],
		Message: sarifText{sarifEscapes.Replace(text + f.Advice)}, Locations: []sarifLocation{location},
		Fingerprints: map[string]string{"permsync/v1": f.ID}, Suppressions: []sarifSuppression{},
	}
	if f.Waiver != nil && !f.Waiver.Ended {
		result.Suppressions = append(result.Suppressions, sarifSuppression{"external", f.Waiver.String()})
	}
	return result
}
