package api

import (
	"cmp"
	"net/http"

	"permsync/cmd/permsync/internal/app"
	"permsync/cmd/permsync/internal/web"
	"permsync/internal/stages/answer"
	"permsync/internal/stages/browse"
)

func (c call) question() answer.Question {
	return answer.Question{Who: c.text(who), Permission: c.text(permission), Object: c.text(object)}
}

func check(c call) (*answer.Verdict, error) { return c.Check(c.ctx, c.request, c.question()) }

func why(c call) (*answer.Explanation, error) { return c.Why(c.ctx, c.request, c.question()) }

// checkBatch is the body of POST /check. The bodies are aliases, since the decoder's messages would show a type's name.
type checkBatch = struct {
	Checks []answer.Question `json:"checks"`
}

func checkMany(c call) (map[string][]app.Checked, error) {
	batch, err := body[checkBatch](c)
	if err != nil {
		return nil, err
	}
	results, err := c.CheckMany(c.ctx, c.request, batch.Checks)
	return map[string][]app.Checked{"results": results}, err
}

func holders(c call) (app.Listing, error) {
	isBelow, badBelow := c.flag(below)
	isCould, badCould := c.flag(could)
	window, err := c.window()
	if err := cmp.Or(badBelow, badCould, err); err != nil {
		return nil, err
	}
	return c.WhoAs(c.ctx, c.request, app.WhoQuestion{Permission: c.text(permission), Object: c.text(object), Window: window}, isBelow, isCould)
}

func members(c call) (*answer.Membership, error) {
	wantsAll, badAll := c.flag(all)
	window, err := c.window()
	if err := cmp.Or(badAll, err); err != nil {
		return nil, err
	}
	return c.Members(c.ctx, c.request, c.text(group), wantsAll, window)
}

func access(c call) (*answer.Access, error) {
	window, err := c.window()
	if err != nil {
		return nil, err
	}
	return c.Access(c.ctx, c.request, c.text(who), window)
}

func groups(c call) (*answer.Groups, error) {
	window, err := c.window()
	if err != nil {
		return nil, err
	}
	return c.Groups(c.ctx, c.request, c.text(who), window)
}

func search(c call) (*browse.Matches, error) {
	window, err := c.window()
	if err != nil {
		return nil, err
	}
	found, err := c.Search(c.ctx, c.request, c.text(text))
	if err != nil {
		return nil, err
	}
	return found.Part(window), nil
}

func lint(c call) (*app.Lint, error) { return c.Lint(c.ctx, c.request) }

func sendAudit(w http.ResponseWriter, c call) error {
	form := cmp.Or(c.text(format), "json")
	if form != "json" && form != "sarif" && form != "markdown" {
		return badRequest("format must be json, markdown or sarif")
	}
	q := app.AuditQuestion{Project: c.text(project)}
	q.Checks, q.Severities = c.query[checks.name], c.query[severities.name]
	result, err := c.Audit(c.ctx, c.request, q, app.ActionNames)
	switch {
	case err != nil:
	case form == "sarif":
		reply(w, http.StatusOK, result.AsSARIF("", "policy.yaml"))
	case form == "markdown":
		w.Header().Set("Content-Type", "text/markdown; charset=utf-8")
		_ = result.WriteMarkdown(w) // The client has gone.
	default:
		reply(w, http.StatusOK, result)
	}
	return err
}

func sendEvidence(w http.ResponseWriter, c call) error {
	q := app.EvidenceQuestion{Since: c.text(since), Project: c.text(project), Permissions: c.query[permissions.name]}
	return web.SendEvidence(c.ctx, w, c.App, c.request, q)
}
