package model_test

import (
	"strings"
	"testing"

	"permsync/internal/core/model"
	"permsync/testenv/azdo"
	"permsync/testenv/expect"
	"permsync/testenv/must"
	"permsync/testenv/tiny"
)

func TestWhichObjectAnswersForAName(t *testing.T) {
	w := tiny.NewOffice(t).World()
	for asked, want := range map[string]struct{ answerer, caveat string }{
		`GIT:main\web\SITE`:                   {tiny.Repository, ""},
		tiny.Branch:                           {tiny.Branch, ""},
		"git:Main/Web/another":                {"git:Main/Web", ""},
		"git:Main/Web/stie":                   {"git:Main/Web", "did you mean git:Main/Web/site?"},
		"git:Main/Web/site/main":              {tiny.Repository, "did you mean " + tiny.Branch},
		"git:Main/Web/site/refs/head/main":    {tiny.Repository + "/refs", "did you mean " + tiny.Branch},
		"git:Main/Web/site/refs/heads/Main":   {tiny.Repository + "/refs/heads", "did you mean " + tiny.Branch},
		"git:Main/Web/site/refs/heads/main/x": {tiny.Branch, ""},
	} {
		target := must.Have(w.FindObject(asked))(t)
		expect.Equal(t, asked, target.Name, want.answerer)
		expect.Equal(t, asked+" has a caveat", target.Caveat() != "", want.caveat != "")
		expect.Text(t, target.Caveat(), want.caveat)
	}
}

func TestANameThatNoObjectCouldHave(t *testing.T) {
	w := tiny.NewOffice(t).World()
	for name, want := range map[string]string{
		":Main":                   "is not an object",
		"gti:Main/Web":            `"gti" is not a kind of object`,
		"git":                     "needs a collection",
		"git:Main/Wbe":            `did you mean "Main/Web"?`,
		"git:Elsewhere/Nothing":   "there is Main, Main/Docs, Main/Web",
		"project:Main/Web/deeper": "is named project:Collection/Project",
		"git:Main/Web" + strings.Repeat("/a", 200): "at most 200 parts",
		"git:" + strings.Repeat("a", 5000):         "at most 4096 bytes",
	} {
		_, err := w.FindObject(name)
		expect.Error(t, name[:min(len(name), 30)], err, want)
	}
}

func TestAPermissionGoesByAnyOfItsNames(t *testing.T) {
	w := tiny.NewOffice(t).World()
	git := w.Kinds["git"]
	for _, name := range []string{"forcepush", " Force push ", "Force push (rewrite history, delete branches and tags)"} {
		expect.Equal(t, name, must.Have(git.Find(name))(t).Name, "ForcePush")
	}
	_, err := git.Find("Fly")
	expect.Error(t, "Fly", err, "it has Administer, GenericRead")
	expect.Equal(t, "the portal's name", w.DisplayName(tiny.Branch, "GenericContribute"), "Contribute")
	expect.Equal(t, "of an unknown kind", w.DisplayName("ship:Main", "Steer"), "Steer")
}

func TestASubtree(t *testing.T) {
	w := tiny.NewOffice(t).World()
	for object, want := range map[string]string{
		"collection:Main": "rel root", "git:Main/Web/*": "rel root", tiny.Repository: "rel root", "git:Main/Docs": "root",
		"git:Main/Web/another": "root", "git:Main/Nowhere": "",
	} {
		holders := w.HoldersBelow("ForcePush", object).Union(w.HoldersBelow("ManagePermissions", strings.Replace(object, "collection", "git", 1)))
		expect.Equal(t, object, tiny.Names(w, holders), want)
	}
	_, err := w.FindSubtree("Read", "collection:Main")
	expect.Error(t, "a permission of several kinds", err, "name one of them")
	expect.Equal(t, "below the collection", w.NamesBelow(model.ObjectName{Kind: "git", Path: []string{"Main"}}),
		[]string{"git:Main/Docs", "git:Main/Web"})
}

func TestWhatAServerHasListed(t *testing.T) {
	o := tiny.NewOffice(t)
	server := o.AddServer()
	o.Protect(2, false)
	o.AddSecrets(false)
	pipeline := func(id int, path string) azdo.Item { return azdo.Item{"id": id, "name": "ci", "path": path} }
	server.SetList("Web", "build/definitions", pipeline(1, `\A`), pipeline(2, `\B`))
	server.Set(azdo.Build, azdo.GUID("Web"), o.Known("Devs"), 1, 0)
	w := o.World()

	for asked, want := range map[string]string{
		"git:Main/Web/" + azdo.GUID("Web/site"): tiny.Repository, "build:Main/Web/2": "build:Main/Web/B/ci", tiny.Branch: tiny.Branch,
	} {
		target := must.Have(w.FindObject(asked))(t)
		expect.Equal(t, asked, target.Asked.String()+target.Caveat(), want)
	}
	_, err := w.FindObject("build:Main/Web/ci")
	expect.Error(t, "a name that two have", err, "could be build:Main/Web/A/ci or build:Main/Web/B/ci")
	expect.Text(t, must.Have(w.FindObject("git:Main/Web/other"))(t).Caveat(), "no object git:Main/Web/other is known")
	expect.Text(t, must.Have(w.FindObject(tiny.Repository+"/refs/heads/topic"))(t).Caveat(), "is not known to exist")

	protections := w.ProtectionsOf(must.Have(model.ParseObjectName(tiny.Branch))(t))
	expect.Equal(t, "what is protected", w.Protected(w.Scopes["/main/web"], protections[0].ProtectionRule),
		"the default branch of every repository of Main/Web")
	expect.Equal(t, "another branch", w.ProtectionsOf(must.Have(model.ParseObjectName(tiny.Repository+"/refs/heads/x"))(t)), nil)
	library := w.Kinds["library"]
	expect.Equal(t, "the role", library.Role(must.Have(library.Find("Use"))(t).Bit), "User")
}
