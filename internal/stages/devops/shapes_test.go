package devops_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"permsync/internal/stages/devops/client"
	"permsync/internal/words/report"
	"permsync/testenv/azdo"
	"permsync/testenv/site"
)

func reviewers(id int, settings azdo.Item) azdo.Item {
	all := azdo.Item{"minimumApproverCount": 2, "resetOnSourcePush": true, "scope": []azdo.Item{{"matchKind": "DefaultBranch"}}}
	maps.Copy(all, settings)
	kind := azdo.Item{"id": "fa4e907d-c16b-4a4c-9dfa-4906e5d171dd"}
	return azdo.Item{"id": id, "isEnabled": true, "isBlocking": true, "type": kind, "settings": all}
}

func inSite(ref, match string) azdo.Item {
	return azdo.Item{"scope": []azdo.Item{{"repositoryId": azdo.GUID("Web/site"), "refName": ref, "matchKind": match}}}
}

func TestBranchPolicies(t *testing.T) {
	bothEditions(t, func(o *org) {
		set := func(policies ...azdo.Item) { o.server.SetList("Web", "policy/configurations", policies...) }
		releases := inSite("refs/heads/release", "Prefix")
		set(reviewers(1, nil), reviewers(2, releases))
		o.server.Set(azdo.Git, "repoV2/"+web, o.known("dev2"), 128, 0)
		o.resync(0)
		for branch, isProtected := range map[string]bool{"main": true, "release/1": true, "releases": false, "topic": false} {
			x := o.why("GenericContribute", "git:Main/Web/site/refs/heads/"+branch)
			if !x.Allowed || (x.BranchPolicies != nil && x.BranchPolicies.StopsPush) != isProtected {
				o.t.Errorf("%s: %+v", branch, x)
			}
		}
		o.contains(o.Run(0, "why", "corp:dev1", "GenericContribute", site.Branch), "stops a direct push", "reviewers: 2")
		o.contains(o.Run(0, "why", "corp:dev2", "GenericContribute", site.Branch), "has PolicyExempt")

		// Neither a policy that is made anew, nor a stricter one, nor a list that cannot be read is a weakening.
		set(reviewers(3, azdo.Item{"minimumApproverCount": 3}), reviewers(2, releases))
		o.wantUnchanged()
		o.server.SetFaults(azdo.Faults{FailAt: "policy/configurations"})
		o.wantUnchanged()
		o.contains(o.Run(0, "why", "corp:dev1", "GenericContribute", site.Branch), "stops a direct push")
		o.server.SetFaults(azdo.Faults{})

		set(reviewers(3, azdo.Item{"minimumApproverCount": 1, "creatorVoteCounts": true}))
		r := o.resync(0)
		if len(r.Causes) != 2 || len(r.Alerts) != 2 || r.Alerts[0].Kind != report.AlertPolicyWeakened || r.Status != report.Applied {
			o.t.Fatalf("%+v", r)
		}
		text := o.Run(0, "report", fmt.Sprint(r.Run))
		o.contains(text, "for refs/heads/release/* in git:Main/Web/site was removed", "fell from 3 to 1, authors may approve")

		o.server.SetList("Web", "git/repositories", azdo.Item{"id": azdo.GUID("Web/site"), "name": "site", "defaultBranch": "refs/heads/x"})
		o.contains(o.resync(0).Alerts[0].Text, site.Branch+" is no longer the default branch")
	})
}

func TestWhatIsDeletedIsNotImported(t *testing.T) {
	bothEditions(t, func(o *org) {
		s := o.server
		old := s.AddGroup("Web", "Deployers")
		s.SetMember(old, o.known("dev1"), true)
		s.Set(azdo.Git, "repoV2/"+web, old, 8, 0)
		s.DeleteGroup(old)
		live := s.AddGroup("Web", "Deployers")
		s.AddProject("Web#earlier")
		s.DeleteProject("Web#earlier")
		o.Write("policy.yaml", `collections: {Main: {projects: {Web: {groups: {Deployers: "corp:dev2"}}}}}`)
		o.known("dev2")
		o.configure("apply: true")
		if r := o.resync(0); len(r.Warnings) > 0 {
			o.t.Error(r.Warnings)
		}
		o.wantSure("ForcePush", false, "git:Main/Web")
		o.wantSure("GenericContribute", true, "git:Main/Web")
		if members := s.Members(live); !slices.Equal(members, []string{"dev2"}) {
			o.t.Errorf("the live group has %q", members)
		}
	})
}

func TestAccessLevels(t *testing.T) {
	o := newOrg(t, false)
	o.server.Set(azdo.Area, "vstfs:///Classification/Node/"+azdo.GUID("Web/areas"), o.server.Group("Web", "Contributors"), 64, 0)
	subscriber := func(edition string) azdo.Item {
		return azdo.Item{"licensingSource": "msdn", "msdnLicenseType": edition}
	}
	o.known("dev1").Level, o.known("dev2").Level = subscriber("professional"), subscriber("enterprise")
	o.known("dev3").Level = subscriber("eligible")
	o.known("dev4").Level = azdo.Item{"accountLicenseType": "express", "status": "disabled"}
	o.known("root").Level = azdo.Item{"accountLicenseType": "express", "status": "disabled"}
	o.resync(0)
	check := func(who, permission, object string, allowed bool, said string) {
		t.Helper()
		x := o.whyOf("corp:"+who, permission, object)
		if x.Allowed != allowed || !strings.Contains(x.Reason+x.Caveat, said) || said == "" && x.Caveat != "" {
			t.Errorf("%s: %+v", who, x.Verdict)
		}
	}
	check("dev1", "MANAGE_TEST_PLANS", "area:Main/Web", false, "")
	check("dev2", "MANAGE_TEST_PLANS", "area:Main/Web", true, "")
	check("dev3", "GenericRead", "git:Main/Web", true, "does not settle it")
	check("dev4", "GenericRead", "git:Main/Web", false, "entitlement in Main is disabled")
	check("root", "GENERIC_READ", "project:Main/Web", false, "entitlement in Main is disabled")
	check("dev5", "GenericRead", "git:Main/Web", true, "no entitlement yet")
	o.contains(o.Run(0, "who", "GenericRead", "git:Main/Web"), "would not have it at the Stakeholder level")

	o.known("dev1").LastAccess = "2026-03-04T05:06:07Z"
	o.wantUnchanged()

	o.server.SetGroupRule(o.known("Devs"), "stakeholder")
	o.known("dev2").Level["status"] = "disabled"
	o.contains(fmt.Sprint(o.resync(0).Causes), "corp:dev2 was added to the disabled users of Main", "nested in the Stakeholder level")
	check("dev5", "GenericRead", "git:Main/Web", false, "")
	check("dev1", "GenericRead", "git:Main/Web", true, "")

	o.server.SetFaults(azdo.Faults{ForbidAt: "groupentitlements"})
	o.contains(o.resync(1).Errors[0], "the group rules could be read before")
	o.server.SetFaults(azdo.Faults{})

	o.server.SetPublic("Web", true)
	r := o.resync(0)
	if len(r.Causes) != 1 || r.Causes[0].PeopleGained == 0 || r.Alerts[len(r.Alerts)-1].Kind != report.AlertPublic {
		t.Fatalf("%+v", r)
	}
	check("dev5", "GenericRead", "git:Main/Web", true, "Main/Web is a public project")
	for _, command := range []string{"who GenericRead git:Main/Web/site", "members Web/Readers", "access corp:staff1"} {
		o.contains(o.Run(0, strings.Fields(command)...), "Main/Web is a public project")
	}
}

func TestALevelInOneOrganisationSaysNothingOfAnother(t *testing.T) {
	o, other := newOrg(t, false), azdo.Start(t, false)
	other.AddProject("Web")
	dev1 := other.Known("dev1", azdo.GUID("dev1"), false)
	other.SetMember(other.Group("Web", "Contributors"), dev1, true)
	o.known("dev1").Licence, dev1.Licence = "express", "stakeholder"
	const entry = "{collection: %s, url: %q, token_file: token}"
	o.Configure(o.config + "devops: [" + fmt.Sprintf(entry, "Main", o.server.URL) + ", " + fmt.Sprintf(entry, "Other", other.URL) + "]")
	o.resync(0)
	o.wantSure("GenericRead", true, "git:Main/Web")
	o.wantSure("GenericRead", false, "git:Other/Web")
}

func TestAServerDoesNotGiveAccessLevels(t *testing.T) {
	o := newOrg(t, true)
	o.server.Set(azdo.Area, "vstfs:///Classification/Node/"+azdo.GUID("Web/areas"), o.server.Group("Web", "Contributors"), 64, 0)
	o.resync(0)
	o.contains(o.why("MANAGE_TEST_PLANS", "area:Main/Web").Caveat, "the server does not give access levels")
	o.contains(o.why("GenericRead", "git:Main/Web").Reason, "is taken to be Basic")
	o.contains(o.Run(0, "who", "MANAGE_TEST_PLANS", "area:Main/Web"), "unknown for 8 people")

	o.Write("policy.yaml", `access_levels: {basic: "corp:Devs"}`)
	o.resync(0)
	o.wantSure("MANAGE_TEST_PLANS", false, "area:Main/Web")
}

func TestTheHostsAdministratorsReachTheCollection(t *testing.T) {
	const dashes = "-------------------------------------------------------------------------------\n"
	for name, host := range map[string]string{
		"keyed by GUID": "dn: CN=Administrators\nobjectClass: group\nobjectGUID: " + azdo.GUID("a") + "\nobjectSid: S-1-5-32-544\n" +
			"member: CN=ida\n\ndn: CN=ida\nobjectClass: user\n",
		"without SIDs": "Group,Member\nAdministrators,ida\n",
		"in German": "Aliasname      Administratoren\nBeschreibung\n\nMitglieder\n\n" + dashes +
			"ida\nDer Befehl wurde erfolgreich ausgeführt.\n",
	} {
		t.Run(name, func(t *testing.T) {
			o := newOrg(t, true)
			administrators := o.server.AddGroup(azdo.WholeServer, "Team Foundation Administrators")
			o.server.SetMember(o.server.Group("", "Project Collection Administrators"), administrators, true)
			o.server.SetMember(administrators, o.server.Known("Administrators", "S-1-5-32-544", true), true)
			o.Write("host.txt", host)
			o.Configure(fmt.Sprintf("%s  - {name: host, type: file, paths: [host.txt]}\n"+
				"devops: [{collection: Main, url: %q, token_file: token, host_source: host}]", o.config, o.server.URL))
			o.resync(0)
			o.Run(0, "check", "host:ida", "GENERIC_WRITE", "project:Main/Web")
		})
	}
}

func TestAnOldServerNeedsNoSetting(t *testing.T) {
	o := newOrg(t, true)
	o.addResources()
	o.server.SetFaults(azdo.Faults{NewestVersion: 4.1})
	o.Write("policy.yaml", `collections: {Main: {projects: {Web: {groups: {Readers: "corp:dev2"}}}}}`)
	o.known("dev2")
	o.configure("apply: true")
	if r := o.resync(0); len(r.Warnings) > 0 || len(o.server.TakeChanges()) != 1 {
		t.Errorf("%+v", r)
	}
	o.checkResources()
}

func TestOnlyANamespaceThatHasAnsweredIsMissed(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.addEntries()
		o.server.SetFaults(azdo.Faults{FailAt: azdo.Build})
		o.contains(strings.Join(o.resync(0).Warnings, " "), "the namespace build cannot be read")
		o.contains(o.Run(1, "check", "corp:dev1", "QueueBuilds", "build:Main/Web"), "nothing is known")
		o.server.SetFaults(azdo.Faults{})
		o.resync(0)
		o.server.SetFaults(azdo.Faults{FailAt: azdo.Build})
		o.contains(o.resync(1).Errors[0], "could be read before")
	})
}

func TestRequestsAreBoundedAndSlowDownUnderStrain(t *testing.T) {
	for _, strained := range []bool{false, true} {
		o := newOrg(t, false)
		for i := range 6 {
			o.server.AddProject(fmt.Sprint("P", i))
		}
		o.server.SetFaults(azdo.Faults{Delay: 20 * time.Millisecond, PageSize: 100, Strained: strained})
		o.resync(0)
		most := o.server.MostAtOnce()
		if most > client.MostAtOnce || strained == (most > 4) {
			t.Errorf("strained: %t, and %d requests were under way at once", strained, most)
		}
	}
}

func TestAFolderThatWasSavedByHandMayNotLoseMemberships(t *testing.T) {
	o := newOrg(t, false)
	contributors := o.server.Group("Web", "Contributors")
	o.resync(0)
	o.server.SetFaults(azdo.Faults{NoMembersInBatches: true})
	o.Run(0, "devops", "export", o.Path("saved"))
	o.Must(os.Remove(o.Path("saved/manifest.json")))
	o.Configure(o.config + "devops: [{collection: Main, export_dir: saved}]")
	o.resync(0)

	files, _ := filepath.Glob(o.Path("saved/*-members.json"))
	holdsContributors := func(file string) bool {
		content, _ := os.ReadFile(file)
		return strings.Contains(string(content), `"membersOf":"`+contributors.Subject())
	}
	file := files[slices.IndexFunc(files, holdsContributors)]
	o.Must(os.Rename(file, o.Path("saved/renamed.json")))
	o.wantUnchanged()
	o.Must(os.Remove(o.Path("saved/renamed.json")))
	o.contains(o.resync(1).Errors[0], "has lost renamed.json, and with it members of Contributors")
	o.Write("saved/empty.json", `{"membersOf": "`+contributors.Subject()+`", "value": []}`)
	if r := o.resync(0); r.PeopleLost == 0 {
		t.Errorf("%+v", r)
	}
}
