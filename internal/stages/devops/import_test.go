package devops_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"permsync/directory"
	"permsync/internal/madeup/graph"
	"permsync/internal/stages/devops/importer"
	"permsync/internal/words/report"
	"permsync/testenv/azdo"
	"permsync/testenv/needs"
	"permsync/testenv/site"
)

const main = "/refs/heads/6d00610069006e00"

// org is a site beside a server, on which corp:Devs contributes to Web and root administers.
type org struct {
	*site.Site
	t          *testing.T
	server     *azdo.Server
	onPremises bool
	config     string
}

func bothEditions(t *testing.T, test func(*org)) {
	for name, onPremises := range map[string]bool{"Services": false, "Server": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(newOrg(t, onPremises))
		})
	}
}

func newOrg(t *testing.T, onPremises bool) *org {
	o := &org{Site: site.New(t, ""), t: t, server: azdo.Start(t, onPremises), onPremises: onPremises}
	o.Must(os.Remove(o.Path("policy.yaml")))
	o.Write("token", azdo.Token)
	o.server.AddProject("Web")
	o.server.SetMember(o.server.Group("", "Project Collection Administrators"), o.known("root"), true)
	o.server.SetMember(o.server.Group("Web", "Contributors"), o.known("Devs"), true)
	o.configure("")
	return o
}

func (o *org) configure(keys string) {
	signIn := "token_file: token"
	if o.onPremises {
		signIn = `user: 'CORP\` + azdo.NTLMUser + `', password_file: token`
	}
	o.config = site.Source + "  - {name: cloud, type: file, paths: [cloud.ldif]}\n"
	o.Configure(fmt.Sprintf("%sdevops: [{collection: Main, url: %q, %s, %s}]", o.config, o.server.URL, signIn, keys))
}

// known gives the server's identity of one of corp's accounts or groups.
func (o *org) known(name string) *azdo.Identity {
	id := azdo.GUID(name)
	if o.onPremises {
		id = string(o.SID(name))
	}
	return o.server.Known(name, id, o.Entry(name).Kind == directory.Group)
}

// resync first saves a cloud copy of the accounts, and of Devs.
func (o *org) resync(want int) report.Report {
	o.t.Helper()
	var cloud strings.Builder
	for _, group := range []string{"Admins", "Staff", "Devs"} {
		for _, user := range o.Entry(group).Members {
			if user.Kind == directory.User {
				fmt.Fprintf(&cloud, "dn: CN=%s@cloud\nobjectClass: user\nobjectGUID: %s\nonPremisesSecurityIdentifier: %s\n\n",
					user.Name, azdo.GUID(user.Name), o.SID(user.Name))
			}
		}
	}
	fmt.Fprintf(&cloud, "dn: CN=Cloud Devs\nobjectClass: group\nobjectGUID: %s\n", azdo.GUID("Devs"))
	for _, user := range o.Entry("Devs").Members {
		fmt.Fprintf(&cloud, "member: CN=%s@cloud\n", user.Name)
	}
	o.Write("cloud.ldif", cloud.String())
	return o.Resync(want)
}

func (o *org) contains(text string, parts ...string) {
	o.t.Helper()
	for _, part := range parts {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), part) {
			o.t.Fatalf("%q is not in:\n%s", part, text)
		}
	}
}

func (o *org) addEntries() {
	s, id := o.server, azdo.GUID("Web")
	repository, node := "repoV2/"+id+"/"+azdo.GUID("Web/site"), "vstfs:///Classification/Node/"
	contributors := s.Group("Web", "Contributors")
	s.Set(azdo.Git, repository+main+"/", contributors, 0, 4)
	s.Set(azdo.Git, repository+main+"/", o.known("dev1"), 8, 0)
	s.Set(azdo.Git, repository, o.known("dev2"), 0, 0)
	s.Set(azdo.Git, "repoV2/"+id+"/"+azdo.GUID("gone"), o.known("dev2"), 2, 0)
	s.BreakInheritance("repoV2/" + id + "/" + azdo.GUID("gone"))
	s.Set(azdo.Area, node+azdo.GUID("Web/areas"), contributors, 16, 32)
	s.Set(azdo.Area, node+azdo.GUID("Web/areas")+":"+node+azdo.GUID("Web/Team A"), contributors, 32, 0)
	s.Set(azdo.Build, id+"/Nightly/7", contributors, 128, 0)
	s.Set(azdo.Query, "$/"+id+"/"+azdo.GUID("Web/queries"), contributors, 1, 0)
	s.Set(azdo.Connection, "endpoints/"+id, contributors, 1, 0)
}

func (o *org) checkEntries() {
	o.t.Helper()
	for question, code := range map[string]int{
		"corp:dev1 ForcePush " + site.Branch: 0, "corp:dev2 ForcePush " + site.Branch: 2, "corp:dev2 GenericContribute " + site.Branch: 2,
		"corp:dev2 GenericContribute git:Main/Web/site/refs/heads/Main": 0,
		"corp:root GenericContribute " + site.Branch:                    0,
		"corp:staff1 GenericRead git:Main/Web":                          2,
		"corp:dev1 GenericRead git:Main/Web/" + azdo.GUID("gone"):       2, "corp:dev2 GenericRead git:Main/Web/" + azdo.GUID("gone"): 0,
		"corp:dev1 WORK_ITEM_WRITE area:Main/Web": 2, "corp:dev1 WORK_ITEM_WRITE area:Main/Web/Team A": 0,
		"corp:dev1 QueueBuilds build:Main/Web/Nightly/CI": 0, "corp:dev1 Read query:Main/Web/Shared Queries": 0,
		"corp:dev1 Use serviceendpoints:Main/Web/endpoints": 0, "corp:root MANAGE_SYSTEM_PROPERTIES project:Main/Web": 1,
	} {
		o.Run(code, append([]string{"check"}, strings.SplitN(question, " ", 3)...)...)
	}
}

func TestImport(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.addEntries()
		o.server.SetFaults(azdo.Faults{Pauses: 1})
		if r := o.resync(0); r.PeopleGained != 9 || len(r.Warnings) > 0 {
			o.t.Fatalf("%d people, warnings %q", r.PeopleGained, r.Warnings)
		}
		o.checkEntries()
		if r := o.resync(0); r.Status != report.Unchanged {
			o.t.Fatalf("a second read: %+v", r)
		}
		o.contains(o.Run(2, "plan", "--add", "corp:Staff", "--to", "Web/Readers"), "40 people would gain")

		o.server.SetMember(o.known("Devs"), o.known("dev1"), true)
		o.server.SetMember(o.known("Devs"), o.known("dev2"), true)
		o.contains(o.Run(0, "devops", "verify"), "effective values agree")
		// The directory has a membership that the server lacks.
		o.known("dev3")
		o.contains(o.Run(2, "devops", "verify"), "corp:dev3 on git:Main/Web", `the entry for [Web]\Contributors`)
		if writes, tooSoon := o.server.Counts(); writes+tooSoon > 0 {
			o.t.Errorf("%d writes, %d requests too soon", writes, tooSoon)
		}
	})
}

func TestWhatTheServerHasDoneIsAlertedNotHeld(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.resync(0)
		o.server.SetMember(o.server.Group("", "Project Collection Administrators"), o.known("dev1"), true)
		o.server.Set(azdo.Git, "repoV2/"+azdo.GUID("Web"), o.server.Group("Web", "Contributors"), 30, 0)
		r := o.resync(0)
		if len(r.Causes) != 2 || r.Causes[0].State != report.CauseInForce || r.Alerts[0].Kind != report.AlertAdministrator {
			o.t.Fatalf("%+v", r)
		}
		o.contains(r.Causes[0].Summary, `Allow ForcePush was set for [Web]\Contributors on git:Main/Web`)

		o.Group("Devs", site.Names("staff", 40)...)
		r = o.resync(0)
		if r.PeopleGained != 40 || r.Alerts[0].Kind != report.AlertInForce {
			o.t.Fatalf("%+v", r)
		}
		o.Write("policy.yaml", `expect: [{who: "corp:Staff", cannot: ForcePush, object: "git:Main/Web/site"}]`)
		o.contains(o.Run(2, "lint"), "broken-expectation")

		// Dropping the import is our own doing, and is judged.
		o.Write("policy.yaml", "profile: current")
		o.Configure(o.config)
		o.resync(3)
	})
}

func TestAFailedImportChangesNothing(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.resync(0)
		failures := []azdo.Faults{{SignInAt: "identities"}, {SignInAt: "accesscontrollists"}, {ForbidAt: azdo.Git}, {SignInAt: "repositories"}}
		for _, faults := range failures {
			o.server.SetFaults(faults)
			if r := o.resync(1); r.PeopleLost != 0 {
				o.t.Fatalf("%+v: %+v", faults, r)
			}
			o.Run(0, "check", "corp:dev1", "GenericContribute", "git:Main/Web")
		}
		o.server.SetFaults(azdo.Faults{ForbidAt: "repositories"})
		o.contains(strings.Join(o.resync(0).Warnings, " "), "repositories cannot be read")
	})
}

func TestWhatWasReadBeforeMustBeReadAgain(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.addEntries()
		o.known("dev3").Licence = "stakeholder"
		o.resync(0)
		for path, want := range map[string]string{
			"repositories":        "the repositories",
			"classificationnodes": "the areas",
			azdo.Connection:       "the namespace serviceendpoints",
			"userentitlements":    "the access levels",
		} {
			o.server.SetFaults(azdo.Faults{ForbidAt: path})
			if !o.onPremises || path != "userentitlements" {
				o.contains(o.resync(1).Errors[0], want, "could be read before")
			}
		}
		o.checkEntries()
		o.server.SetFaults(azdo.Faults{ForbidAt: azdo.Connection})
		o.configure("kinds: [git, area, build, query]")
		o.resync(0)
	})
}

func TestSavedResponsesAreWholeOrRefused(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.resync(0)
		o.Run(0, "devops", "export", o.Path("saved"))
		o.Configure(o.config + "devops: [{collection: Main, export_dir: saved}]")
		contributors := o.server.Group("Web", "Contributors")
		acl := fmt.Sprintf(`{"token": "repoV2/%s", "acesDictionary": {%q: {"deny": 4}}}`, azdo.GUID("Web"), contributors.Descriptor)
		for content, want := range map[string]string{
			`{"message": "TF400813: not authorized", "typeKey": "UnauthorizedRequestException"}`: "TF400813",
			`{"count": "2", "value": [` + acl + `]}`:                                             "fewer items",
			`{"namespaceId": 7, "value": [` + acl + `]}`:                                         "namespaceId",
			`[{"cut": true}, ` + acl + `]`:                                                       "1 of its 2 items",
			`{"value": [{"token": "repoV2", "acesDictionary": "@{x=}"}]}`:                        "-Depth",
			`{"value": ["@{token=repoV2; acesDictionary=}"]}`:                                    "-Depth",
		} {
			o.Write("saved/more.json", content)
			o.contains(o.resync(1).Errors[0], "more.json", want)
		}
		// PowerShell saves a list of one without its brackets.
		o.Write("saved/more.json", acl)
		o.resync(0)
		o.Run(2, "check", "corp:dev1", "GenericContribute", "git:Main/Web")

		// The extra file must not make up for a lost one.
		o.Must(os.Remove(o.Path("saved/00002-projects.json")))
		o.contains(o.resync(1).Errors[0], "manifest")
	})
}

func TestExportsGiveTheSameAnswers(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.addEntries()
		o.resync(0)
		o.Run(0, "devops", "export", o.Path("saved"))
		o.Run(0, "devops", "export", "--policy", o.Path("exported.yaml"))

		o.Configure(o.config + "devops: [{collection: Main, export_dir: saved}]")
		if r := o.resync(0); r.Status != report.Unchanged {
			o.t.Fatalf("from the saved responses: %+v", r)
		}
		files, _ := filepath.Glob(o.Path("saved/*"))
		o.Must(os.Remove(files[len(files)/2]))
		o.contains(o.resync(1).Errors[0], "manifest")

		o.Configure(o.config + "state: other.db\npolicy: exported.yaml")
		o.resync(0)
		o.checkEntries()
	})
}

func TestAccessLevelsAndAnEntraToken(t *testing.T) {
	bothEditions(t, func(o *org) {
		tenant := graph.Start()
		defer tenant.Close()
		o.Write("secret", graph.Secret)
		o.Write("ca.pem", string(tenant.CertPEM()))
		o.Configure(fmt.Sprintf("%sdevops: [{collection: Main, url: %q, tenant_id: %s, client_id: %s, "+
			"client_secret_file: secret, login_url: %q, ca_file: ca.pem}]",
			o.config, o.server.URL, graph.TenantID, graph.ClientID, tenant.URL))
		o.known("dev1").Licence = "stakeholder"
		o.resync(0)
		o.Run(map[bool]int{true: 0, false: 2}[o.onPremises], "check", "corp:dev1", "GenericRead", "git:Main/Web")
	})
}

func TestARealOrganisationsRecordings(t *testing.T) {
	folder := needs.Recordings(t, "azure-devops/data")
	s := site.New(t, "devops: [{collection: A, export_dir: .}]")
	s.Must(os.Remove(s.Path("policy.yaml")))
	for _, step := range []struct {
		pattern     string
		agree, code int
	}{{"orgA_*.json", 35, 2}, {"oracle_git_orgA.json", 37, 0}} {
		files, _ := filepath.Glob(filepath.Join(folder, step.pattern))
		for _, file := range files {
			content, err := os.ReadFile(file)
			s.Must(err)
			s.Write(azdo.GUID(file)+".json", string(content))
		}
		var result importer.Verification
		output := s.Run(step.code, "devops", "verify", "--json")
		s.Must(json.NewDecoder(strings.NewReader(output)).Decode(&result))
		wrongCounts := result.Compared != 37 || result.Agree != step.agree || len(result.Disagreements) != 37-step.agree
		if wrongCounts || !strings.Contains(output, "were not saved") {
			t.Fatal(output)
		}
	}
	s.Run(0, "resync")
	s.Run(0, "check", "user1@example.com", "ForcePush", "git:A/bar")
	s.Run(2, "check", "user1@example.com", "ForcePush", "git:A/foo")
}
