package devops_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"testing"

	"permsync/internal/words/report"
	"permsync/testenv/azdo"
	"permsync/testenv/site"
)

// These are the changes and the gaps that show in no entry.

func TestAMoveOutOfAFolderIsDrift(t *testing.T) {
	o := newOrg(t, false)
	contributors := o.server.Group("Web", "Contributors")
	o.server.Set(azdo.Build, web, contributors, 128, 0)
	o.server.Set(azdo.Build, web+"/Prod", contributors, 0, 128)
	moveTo := func(path string) {
		o.server.SetList("Web", "build/definitions", azdo.Item{"id": 15, "name": "deploy", "path": path})
	}
	moveTo(`\Prod`)
	o.resync(0)
	moveTo(`\Prod\EU`)
	o.wantUnchanged()

	moveTo(`\`)
	r := o.resync(0)
	if len(r.Causes) != 1 || r.Causes[0].Kind != report.ObjectMoved || r.PeopleGained != 8 || r.PeopleLost != 0 {
		t.Fatalf("%+v", r)
	}
	o.contains(fmt.Sprint(r.Causes[0].Rows[0].Gained), "build:Main/Web/deploy [QueueBuilds]")
	moveTo(`\Prod`)
	o.contains(o.resync(0).Causes[0].Summary, "build:Main/Web/deploy was moved to build:Main/Web/Prod/deploy")
}

func TestAStatusPolicyCanBeWeakened(t *testing.T) {
	o := newOrg(t, false)
	set := func(edits azdo.Item) {
		policy := reviewers(1, azdo.Item{"statusName": "scan", "authorId": azdo.GUID("bot"), "invalidateOnSourceUpdate": true})
		settings, _ := policy["settings"].(azdo.Item)
		maps.Copy(settings, edits)
		policy["type"] = azdo.Item{"id": "cbdc66da-9728-4af8-aada-9a5a32e4a226"}
		o.server.SetList("Web", "policy/configurations", policy)
	}
	set(inSite("refs/heads/main", "Exact"))
	o.resync(0)
	for said, edit := range map[string]azdo.Item{
		"on every pull request": {"policyApplicability": 1},
		"from the account":      {"authorId": nil},
		"after each push":       {"invalidateOnSourceUpdate": false},
	} {
		set(nil) // for the default branch of every repository, which is wider
		o.wantUnchanged()
		set(edit)
		o.contains(fmt.Sprint(o.resync(0).Alerts), said)
	}
}

func TestWhatWasNeverReadIsSaid(t *testing.T) {
	o := newOrg(t, true)
	o.addResources()
	o.server.SetFaults(azdo.Faults{ForbidAt: "policy/configurations"})
	o.resync(0)
	o.contains(o.why("GenericContribute", site.Branch).NotRead, "the branch policies of Main/Web")
	o.contains(o.Run(0, "who", "GenericContribute", site.Branch), "Not read: the access levels in Main", "the branch policies")
	o.contains(o.why("Use", "library:Main/Web/secrets").NotRead, "open to all pipelines")
	o.contains(o.Run(0, "access", "corp:dev1"), "is assumed to have the access level Basic")

	o.server.SetFaults(azdo.Faults{})
	o.server.SetList("Web", "distributedtask/securefiles", azdo.Item{"id": azdo.GUID("key"), "name": "key.pem"})
	open := azdo.Item{"allPipelines": azdo.Item{"authorized": true}}
	o.server.SetResponse("Web", "pipelines/pipelinepermissions/securefile/"+azdo.GUID("key"), open)
	o.contains(fmt.Sprint(o.resync(0).Causes), "the new secure file library:Main/Web/key.pem is open to all pipelines")
	if said := o.why("GenericContribute", site.Branch).NotRead + o.why("Use", "library:Main/Web/colours").NotRead; said != "" {
		t.Error(said)
	}
}

func TestARuleForBasicIsMissedToo(t *testing.T) {
	o := newOrg(t, false)
	o.known("dev1").Licence = "stakeholder"
	o.server.SetGroupRule(o.server.Group("Web", "Contributors"), "express")
	o.resync(0)
	o.server.SetFaults(azdo.Faults{ForbidAt: "groupentitlements"})
	o.contains(o.resync(1).Errors[0], "the group rules could be read before")
}

// saveByHand goes on from an export without its manifest.
func (o *org) saveByHand() {
	o.resync(0)
	o.Run(0, "devops", "export", o.Path("saved"))
	o.Must(os.Remove(o.Path("saved/manifest.json")))
	o.Configure(o.config + "devops: [{collection: Main, export_dir: saved}]")
	o.resync(0)
}

func TestAServersFolderMayNotLoseIdentities(t *testing.T) {
	o := newOrg(t, true)
	o.saveByHand()
	files, _ := filepath.Glob(o.Path("saved/*-identities.json"))
	refused := 0
	for _, file := range files {
		o.Must(os.Rename(file, file+".away"))
		status, stdout, _ := o.Try("plan", "--json")
		var r report.Report
		o.Must(json.Unmarshal([]byte(stdout), &r))
		if status == 1 {
			refused++
		}
		if r.PeopleLost > 0 {
			t.Errorf("without %s, %d people lose", filepath.Base(file), r.PeopleLost)
		}
		o.Must(os.Rename(file+".away", file))
	}
	if refused == 0 {
		t.Errorf("none of %d files was missed", len(files))
	}
}

func TestAProjectThatTheTokenNoLongerSeesIsAFailedRead(t *testing.T) {
	o := newOrg(t, false)
	o.server.AddProject("Shop")
	o.resync(0)
	o.server.SetFaults(azdo.Faults{HideProject: "Web"})
	o.contains(o.resync(1).Errors[0], "the project Web, which still has its groups, could be read before")

	o = newOrg(t, false)
	o.server.AddProject("Shop")
	o.server.SetFaults(azdo.Faults{HideProject: "Web"})
	o.resync(0)
	o.contains(o.why("GenericRead", "git:Main/Web").Caveat, "the token may not see the project")
}
