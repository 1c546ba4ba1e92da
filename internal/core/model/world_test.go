package model_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"permsync/directory"
	"permsync/internal/core/model"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
	"permsync/internal/core/whatif"
	"permsync/testenv/tiny"
)

func activeIn(t *testing.T, w *model.World, group string) string {
	t.Helper()
	id, err := w.FindGroup(group)
	if err != nil {
		t.Fatal(err)
	}
	return w.FewNames(w.ActiveMembers(id))
}

func TestTheWaysToNameAnAccount(t *testing.T) {
	dee := tiny.User("dee")
	dee.UPN, dee.Domain, dee.SID, dee.DN = "dee@corp.example.com", "CORP", "S-1-5-21-1-2-3-1000", "CN=dee,DC=corp"
	w := tiny.CorpWorld(t, dee)
	for _, name := range []string{"dee", "corp:DEE", `CORP\dee`, dee.UPN, string(dee.SID), "cn=Dee, dc=corp"} {
		id, err := w.FindIdentity(name)
		if err != nil || w.Name(id) != "corp:dee" {
			t.Errorf("%q is %q: %v", name, w.Name(id), err)
		}
	}
}

func TestANameIsNeverGuessed(t *testing.T) {
	w := tiny.World(t, state.Sources{"corp": tiny.Snapshot(t, tiny.Corp()...), "lab": tiny.Snapshot(t, tiny.User("ann"))})
	_, err := w.FindIdentity("ann")
	if !errors.Is(err, names.ErrBad) || !strings.Contains(err.Error(), "lab:ann") {
		t.Errorf("a name that two sources have: %v", err)
	}
	_, err = w.FindIdentity("corp:bobb")
	if !errors.Is(err, names.ErrNoSuch) || !strings.Contains(err.Error(), "corp:bob") {
		t.Errorf("a misspelt name: %v", err)
	}
}

func TestApplyingLeavesTheOldWorldAsItWas(t *testing.T) {
	before := tiny.CorpWorld(t)
	changes, err := whatif.Add(before, "cai", "Interns")
	if err != nil {
		t.Fatal(err)
	}
	after, err := before.Apply(changes)
	if err != nil {
		t.Fatal(err)
	}
	if got := activeIn(t, after, `[Web]\Contributors`); got != "corp:ann, corp:bob, corp:cai" {
		t.Errorf("afterwards: %s", got)
	}
	if got := activeIn(t, before, `[Web]\Contributors`); got != "corp:ann, corp:bob" {
		t.Errorf("before: %s", got)
	}
}

func TestACloudCopyIsTheSamePersonAndAnImportSaysWhichCounts(t *testing.T) {
	dee, copyOfDee := tiny.User("dee"), tiny.User("cloud-dee")
	dee.SID = "S-1-5-21-1-2-3-1000"
	copyOfDee.SyncedFrom, copyOfDee.Status = dee.SID, directory.Disabled
	for onServer, want := range map[directory.SID]string{dee.SID: "corp:dee", "": ""} {
		listed := &directory.Principal{ID: "listed", Kind: directory.User, SID: onServer, Traits: directory.StandIn}
		w := tiny.World(t, state.Sources{
			"corp":                      tiny.Snapshot(t, append(tiny.Corp(), dee)...),
			"cloud":                     tiny.Snapshot(t, copyOfDee, tiny.Group("On Call", "cloud-dee")),
			state.ImportSource("Other"): tiny.Snapshot(t, listed),
		})
		if got := activeIn(t, w, "cloud:On Call"); got != want {
			t.Errorf("with sign_in %s, the group has %q", w.SignIn, got)
		}
	}
}

func TestAPrivateGroupLeavesItsUsersNameUnambiguous(t *testing.T) {
	for member, wantError := range map[directory.ID]string{"dee": "", "ann": "corp:deb (the group corp:cn=deb,dc=corp or corp:private)"} {
		dee, private := tiny.User("dee"), tiny.Group("private", member)
		dee.Name, private.Name, private.DN = "deb", "deb", "cn=deb,dc=corp"
		w := tiny.CorpWorld(t, dee, private)
		id, err := w.FindIdentity("deb")
		if (err == nil) != (wantError == "") || err != nil && !strings.Contains(err.Error(), wantError) || w.Node(id).Group {
			t.Errorf("with the member %s: %v", member, err)
		}
	}
}

func TestAnAccountExpiresBetweenRuns(t *testing.T) {
	dee := tiny.User("dee")
	dee.Expires = time.Unix(1e9, 0)
	w := tiny.CorpWorld(t, dee, tiny.Group("Temps", "dee"))
	lastRun := dee.Expires.Add(-time.Hour)
	for offset, want := range map[time.Duration]string{-time.Second: "corp:dee", 0: ""} {
		then, err := w.AsOf(lastRun, dee.Expires.Add(offset))
		if err != nil {
			t.Fatal(err)
		}
		if got := activeIn(t, then, "Temps"); got != want {
			t.Errorf("%s from the date, the group has %q", offset, got)
		}
	}
}
