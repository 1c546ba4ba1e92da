package devops_test

import (
	"encoding/json"
	"slices"
	"testing"
	"time"

	"permsync/internal/stages/audit"
	"permsync/testenv/azdo"
	"permsync/testenv/must"
	"permsync/testenv/site"
)

// audit gives the messages of one check, and how it has ended.
func (o *org) audit(check string) (messages string, status audit.Status) {
	o.t.Helper()
	var result audit.Result
	_, stdout, _ := o.Try("audit", "--json")
	o.Must(json.Unmarshal([]byte(stdout), &result))
	for _, f := range result.Findings {
		if f.Check == check {
			messages += f.Message + "\n"
		}
	}
	return messages, result.Checks[slices.Index(audit.CheckNames(), check)].Status
}

func (o *org) wantFound(check string, texts ...string) {
	o.t.Helper()
	messages, _ := o.audit(check)
	o.contains(messages, texts...)
}

func (o *org) wantOutcome(want audit.Status, checks ...string) {
	o.t.Helper()
	for _, check := range checks {
		if messages, status := o.audit(check); status != want {
			o.t.Errorf("%s is %s, want %s: %s", check, status, want, messages)
		}
	}
}

func TestTheAuditOfAnImport(t *testing.T) {
	bothEditions(t, func(o *org) {
		s := o.server
		s.SetFaults(azdo.Faults{ForbidAt: "policy/configurations"})
		o.resync(0)
		o.wantOutcome(audit.NotChecked, "unprotected-branch", "lone-bypass")
		s.SetFaults(azdo.Faults{})
		o.resync(0)
		o.wantFound("unprotected-branch", site.Branch+" has no branch policy, so 9 people can push")

		s.SetList("Web", "policy/configurations", reviewers(1, nil))
		o.resync(0)
		o.wantOutcome(audit.Passed, "unprotected-branch", "lone-bypass", "public-project", "open-to-all-pipelines", "broad-group-with-power")

		s.Set(azdo.Git, "repoV2/"+web+"/"+azdo.GUID("Web/site"), o.known("dev2"), 128, 0)
		s.SetList("Web", "policy/configurations", reviewers(1, azdo.Item{"minimumApproverCount": 1, "creatorVoteCounts": true}))
		s.SetList("Web", "distributedtask/variablegroups", azdo.Item{"id": 8, "name": "colours"})
		s.SetResponse("Web", "pipelines/pipelinepermissions/variablegroup/8", azdo.Item{"allPipelines": azdo.Item{"authorized": true}})
		s.SetPublic("Web", true)
		o.resync(0)
		o.wantFound("lone-bypass", "corp:dev2 can change the protected branch "+site.Branch, "9 people can change")
		o.wantFound("open-to-all-pipelines", "library:Main/Web/colours")
		o.wantFound("public-project", "Main/Web")
	})
}

func TestIdleLicencesHaveACost(t *testing.T) {
	o := newOrg(t, false)
	o.Write("permsync.yaml", must.Read(t, o.Path("permsync.yaml"))+"\naudit: {prices: {basic: 6, basic_test_plans: 52, currency: USD}}")
	ago := func(days int) string { return time.Now().AddDate(0, 0, -days).UTC().Format(time.RFC3339) }
	for name, use := range map[string][2]string{
		"dev1": {"express", ago(91)}, "dev2": {"advanced", ago(400)}, "dev3": {"express", ago(88)}, "dev4": {"stakeholder", ago(400)},
		"dev5": {"express", "0001-01-01T00:00:00Z"}, "dev6": {"express", ago(1)},
	} {
		o.known(name).Licence, o.known(name).LastAccess = use[0], use[1]
	}
	o.SetDisabled("dev6", true)
	o.resync(0)
	o.wantFound("idle-licence", "2 paid licences in Main: not used for 90 days, at 58.00 USD a month",
		"never used (corp:dev5), at 6.00 USD", "has ended (corp:dev6)")
}

func TestEntriesThatWereNotReadAreNotPassed(t *testing.T) {
	o := newOrg(t, false)
	o.configure("kinds: [git]")
	o.resync(0)
	o.wantOutcome(audit.NotChecked, "broad-group-with-power")
	o.Run(0, "evidence", o.Path("out"))
	o.contains(must.Read(t, o.Path("out/manifest.json")), "the entries of build,")
}

func TestARequiredReviewerWhoseOwnVoteCountsNeedsNobody(t *testing.T) {
	o := newOrg(t, false)
	require := func(id string) {
		policy := reviewers(1, azdo.Item{"minimumApproverCount": 1, "creatorVoteCounts": true, "requiredReviewerIds": []string{id}})
		policy["type"] = azdo.Item{"id": "fd2167ab-b0be-447a-8ec8-39368250530e"}
		o.server.SetList("Web", "policy/configurations", policy)
		o.resync(0)
	}
	require(o.server.Group("Web", "Contributors").ID())
	o.wantFound("lone-bypass", "8 people can change")
	require(o.server.Group("Web", "Readers").ID())
	o.wantOutcome(audit.Passed, "lone-bypass")
	require(azdo.GUID("a stranger"))
	o.wantOutcome(audit.NotChecked, "lone-bypass")
}
