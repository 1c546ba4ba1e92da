package importer_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"permsync/directory"
	"permsync/internal/core/state"
	"permsync/internal/stages/devops/importer"
	"permsync/testenv/azdo"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/tiny"
)

// office has an entry in each of several namespaces.
func office(t *testing.T) *tiny.Office {
	o := tiny.NewOffice(t)
	server, web := o.AddServer(), azdo.GUID("Web")
	const node = "vstfs:///Classification/Node/"
	server.Set(azdo.Git, tiny.BranchToken, o.Known("Interns"), tiny.ForcePush, tiny.Contribute)
	server.Set(azdo.Area, node+azdo.GUID("Web/areas")+":"+node+azdo.GUID("Web/Team A"), o.Known("ann"), 32, 0)
	server.Set(azdo.Build, web+"/Nightly/7", o.Known("bob"), 128, 0)
	o.AddSecrets(false)
	o.Protect(2, false)
	return o
}

func rulesOf(t *testing.T, im *importer.Importer, previous state.Rules) (state.Rules, error) {
	t.Helper()
	_, rules, err := im.Read(t.Context(), directory.Request{}, previous)
	return rules, err
}

func TestEachTokenGetsTheNameThatPeopleKnow(t *testing.T) {
	w := office(t).World()
	for question, want := range map[[2]string]string{
		{"GenericContribute", tiny.Repository}:              "ann bob root",
		{"ForcePush", tiny.Branch}:                          "bob",
		{"GenericContribute", tiny.Branch}:                  "ann root",
		{"ForcePush", tiny.Repository + "/refs/heads/Main"}: "",
		{"WORK_ITEM_WRITE", "area:Main/Web/Team A"}:         "ann",
		{"QueueBuilds", "build:Main/Web/Nightly/CI"}:        "bob",
		{"Use", "library:Main/Web/secrets"}:                 "ann bob",
	} {
		expect.Equal(t, fmt.Sprint(question), tiny.Holders(t, w, question[0], question[1]), want)
	}
}

func TestAReadThatHasLostSomethingFails(t *testing.T) {
	o := office(t)
	previous := must.Have(rulesOf(t, o.Importer, nil))(t)
	for want, faults := range map[string]azdo.Faults{
		"":                           {ForbidAt: "policy/configurations"},
		"403":                        {ForbidAt: "accesscontrollists/" + azdo.Git},
		"sign":                       {SignInAt: "_apis/identities"},
		"is taken for a failed read": {HideProject: "Web"},
	} {
		t.Run(want, func(t *testing.T) {
			o.Server.SetFaults(faults)
			rules, err := rulesOf(t, o.Importer, previous)
			expect.Error(t, "the read", err, want)
			if err == nil {
				expect.Equal(t, "what has changed", state.Diff(state.State{Rules: previous}, state.State{Rules: rules}), nil)
			}
		})
	}
}

func TestSavedResponsesGiveTheSameRules(t *testing.T) {
	o, folder := office(t), filepath.Join(t.TempDir(), "saved")
	o.Importer.FindSelf = false
	must.Have(o.Importer.Export(t.Context(), folder))(t)
	live := must.Have(rulesOf(t, o.Importer, nil))(t)
	saved := must.Have(rulesOf(t, &importer.Importer{Collection: "Main", Folder: folder}, nil))(t)
	expect.Equal(t, "what differs", state.Diff(state.State{Rules: live}, state.State{Rules: saved}), nil)
}

func TestVerifyFindsAMemberWhomOnlyWeCount(t *testing.T) {
	o := office(t)
	o.Importer.KeepLast()
	o.Known("ann")
	var result importer.Verification
	must.Succeed(t, o.Importer.Verify(t.Context(), o.World(), 100, &result))
	// The fake has no directory, so it does not know that ann is in Devs.
	isAnn := func(d importer.Disagreement) bool { return d.Identity == "corp:ann" && d.Object == "git:Main/Web" }
	isRoot := func(d importer.Disagreement) bool { return d.Identity == "corp:root" }
	expect.Equal(t, "it disagrees about ann", slices.ContainsFunc(result.Disagreements, isAnn), true)
	expect.Equal(t, "it disagrees about root", slices.ContainsFunc(result.Disagreements, isRoot), false)
	expect.Equal(t, "the sum", result.Agree+len(result.Disagreements), result.Compared)
}
