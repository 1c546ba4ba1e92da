// Package configs_test keeps the examples, the schemas and the manual true to the code.
package configs_test

import (
	"maps"
	"regexp"
	"slices"
	"testing"

	"go.uber.org/zap"

	"permsync/cmd/permsync/testenv/doors"
	"permsync/directory"
	"permsync/directory/entra"
	"permsync/internal/core/state"
	"permsync/mapping"
	"permsync/testenv/must"
	"permsync/testenv/site"
)

// Building the parts opens no connection.
func TestTheExampleConfigLoads(t *testing.T) {
	t.Setenv("PERMSYNC_PORTAL_TOKEN", "a made-up reader's token")
	t.Setenv("PERMSYNC_ON_CALL_TOKEN", "a made-up approver's token")
	c, err := doors.LoadConfig("permsync.yaml")
	must.Succeed(t, err)
	c.Sources = slices.DeleteFunc(c.Sources, func(s doors.Source) bool { return s.Type == "entra" && !entra.Available })
	_, err = c.Runner(nil, zap.NewNop())
	must.Succeed(t, err)
	_, err = c.Notifier(zap.NewNop())
	must.Succeed(t, err)
	_, err = c.Tokens()
	must.Succeed(t, err)
}

func TestTheExamplePolicyCompiles(t *testing.T) {
	text := must.Read(t, "policy.yaml")
	policy, err := mapping.Parse("policy.yaml", []byte(text))
	must.Succeed(t, err)
	// Each source gets the groups that the policy names in it.
	sources := state.Sources{}
	for _, source := range []string{"corp", "cloud", "build01"} {
		groups := map[directory.ID]*directory.Principal{}
		for _, match := range regexp.MustCompile(`"`+source+`:([^"]+)"`).FindAllStringSubmatch(text, -1) {
			id := directory.ID(match[1])
			groups[id] = &directory.Principal{ID: id, Kind: directory.Group, Name: match[1]}
		}
		sources[source], err = directory.NewSnapshot(slices.Collect(maps.Values(groups)))
		must.Succeed(t, err)
	}
	_, warnings, err := policy.Rules(mapping.Inputs{Sources: sources})
	must.Succeed(t, err)
	if len(warnings) > 0 {
		t.Error(warnings)
	}
}

func TestTheServiceHasEachMetricThatIsNamed(t *testing.T) {
	s := site.New(t, site.Source)
	s.Serve()
	for _, path := range []string{"prometheus-alerts.yaml", "../docs/service.md"} {
		metrics := regexp.MustCompile(`permsync_[a-z_]+`).FindAllString(must.Read(t, path), -1)
		if len(metrics) == 0 {
			t.Errorf("%s names no metric", path)
		}
		for _, metric := range metrics {
			s.Await("/metrics", "# TYPE "+metric+" ")
		}
	}
}
