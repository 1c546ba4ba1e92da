package audit_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"permsync/directory"
	"permsync/internal/core/state"
	"permsync/internal/library/control"
	"permsync/internal/stages/audit"
	"permsync/internal/stages/ledger"
	"permsync/testenv/azdo"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/tiny"
)

var today = time.Date(2026, 6, 1, 12, 0, 0, 0, time.UTC)

func audited(o *tiny.Office) *audit.Result {
	return audit.Audit(ledger.Alone(o.World()), audit.Settings{Now: today, Prices: audit.Prices{Basic: 6, Currency: "USD"}})
}

// outcome words one check: its status, and then the people and the path of each finding.
func outcome(r *audit.Result, check string) string {
	words := []string{string(r.Checks[slices.Index(audit.CheckNames(), check)].Status)}
	for _, f := range r.Findings {
		if f.Check == check {
			words = append(words, fmt.Sprintf("%s: %s %v", f.Severity, tiny.Listed(f.People), f.Objects))
		}
	}
	return strings.Join(words, "; ")
}

func giveOldSID(o *tiny.Office, name string) directory.ID {
	const old = "S-1-5-21-9-9-9-500"
	o.Get(name).SIDHistory = []directory.SID{old}
	return old
}

func TestEachCheckOfAPolicy(t *testing.T) {
	type example struct {
		check         string
		edit          func(*tiny.Office)
		before, after string
	}
	for name, c := range map[string]example{
		"seven administrators": {
			"many-administrators", func(o *tiny.Office) { o.Crowd("It", 6); o.Add("Admins", "It") },
			"passed", "failed; high: it1 it2 it3 it4 it5 it6 root []",
		},
		"six administrators": {"many-administrators", func(o *tiny.Office) { o.Crowd("Admins", 5) }, "passed", "passed"},
		"unknown administrators": {"many-administrators", func(o *tiny.Office) { o.Get("Admins").Traits = directory.Unreadable }, "passed",
			"not_checked"},
		"a second administrator": {"lone-administrator", func(o *tiny.Office) { o.Add("Admins", "cai") }, "failed; medium: root []", "passed"},
		"a guest who can force-push": {
			"guest-with-power", func(o *tiny.Office) { o.Get("rel").Traits = directory.Guest },
			"not_checked", "failed; high: rel [" + tiny.Branch + "]",
		},
		"a guest who reads": {"guest-with-power", func(o *tiny.Office) { o.Get("sam").UPN = "sam#EXT#@example.com" }, "not_checked", "passed"},
		"contributors who manage queries": {
			"broad-group-with-power",
			func(o *tiny.Office) {
				o.Edit("permissions:\n", "permissions:\n          - {object: query, allow: {Contributors: ManagePermissions}}\n")
			},
			"passed", "failed; high: ann bob [query:Main/Web]",
		},
		"Domain Users in Release": {
			"broad-group-with-power", func(o *tiny.Office) { o.Add("Domain Users", "cai"); o.Add("Release", "Domain Users") },
			"passed", "failed; high: cai [" + tiny.Branch + "]",
		},
		"a build account that contributes": {
			"build-identity-writes",
			func(o *tiny.Office) {
				o.Add("Devs", "builder")
				o.Edit(`"corp:Admins"}`, `"corp:Admins", Project Collection Build Service Accounts: "corp:builder"}`)
			},
			"not_checked", "failed; high: builder [git:Main/Web tfvc:Main/Web]",
		},
		"a disabled member": {"inactive-still-listed", func(o *tiny.Office) { o.Get("bob").Status = directory.Disabled }, "passed",
			"failed; low: bob []"},
		"a disabled account in no group": {"inactive-still-listed", func(o *tiny.Office) { o.Get("cai").Status = directory.Disabled }, "passed",
			"passed"},
		"a disabled account with an entry": {
			"inactive-still-listed",
			func(o *tiny.Office) {
				o.Get("cai").Status = directory.Disabled
				o.Edit("Release Managers: ForcePush", `"corp:cai": ForcePush`)
			},
			"passed", "failed; low: cai [" + tiny.Branch + "]",
		},
		"a member by an earlier SID": {
			"power-by-sid-history", func(o *tiny.Office) { o.Get("Release").Members = []directory.ID{giveOldSID(o, "cai")} },
			"passed", "failed; high: cai []",
		},
		"a reader by an earlier SID": {
			"power-by-sid-history", func(o *tiny.Office) { o.Get("Staff").Members = []directory.ID{giveOldSID(o, "cai")} }, "passed", "passed",
		},
		"an entry by an earlier SID": {
			"power-by-sid-history", func(o *tiny.Office) {
				o.Edit("Release Managers: ForcePush", string(giveOldSID(o, "ann"))+": ForcePush")
			},
			"passed", "failed; high: ann [" + tiny.Branch + "]",
		},
		"the SID of an administrator": {
			"power-by-sid-history", func(o *tiny.Office) { o.Get("cai").SIDHistory = []directory.SID{o.Get("root").SID} },
			"passed", "failed; high: cai []",
		},
		"a helpdesk that can change Release": {
			"wide-control",
			func(o *tiny.Office) {
				o.Crowd("Desk", 7)
				list := control.List{{Trustee: directory.ID(o.Get("Desk").SID), Powers: control.AddAnyone}}
				o.Rules[state.SurveyKey("corp")] = state.SurveyRule{ListsRead: true}
				o.Rules[state.ControlKey(o.Ref("Release"))] = state.ControlRule{List: list.Store()}
			},
			"not_checked", "failed; high: desk1 desk2 desk3 desk4 desk5 desk6 desk7 [" + tiny.Branch + "]",
		},
	} {
		o := tiny.NewOffice(t)
		expect.Equal(t, "without "+name, outcome(audited(o), c.check), c.before)
		c.edit(o)
		expect.Equal(t, "with "+name, outcome(audited(o), c.check), c.after)
	}
}

func TestEachCheckOfAServer(t *testing.T) {
	o := tiny.NewOffice(t)
	server := o.AddServer()
	want := func(check, words string) { t.Helper(); expect.Equal(t, check, outcome(audited(o), check), words) }
	want("unprotected-branch", "failed; medium: ann bob root ["+tiny.Branch+"]")
	o.Protect(2, false)
	want("unprotected-branch", "passed")
	want("lone-bypass", "passed")
	server.Set(azdo.Git, tiny.RepositoryToken, o.Known("bob"), tiny.PolicyExempt, 0)
	o.Protect(1, true)
	want("lone-bypass", "failed; high: ann bob root ["+tiny.Branch+"]; high: bob ["+tiny.Branch+"]")

	want("public-project", "passed")
	server.SetPublic("Web", true)
	want("public-project", "failed; high:  [project:Main/Web]")
	o.AddSecrets(true)
	want("open-to-all-pipelines", "failed; medium:  [library:Main/Web/secrets]")

	want("idle-licence", "not_checked")
	o.License("ann", state.LicenceRule{Licence: state.BasicLicence, LastAccess: "2026-03-03"})
	o.License("bob", state.LicenceRule{Licence: state.BasicLicence, LastAccess: "2026-03-04"})
	o.License("sam", state.LicenceRule{Licence: state.StakeholderLicence, LastAccess: state.Never})
	want("idle-licence", "failed; low: ann []")
	expect.Text(t, tiny.Text(audited(o)), "not used for 90 days (corp:ann), at 6.00 USD a month")
}

func TestAWaiverCoversOnlyAllOfAFindingAndEnds(t *testing.T) {
	for waiver, want := range map[string]audit.Status{
		`until: 2026-06-02`:                          audit.Waived,
		`until: 2026-05-30`:                          audit.Failed,
		`until: 2026-06-02, project: Web`:            audit.Waived,
		`until: 2026-06-02, project: Docs`:           audit.Failed,
		`until: 2026-06-02, object: "git:Main/Web"`:  audit.Waived,
		`until: 2026-06-02, object: "git:Main/Docs"`: audit.Failed,
		`until: 2026-06-02, who: "corp:Release"`:     audit.Waived,
		`until: 2026-06-02, who: "corp:Staff"`:       audit.Failed,
	} {
		o := tiny.NewOffice(t)
		o.Get("rel").Traits = directory.Guest
		o.Policy += "waivers: [{check: guest-with-power, reason: agreed, " + waiver + "}]"
		status, _, _ := strings.Cut(outcome(audited(o), "guest-with-power"), ";")
		expect.Equal(t, waiver, audit.Status(status), want)
	}
}

func TestEachFormatHasTheFindingsAndWhatWasNotChecked(t *testing.T) {
	o := tiny.NewOffice(t)
	before := audited(o)
	o.Get("rel").Traits, o.Get("rel").Name = directory.Guest, "r|e[l]"
	o.Get("root").Name = "renamed"
	result := audited(o)
	expect.Equal(t, "the new findings, which a rename makes none of", len(result.NewSince(before)), 1)
	expect.Equal(t, "the summary", result.Summary(), "2 findings (1 high, 1 medium); 7 of the 14 checks lacked data")
	expect.Text(t, tiny.Text(result), "The guest corp:r|e[l] has ForcePush", "public-project not checked: only an import")

	var markdown strings.Builder
	must.Succeed(t, result.WriteMarkdown(&markdown))
	expect.Text(t, markdown.String(), `| high | guest-with-power |`, `r\|e\[l\]`)

	sarif := string(must.Have(json.Marshal(result.AsSARIF("1.0", "policy.yaml")))(t))
	expect.Text(t, sarif, `"ruleId":"guest-with-power","ruleIndex":2,"level":"error"`, `r|e\\[l\\]`,
		`"associatedRule":{"id":"public-project"}`)
}

func TestAlikeFindingsShareTheirFixAndAFilterListsAll(t *testing.T) {
	o := tiny.NewOffice(t)
	for _, name := range o.Crowd("Release", 8) {
		o.Get(name).Traits = directory.Guest
	}
	whole := audited(o)
	text := tiny.Text(whole)
	expect.Text(t, text, "guest-with-power [high], 8 times", "And 3 more, which `permsync audit --check guest-with-power` lists.")
	expect.Equal(t, "the fixes, with that of the lone administrator", strings.Count(text, "Fix:"), 2)

	guests := whole.Narrowed(audit.Filter{Checks: []string{"guest-with-power"}})
	expect.Equal(t, "the guests that are named", strings.Count(tiny.Text(guests), "The guest"), 8)
	expect.Equal(t, "the summary", guests.Summary(), "8 findings (8 high); the filter leaves out 1 more")
	expect.Equal(t, "by severity", whole.Narrowed(audit.Filter{Severities: []string{"medium"}}).Findings[0].Check, "lone-administrator")
	expect.Equal(t, "the whole is as it was", len(whole.Findings), 9)
	expect.Error(t, "a slip", audit.Filter{Checks: []string{"guest-with-powr"}}.Check(), `did you mean "guest-with-power"?`)
	expect.Error(t, "a severity", audit.Filter{Severities: []string{"grave"}}.Check(), "give high, medium or low")
}
