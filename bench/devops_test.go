package bench

import (
	"fmt"
	"testing"
	"time"

	"permsync/directory"
	"permsync/internal/base/httpretry"
	"permsync/internal/stages/devops/client"
	"permsync/internal/stages/devops/importer"
	"permsync/testenv/azdo"
)

// BenchmarkLargeOrganisation is timed in round trips: 60 s are 600 of them.
func BenchmarkLargeOrganisation(b *testing.B) {
	const projects, roundTrip = 300, 100 * time.Millisecond
	server := azdo.Start(b, false)
	for i := range projects {
		name := fmt.Sprint("P", i)
		server.AddProject(name)
		for team := range 4 {
			server.AddGroup(name, fmt.Sprint("Team ", team))
		}
		server.SetList(name, "serviceendpoint/endpoints", azdo.Item{"id": azdo.GUID(name + "/prod"), "name": "prod"})
		server.SetList(name, "distributedtask/variablegroups", azdo.Item{"id": i + 1, "name": "secrets"})
	}
	server.SetFaults(azdo.Faults{Delay: roundTrip, PageSize: 500})
	token := func() (string, error) { return azdo.Token, nil }
	connection := must(client.New(client.Settings{URL: server.URL, HTTP: httpretry.NewClient(nil, 0), Token: token}))
	reader := &importer.Importer{Collection: "Main", Client: connection}
	took := median(1, func(int) {
		_, rules, err := reader.Read(b.Context(), directory.Request{}, nil)
		if _, found := rules.Scope("/main/p299"); err != nil || !found {
			b.Fatal(err)
		}
	})
	within("Import of 300 projects at 100 ms a request / one request", took, roundTrip, 600)
}
