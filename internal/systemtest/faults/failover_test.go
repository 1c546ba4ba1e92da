//go:build unix

package faults_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"permsync/internal/stages/store"
	"permsync/testenv/cutter"
	"permsync/testenv/daemon"
	"permsync/testenv/postgres"
	"permsync/testenv/site"
)

func TestAnotherInstanceTakesOver(t *testing.T) {
	server := postgres.Start(t)
	for _, fault := range []string{"killed", "cut off"} {
		url := server.NewDatabase(t)
		t.Run(fault, func(t *testing.T) {
			t.Parallel()
			failover(t, url, cutter.Start(t, server.Address), server.Address, fault)
		})
	}
}

func failover(t *testing.T, url string, relay *cutter.Relay, address, fault string) {
	first := site.New(t, site.Source)
	first.Resync(0)
	first.Run(0, "move-state", url)
	first.Configure(site.Source + "state: " + strings.Replace(url, address, relay.Address, 1))
	second := site.New(t, strings.Replace(site.Source, "corp.ldif", first.Path("corp.ldif"), 1)+"state: "+url)
	leader := start(t, first, "serve")
	first.Await("/metrics", "permsync_leader 1")
	start(t, second, "serve")
	second.Await("/api/v1/check?who=rel&permission=ForcePush&object="+site.Branch, `"allowed":true`)
	second.Await("/metrics", "permsync_leader 0")

	// A lock on the journal stops the leader in the middle of the run that has the change.
	conn, err := pgx.Connect(t.Context(), url)
	first.Must(err)
	defer func() { _ = conn.Close(t.Context()) }()
	_, err = conn.Exec(t.Context(), `BEGIN; LOCK journal IN SHARE MODE`)
	first.Must(err)
	first.Group("Release", "dev1")
	first.Publish()
	daemon.Await(t, "the leader's write", func() (waits bool) {
		first.Must(conn.QueryRow(t.Context(), `SELECT count(*) > 0 FROM pg_locks WHERE NOT granted AND relation = 'journal'::regclass
			AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`).Scan(&waits))
		return waits
	})
	relay.Freeze(fault == "cut off")
	if fault == "killed" {
		first.Must(leader.Process.Kill())
	}
	began := time.Now()
	_, err = conn.Exec(t.Context(), `COMMIT`)
	first.Must(err)
	question := "/api/v1/check?who=dev1&permission=ForcePush&object=" + site.Branch
	second.Await(question, `"allowed":true`)
	second.Await("/metrics", "permsync_leader 1")
	t.Log("the change was applied by the other instance after", time.Since(began).Round(100*time.Millisecond))

	relay.Freeze(false)
	if fault == "cut off" {
		first.Await(question, `"allowed":true`)
		first.Await("/metrics", "permsync_leader 0")
	}
	var history struct{ Runs []store.Run }
	_, reply := second.Call(site.ReaderToken, http.MethodGet, "/api/v1/runs?eventful=true", "")
	first.Must(json.Unmarshal([]byte(reply), &history))
	if len(history.Runs) != 2 || history.Runs[0].PeopleGained != 1 {
		t.Fatal("the change was not applied exactly once:", reply)
	}
}
