package devops_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"permsync/internal/stages/devops/importer"
	"permsync/testenv/azdo"
	"permsync/testenv/needs"
	"permsync/testenv/site"
)

func recording(t *testing.T, name string) (item azdo.Item) {
	content, err := os.ReadFile(filepath.Join(needs.Recordings(t, "azure-devops"), name))
	if err == nil {
		err = json.Unmarshal(content, &item)
	}
	if err != nil {
		t.Fatal(err)
	}
	return item
}

func TestARealOrganisationsRepositoryAndPolicies(t *testing.T) {
	o := &org{Site: site.New(t, "devops: [{collection: A, export_dir: .}]"), t: t}
	o.Must(os.Remove(o.Path("policy.yaml")))
	files, _ := filepath.Glob(filepath.Join(needs.Recordings(t, "azure-devops"), "data*", "orgA_*.json"))
	for _, file := range files {
		content, err := os.ReadFile(file)
		o.Must(err)
		// The recording of the policies has lost its addresses, and with them its project.
		if strings.Contains(file, "policy") {
			content = append([]byte(`{"projectId": "2da91f47-0790-47a0-98cc-175fe8fb561e",`), content[1:]...)
		}
		o.Write(azdo.GUID(file)+".json", string(content))
	}
	o.Run(0, "resync")
	x := o.whyOf("user1@example.com", "GenericContribute", "git:A/foo/bar/refs/heads/main")
	if !x.Allowed || x.BranchPolicies == nil || len(x.BranchPolicies.Policies) != 1 {
		t.Fatalf("%+v", x)
	}
	o.contains(x.Caveat, "A/foo is a public project")
	o.contains(x.BranchPolicies.Note, "Minimum number of reviewers: 1")
}

func TestRecordedListsOfPipelinesAndEntitlements(t *testing.T) {
	o := newOrg(t, false)
	contributors := o.server.Group("Web", "Contributors")
	o.server.SetResponse("Web", "release/definitions", recording(t, "data-2/release_definitions_with_stages.json"))
	o.server.SetResponse("Web", "build/definitions", recording(t, "data-2/build_definitions.json"))
	o.server.Set(azdo.Release, web, contributors, 2048, 0)
	o.server.Set(azdo.Release, web+"/2/Environment/2", contributors, 0, 2048)
	o.server.Set(azdo.Build, web+"/22", contributors, 128, 0)
	o.resync(0)
	o.wantSure("ManageDeployments", false, "release:Main/Web/PTracker-CD/Dev Infra")
	o.wantSure("ManageDeployments", true, "release:Main/Web/PTracker-CD/Dev K8s")
	o.wantSure("QueueBuilds", true, "build:Main/Web/BuildTests Definition1 (2)")
	o.wantSure("QueueBuilds", false, "build:Main/Web/BuildTests Definition1")

	o.Run(0, "devops", "export", o.Path("saved"))
	page, err := json.Marshal(recording(t, "data-2/userentitlements_page.json"))
	o.Must(err)
	o.Write("saved/entitlements.json", string(page))
	o.Configure(o.config + "devops: [{collection: Main, export_dir: saved}]")
	o.resync(0)
	o.contains(o.why("GenericRead", "git:Main/Web").Caveat, "no entitlement yet")
}

// The Server's recordings hold only effective values, so they are set beside the documented default entries.
func TestAServersRecordedEffectivePermissions(t *testing.T) {
	o := newOrg(t, true)
	const project = "repoV2/828b9239-8828-4b4e-82e8-fa6e00000c8f"
	for group, recorded := range map[string]struct {
		sid   string
		allow int
	}{"Contributors": {"S-1-5-21-0-0-0-1004", 82038}, "Readers": {"S-1-5-21-0-0-0-1005", 81922}} {
		o.server.SetMember(o.server.Group("Web", group), o.server.Known(group+"1", recorded.sid, false), true)
		o.server.Set(azdo.Git, project, o.server.Group("Web", group), recorded.allow, 0)
	}
	o.resync(0)
	o.Run(0, "devops", "export", o.Path("saved"))
	for _, name := range []string{"server_acl_reader.json", "server_acl_contributor.json", "server_connectiondata.json"} {
		content, err := json.Marshal(recording(t, "data-2/"+name))
		o.Must(err)
		o.Write("saved/"+name, string(content))
	}
	o.Configure(o.config + "devops: [{collection: Main, export_dir: saved}]")
	var result importer.Verification
	o.Must(json.NewDecoder(strings.NewReader(o.Run(0, "devops", "verify", "--json"))).Decode(&result))
	if result.Compared != 2 || result.Agree != 2 {
		t.Errorf("%+v", result)
	}
}

func TestARecordedServicePrincipalIsKnownByItsACLDescriptor(t *testing.T) {
	o := newOrg(t, false)
	o.resync(0)
	o.Run(0, "devops", "export", o.Path("saved"))
	content, err := json.Marshal(recording(t, "data-2/services_identity_service_principal.json"))
	o.Must(err)
	o.Write("saved/principal.json", string(content))
	o.Configure(o.config + "devops: [{collection: Main, export_dir: saved}]")
	o.resync(0)
	if who := o.whyOf("Probe User", "GenericRead", "git:Main/Web").Who; who.Kind != "service" {
		t.Errorf("%+v", who)
	}
}
