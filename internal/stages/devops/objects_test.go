package devops_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"permsync/internal/stages/answer"
	"permsync/internal/words/report"
	"permsync/testenv/azdo"
)

var web = azdo.GUID("Web")

// why asks about dev1, who contributes to Web.
func (o *org) why(permission, object string) answer.Explanation {
	o.t.Helper()
	return o.whyOf("corp:dev1", permission, object)
}

func (o *org) whyOf(who, permission, object string) (x answer.Explanation) {
	o.t.Helper()
	_, stdout, stderr := o.Try("why", who, permission, object, "--json")
	if err := json.Unmarshal([]byte(stdout), &x); err != nil || x.Object == "" {
		o.t.Fatalf("%s on %s: %s%s", permission, object, stdout, stderr)
	}
	return x
}

// wantSure checks answers that have no caveat. Each object is given with the name that the answer has for it, if that differs.
func (o *org) wantSure(permission string, allowed bool, objects ...string) {
	o.t.Helper()
	for _, object := range objects {
		asked, named, isAlias := strings.Cut(object, " = ")
		x := o.why(permission, asked)
		if x.Allowed != allowed || x.Caveat != "" || isAlias && x.Object != named {
			o.t.Errorf("%s: allowed %t as %s, caveat %q", asked, x.Allowed, x.Object, x.Caveat)
		}
	}
}

func (o *org) wantUnchanged() {
	o.t.Helper()
	if r := o.resync(0); r.Status != report.Unchanged || len(r.Alerts) > 0 {
		o.t.Fatalf("%+v", r)
	}
}

func TestEachNamespaceHasItsOwnGrammar(t *testing.T) {
	bothEditions(t, func(o *org) {
		s, contributors := o.server, o.server.Group("Web", "Contributors")
		stages := []azdo.Item{{"id": 2, "name": "Test"}, {"id": 3, "name": "Production"}}
		s.SetList("Web", "release/definitions",
			azdo.Item{"id": 2, "name": "Shop", "path": `\Sales`, "environments": stages}, azdo.Item{"id": 3, "name": "Pay", "path": `\`})
		s.Set(azdo.Release, web, contributors, 2048, 0)
		s.Set(azdo.Release, web+"/Sales/2/Environment/3", contributors, 0, 2048)

		pipeline := func(id int, name, path string) azdo.Item { return azdo.Item{"id": id, "name": name, "path": path} }
		s.SetList("Web", "build/definitions", pipeline(15, "deploy", `\Prod\EU`), pipeline(2024, "nightly", `\Other`),
			pipeline(16, "yearly", `\2024`), pipeline(17, "ci", `\A`), pipeline(18, "ci", `\B`), pipeline(19, "Prod", `\`))
		s.Set(azdo.Build, web, contributors, 128, 0)
		for _, denied := range []string{"/Prod", "/2024", "/17"} {
			s.Set(azdo.Build, web+denied, contributors, 0, 128)
		}

		folder := func(name string, children ...azdo.Item) azdo.Item {
			return azdo.Item{"id": azdo.GUID(name), "name": name, "isFolder": true, "hasChildren": true, "children": children}
		}
		s.SetList("Web", "wit/queries", folder("Shared", folder("A", folder("B"))))
		s.SetResponse("Web", "wit/queries/"+azdo.GUID("B"), folder("B", azdo.Item{"id": azdo.GUID("C"), "name": "C", "isFolder": true}))
		s.Set(azdo.Query, "$/"+web, contributors, 1, 0)
		deep := []string{"$", web, azdo.GUID("Shared"), azdo.GUID("A"), azdo.GUID("B"), azdo.GUID("C")}
		s.Set(azdo.Query, strings.Join(deep, "/"), contributors, 0, 1)
		o.resync(0)

		const production = " = release:Main/Web/Sales/Shop/Production"
		o.wantSure("ManageDeployments", false, "release:Main/Web/Sales/Shop/Production", "release:Main/Web/Shop/production"+production,
			"release:Main/Web/Sales/Shop/Environment/3"+production, "release:Main/Web/Sales/Shop/Environment/Pay"+production)
		o.wantSure("ManageDeployments", false, "release:Main/Web/2/Environment/3"+production)
		o.wantSure("QueueBuilds", false, "build:Main/Web/15 = build:Main/Web/Prod/EU/deploy")
		o.wantSure("ManageDeployments", true, "release:Main/Web/Shop/Test", "release:Main/Web/Pay")
		o.wantSure("QueueBuilds", false, "build:Main/Web/deploy = build:Main/Web/Prod/EU/deploy", "build:Main/Web/2024/yearly")
		// The ACL that ci has left behind at the root is not its own any more.
		o.wantSure("QueueBuilds", true, "build:Main/Web/nightly", "build:Main/Web/A/ci", "build:Main/Web/Prod (19)")
		o.contains(o.Run(1, "check", "corp:dev1", "QueueBuilds", "build:Main/Web/ci"), "build:Main/Web/A/ci or build:Main/Web/B/ci")
		o.contains(o.why("QueueBuilds", "build:Main/Web/Prod").Caveat, "asked about as build:Main/Web/Prod (19)")
		o.wantSure("Read", false, "query:Main/Web/Shared/A/B/C")
		o.wantSure("Read", true, "query:Main/Web/Shared/A/B")

		s.SetList("Web", "release/definitions", azdo.Item{"id": 2, "name": "Store", "path": `\Sales`, "environments": stages})
		o.wantUnchanged()
		o.wantSure("ManageDeployments", false, "release:Main/Web/Store/Production")
	})
}

const secret = "made-up-value-of-a-variable"

func (o *org) addResources() {
	s, contributors, connection := o.server, o.server.Group("Web", "Contributors"), azdo.GUID("connection")
	variables := azdo.Item{"key": azdo.Item{"value": secret}}
	s.SetList("Web", "serviceendpoint/endpoints", azdo.Item{"id": connection, "name": "prod", "url": "https://" + secret})
	s.SetList("Web", "distributedtask/variablegroups",
		azdo.Item{"id": 7, "name": "secrets", "variables": variables}, azdo.Item{"id": 8, "name": "colours"})
	s.SetList("Web", "release/definitions", azdo.Item{"id": 1, "name": "CD", "environments": []azdo.Item{{"id": 1, "variables": variables}}})
	s.SetResponse("Web", "pipelines/pipelinepermissions/variablegroup/8", azdo.Item{"pipelines": []azdo.Item{}})
	s.Set(azdo.Connection, "endpoints/"+web, contributors, 17, 0)
	s.Set(azdo.Connection, "endpoints/"+web+"/"+connection, o.known("root"), 19, 0)
	s.BreakInheritance("endpoints/" + web + "/" + connection)
	s.Set(azdo.Library, "Library/"+web, contributors, 17, 0)
	s.Set(azdo.Library, "Library/"+web+"/VariableGroup/7", contributors, 0, 16)
}

func (o *org) checkResources() {
	o.t.Helper()
	o.wantSure("Use", true, "serviceendpoints:Main/Web", "serviceendpoints:Main/Web/endpoints = serviceendpoints:Main/Web",
		"library:Main/Web/colours", "library:Main/Web/Library/VariableGroup/8 = library:Main/Web/colours")
	o.wantSure("Use", false, "serviceendpoints:Main/Web/prod", "serviceendpoints:Main/Web/endpoints/"+azdo.GUID("connection"),
		"library:Main/Web/secrets", "library:Main/Web/Library/VariableGroup/7", "library:Main/Web/Library/secrets")
}

func TestPipelineResources(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.addResources()
		o.resync(0)
		o.checkResources()
		if role := o.why("Use", "library:Main/Web/colours").Winner.Role; role != "User" {
			o.t.Errorf("the role is %q", role)
		}
		o.contains(o.Run(0, "access", "corp:dev1"), "serviceendpoints:Main/Web User (Use, ViewEndpoint)")

		o.server.SetFaults(azdo.Faults{ForbidAt: "variablegroups"})
		o.contains(strings.Join(o.resync(0).Warnings, " "), "variable groups cannot be read", "those last seen are kept")
		o.checkResources()
		o.server.SetFaults(azdo.Faults{})
		o.wantUnchanged()

		o.Run(0, "devops", "export", o.Path("saved"))
		kept, _ := filepath.Glob(o.Path("saved/*"))
		for _, file := range append(kept, o.Path("permsync.db")) {
			if content, err := os.ReadFile(file); err != nil || strings.Contains(string(content), secret) {
				o.t.Errorf("%s holds a variable's value, or cannot be read (%v)", file, err)
			}
		}

		o.server.SetResponse("Web", "pipelines/pipelinepermissions/variablegroup/8", azdo.Item{"allPipelines": azdo.Item{"authorized": true}})
		o.server.Set(azdo.Connection, "endpoints/"+web, o.server.Group("Web", "Contributors"), 19, 0)
		r := o.resync(0)
		if len(r.Causes) != 2 || !r.Causes[0].Gain.Sensitive || r.Causes[1].Kind != report.OpenedToPipelines {
			o.t.Errorf("%+v", r.Causes)
		}
		o.contains(o.why("Use", "library:Main/Web/colours").Caveat, "this variable group is open to all pipelines")
	})
}

func TestAScopeThatIsLackingLosesOnlyItsNames(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.addResources()
		o.server.SetFaults(azdo.Faults{ForbidAt: "variablegroups"})
		o.contains(strings.Join(o.resync(0).Warnings, " "), "variable groups cannot be read")
		o.wantSure("Use", false, "serviceendpoints:Main/Web/prod", "library:Main/Web/VariableGroup/7")
		o.contains(o.why("Use", "library:Main/Web/secrets").Caveat, "1 object has no name")
	})
}

func TestAnObjectThatIsNotKnownHasACaveat(t *testing.T) {
	bothEditions(t, func(o *org) {
		o.addEntries()
		o.resync(0)
		o.wantSure("GenericRead", true, "git:Main/Web/site", "git:Main/Web/site/refs/heads/main",
			"git:Main/Web/"+azdo.GUID("Web/site")+" = git:Main/Web/site")
		for object, want := range map[string]string{
			"git:Main/Web/stie":                   "did you mean git:Main/Web/site?",
			"git:Main/Web/stie/refs/heads/main":   "did you mean git:Main/Web/site/refs/heads/main?",
			"git:Main/Web/site/main":              "did you mean git:Main/Web/site/refs/heads/main?",
			"git:Main/Web/site/refs/heads/Main":   "did you mean git:Main/Web/site/refs/heads/main?",
			"git:Main/Web/site/refs/heads/topic1": "is not known to exist",
			"git:Main/Web/something-else":         "so this is the answer for git:Main/Web",
		} {
			o.contains(o.why("GenericRead", object).Caveat, want)
			o.contains(o.Run(0, "who", "ForcePush", object), want)
		}
		o.contains(o.why("WORK_ITEM_READ", "area:Main/Web/Team A/Deeper").Caveat, "no object area:Main/Web/Team A/Deeper is known")
	})
}
