package explain_test

import (
	"testing"

	"permsync/internal/words/report"
	"permsync/testenv/azdo"
	"permsync/testenv/expect"
	"permsync/testenv/tiny"
)

func TestALoweredDefenceIsACause(t *testing.T) {
	const policy = `the branch policy "Minimum number of reviewers" for the default branch of every repository of Main/Web was `
	pipelineIn := func(o *tiny.Office, folder string) {
		o.Server.SetList("Web", "build/definitions", azdo.Item{"id": 7, "name": "deploy", "path": `\` + folder})
	}
	type example struct {
		edit    func(*tiny.Office)
		causes  string
		alerted bool
	}
	for name, c := range map[string]example{
		"more reviewers": {func(o *tiny.Office) { o.Protect(3, false) }, "", false},
		"fewer reviewers": {
			func(o *tiny.Office) { o.Protect(1, true) },
			policy + "weakened: the reviewers that it needs fell from 2 to 1, authors may approve their own changes: +0 -0", true,
		},
		"no policy": {func(o *tiny.Office) { o.Server.SetList("Web", "policy/configurations") }, policy + "removed: +0 -0", true},
		"a public project": {
			func(o *tiny.Office) { o.Server.SetPublic("Web", true) },
			"Main/Web is now a public project, which anyone can read without signing in: +0 -0", true,
		},
		"an open resource": {
			func(o *tiny.Office) { o.AddSecrets(true) }, "the variable group library:Main/Web/secrets was opened to all pipelines: +0 -0", false,
		},
		"a pipeline out of its folder": {
			func(o *tiny.Office) { pipelineIn(o, "Open") }, "build:Main/Web/Prod/deploy was moved to build:Main/Web/Open/deploy: +2 -0", false,
		},
	} {
		o := tiny.NewOffice(t)
		server := o.AddServer()
		o.Protect(2, false)
		o.AddSecrets(false)
		pipelineIn(o, "Prod")
		server.Set(azdo.Build, azdo.GUID("Web"), o.Known("Devs"), 128, 0)
		server.Set(azdo.Build, azdo.GUID("Web")+"/Prod", o.Known("Devs"), 0, 128)
		impact := impactOf(o, c.edit)
		expect.Equal(t, name, inBrief(impact.Causes(report.CauseInForce)), c.causes)
		expect.Equal(t, name+" is alerted", len(impact.Alerts()) > 0, c.alerted)
	}
}
