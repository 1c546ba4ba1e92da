package importer

import (
	"fmt"
	"strings"
	"testing"

	"permsync/internal/core/state"
	"permsync/testenv/expect"
)

func TestATokenIsSplitByItsNamespacesSeparator(t *testing.T) {
	const node = "vstfs:///Classification/Node/"
	for _, c := range []struct {
		namespace namespace
		token     string
		want      []string
	}{
		{namespace{Structure: 1, Separator: "/"}, "repoV2/a/b/", []string{"repoV2", "a", "b"}},
		{namespace{Structure: 1, Separator: ":"}, node + "a:" + node + "b", []string{node + "a", node + "b"}},
		{namespace{Separator: "/"}, "flat/token", []string{"flat/token"}},
	} {
		expect.Equal(t, c.token, splitToken(c.namespace, c.token), c.want)
	}
}

func TestARefKeepsItsCaseAndItsAccents(t *testing.T) {
	expect.Equal(t, "the token of main", refToken("refs/heads/main"), "/refs/heads/6d00610069006e00")
	for _, name := range []string{"Main", "größe", "🚀"} {
		decoded, _ := decodeRefName(strings.TrimPrefix(refToken("refs/heads/"+name), "/refs/heads/"))
		expect.Equal(t, name, decoded, name)
	}
	for _, part := range []string{"", "heads", "6d"} {
		_, isName := decodeRefName(part)
		expect.Equal(t, part+" is a name", isName, false)
	}
}

func TestWhatAnEntitlementMeans(t *testing.T) {
	for level, want := range map[accessLevel]meaning{
		{Licence: "express"}:                        {state.BasicLicence, state.BasicGroup},
		{Licence: "Stakeholder"}:                    {state.StakeholderLicence, state.StakeholderGroup},
		{Source: "msdn", Edition: "enterprise"}:     {state.Subscription, state.TestPlansGroup},
		{Source: "msdn", Edition: "eligible"}:       {state.Subscription, ""},
		{Licence: "one that is yet to be invented"}: {state.OtherLicence, ""},
	} {
		expect.Equal(t, fmt.Sprint(level), level.meaning(), want)
	}
	for timestamp, want := range map[string]string{"2026-03-03T14:00:00Z": "2026-03-03", "0001-01-01T00:00:00Z": state.Never, "": ""} {
		expect.Equal(t, timestamp, dayOf(timestamp), want)
	}
}
