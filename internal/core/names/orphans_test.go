package names_test

import (
	"testing"

	"permsync/directory"
	"permsync/internal/core/names"
	"permsync/internal/core/state"
	"permsync/testenv/expect"
	"permsync/testenv/tiny"
)

func TestWhichListedAccountsTheirDirectoryLacks(t *testing.T) {
	account := func(id directory.ID, sid directory.SID, traits directory.Traits) *directory.Principal {
		return &directory.Principal{ID: id, Name: string(id), Kind: directory.User, SID: sid, Traits: traits}
	}
	listed := func(sid directory.SID) *directory.Principal {
		return account(directory.ID(sid), sid, directory.StandIn)
	}
	const known, moved, gone, foreign = "S-1-5-21-1-2-3-1001", "S-1-5-21-1-2-3-1002", "S-1-5-21-1-2-3-1003", "S-1-5-21-7-8-9-1001"
	index := names.NewIndex(state.Sources{
		"corp":          tiny.Snapshot(t, account("ann", known, 0), account("bob", moved, directory.Unconfirmed)),
		"cloud":         tiny.Snapshot(t, account("guid-1", "", 0)),
		"devops.Server": tiny.Snapshot(t, listed(known), listed(moved), listed(gone), listed(foreign)),
		"devops.Second": tiny.Snapshot(t, listed(moved)),
		"devops.Cloud":  tiny.Snapshot(t, account("guid-1", "", directory.StandIn), account("guid-2", "", directory.StandIn)),
	})
	expect.Equal(t, "the orphans", index.Orphans(), []names.Orphan{
		{Ref: state.Ref{Source: "corp", ID: "bob"}, Home: "corp"},
		{Ref: state.Ref{Source: "devops.Cloud", ID: "guid-2"}, Home: "cloud"},
		{Ref: state.Ref{Source: "devops.Server", ID: gone}, Home: "corp"},
	})
}
