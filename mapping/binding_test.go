package mapping_test

import (
	"maps"
	"strings"
	"testing"

	"permsync/directory"
	"permsync/internal/core/state"
	"permsync/mapping"
	"permsync/testenv/azdo"
	"permsync/testenv/expect"
	"permsync/testenv/tiny"
)

// compile reads a policy against a state's sources, remembering what its names were bound to.
func compile(t *testing.T, policy string, in mapping.Inputs) (rules state.Rules, said string) {
	t.Helper()
	parsed, err := mapping.Parse("policy.yaml", []byte(policy))
	var warnings []string
	if err == nil {
		rules, warnings, err = parsed.Rules(in)
	}
	if err != nil {
		return nil, "error: " + err.Error()
	}
	return rules, strings.Join(warnings, "\n")
}

func TestANameStaysWithItsObject(t *testing.T) {
	for name, c := range map[string]struct {
		edit   func(*tiny.Office)
		target directory.ID
		said   string
	}{
		"renamed": {func(o *tiny.Office) { o.Get("Staff").Name = "Crew" }, "first", "corp:Staff is now called Crew and keeps its access"},
		"its name taken": {
			func(o *tiny.Office) { o.Get("Staff").Name, o.Get("Other").Name = "Crew", "Staff" }, "first",
			"Another has taken the name and gets nothing",
		},
		"deleted":   {func(o *tiny.Office) { o.Delete("Staff") }, "first", "corp:Staff no longer exists"},
		"recreated": {func(o *tiny.Office) { o.Recreate("Staff") }, "Staff2", ""},
	} {
		o := tiny.NewOffice(t)
		o.Get("Staff").ID = "first"
		in := mapping.Inputs{Sources: o.World().Sources, ConsoleGroups: []string{"corp:Staff"}}
		in.Accepted, _ = compile(t, o.Policy, in)
		c.edit(o)
		in.Sources = o.State().Sources
		rules, said := compile(t, o.Policy, in)
		for _, subject := range []state.Subject{state.NameSubject("corp:Staff"), state.ConsoleSubject("corp:Staff")} {
			bound, _ := rules.Principal(subject)
			expect.Equal(t, name+": "+string(subject), bound.ID, c.target)
		}
		expect.Text(t, said, c.said)
	}
}

func TestAPolicyMayGoOnUsingASourcesOldName(t *testing.T) {
	sources := state.Sources{"hq": tiny.NewOffice(t).State().Sources["corp"]}
	_, said := compile(t, tiny.OfficePolicy, mapping.Inputs{Sources: sources, Renamed: state.Renames{"corp": "hq"}})
	expect.Equal(t, "the one warning", said,
		"policy.yaml:3: the source corp is now called hq, and its names keep their access; update them when convenient")
}

func TestMistakesInExpectationsAndWaivers(t *testing.T) {
	const web = `object: "git:Main/Web"`
	in := mapping.Inputs{Sources: tiny.NewOffice(t).State().Sources}
	for addition, want := range map[string]string{
		`expect: {only: ann, can: Read, ` + web + `, below: true}`:                           "",
		`expect: {apart: [{can: Read, ` + web + `}, {can: ForcePush, ` + web + `}]}`:         "",
		`waivers: {check: lone-bypass, reason: r, until: 2030-01-01, who: ann, ` + web + `}`: "",
		`expect: {only: ann, cannot: Read, ` + web + `}`:                                     "only needs can and object",
		`expect: {apart: [{can: Read, ` + web + `}]}`:                                        "apart needs two items or more",
		`expect: {who: ann, apart: [{can: Read, ` + web + `}]}`:                              "apart stands alone",
		`expect: {who: ann, can: Read, ` + web + `, below: true}`:                            "below goes with cannot",
		`expect: {who: ann, cannot: Read, object: "git:Main/Web/*"}`:                         "* is no wildcard",
		`waivers: {check: lone-bypass}`:                                                      "a waiver needs check, reason and until",
		`waivers: {check: lone-bipass, reason: r, until: 2030-01-01}`:                        `did you mean "lone-bypass"?`,
		`waivers: {check: lone-bypass, reason: r, until: soon}`:                              "until must be a day",
		`waivers: {check: lone-bypass, reason: r, until: 2030-01-01, project: Shop}`:         `there is no collection or project "Shop"`,
	} {
		_, said := compile(t, tiny.OfficePolicy+addition, in)
		expect.Equal(t, addition+" is passed in silence", said == "", want == "")
		expect.Text(t, said, want)
	}
}

func TestWhatAPolicyMaySayOfAServer(t *testing.T) {
	o := tiny.NewOffice(t)
	o.AddServer()
	read := o.State()
	for project, want := range map[string]string{
		`Web: {groups: {Readers: "corp:Staff"}}`:                    "",
		`Web: {groups: {Raeders: "corp:Staff"}}`:                    `permsync creates none; did you mean "Readers"?`,
		`Web: {groups: {Project Valid Users: "corp:Staff"}}`:        "is computed and cannot be edited",
		`Shop: {groups: {Readers: "corp:Staff"}}`:                   "the server has no project Main/Shop",
		`Web: {permissions: {object: git, deny: {ann: ForcePush}}}`: "its permissions are the server's",
	} {
		in := mapping.Inputs{Sources: read.Sources, Imported: maps.Clone(read.Rules), Managed: map[string]state.Management{"/main": {}}}
		_, said := compile(t, "collections: {Main: {projects: {"+project+"}}}", in)
		expect.Equal(t, project+" is passed in silence", said == "", want == "")
		expect.Text(t, said, want)
	}
}

func TestAPolicyMadeFromAnImportGivesTheSameAnswers(t *testing.T) {
	o := tiny.NewOffice(t)
	server := o.AddServer()
	server.Set(azdo.Git, tiny.BranchToken, o.Known("Interns"), tiny.ForcePush, tiny.Contribute)
	server.SetMember(server.Group("Web", "Readers"), o.Known("Staff"), true)
	o.Protect(1, false)
	imported := o.World()
	policy := mapping.FromImport(imported)
	expect.Text(t, policy, `# Left out: "the branch policies of Main/Web"`)

	alone := tiny.NewOffice(t)
	alone.Policy = policy
	for _, permission := range []string{"GenericRead", "GenericContribute", "ForcePush"} {
		for _, object := range []string{tiny.Repository, tiny.Branch} {
			expect.Equal(t, permission+" on "+object, tiny.Holders(t, alone.World(), permission, object),
				tiny.Holders(t, imported, permission, object))
		}
	}
}
